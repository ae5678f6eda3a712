"""The equations without their poles, for solvers that integrate in fixed steps.

Monod's S / (K + S) has a pole at S = −K, and beyond it a second branch on which a negative
concentration is consumed as if it were plentiful. Newton's method jumps there when aeration falls,
and converges. S / (K + max(S, 0)) is the same for S ≥ 0, and below zero it is the tangent.
"""

from ident.models.system import System
from ident.numerics.graph import TRACED, Node, Term, apply, replay


def slopes_without_poles(system: System) -> list[Term]:
    """f, with every negative state counting as zero in every denominator."""
    graph = next(slope.graph for slope in system.slopes if isinstance(slope, Node))
    vectors = {vector: graph.vector(vector, len(names)) for vector, names in system.names.items()}
    clipped = vectors | {"x": [apply("fmax", state, 0.0) for state in vectors["x"]]}

    def divide(numerator: Term, denominator: Term) -> Term:
        return apply("divide", numerator, *replay([denominator], clipped, TRACED))

    return replay(system.slopes, vectors, {**TRACED} | {"divide": divide})
