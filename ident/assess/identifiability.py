"""Which parameters the data can tell apart (Brun, Kühni, Siegrist, Gujer and Reichert, "Practical
identifiability of ASM2d parameters: systematic selection and tuning of parameter subsets")."""

from collections.abc import Sequence

import numpy as np

from ident.assess.covariance import Spread
from ident.calibrate.problem import Linearised
from ident.models.space import on_bound
from ident.models.uncertainty import Determination, Identifiability
from plant.parameters import Parameter

# The paper puts the critical index at 10 to 15. A subset is chosen by the first, and still stands
# while its index at its own estimates is under the second.
COLLINEARITY_LIMIT, STILL_ACCEPTABLE = 10.0, 15.0
MOST_COLLINEAR = 1e6  # beyond this, finite differences cannot tell
_NEGLIGIBLE = 0.3  # an effect over the parameter's whole range, as a share of the fit's errors
_BEAM = 300
# The widest 95 % interval of each verdict: as a share of the range, and as a factor either way.
_WIDEST: dict[Determination, tuple[float, float]] = {
    "determined": (0.4, 1.5),
    "weakly determined": (0.75, 5.0),
}


def _normalised(gram: np.ndarray) -> np.ndarray:
    size = np.sqrt(np.diag(gram))
    return gram / np.maximum(np.outer(size, size), 1e-300)


def collinearity(gram: np.ndarray) -> float:
    """γ, from SᵀS: others can make up for all but 1/γ of some parameter change's effect."""
    smallest = np.linalg.eigvalsh(_normalised(gram))[0] if len(gram) else 1.0
    return float(max(smallest, MOST_COLLINEAR**-2) ** -0.5)


def _loss(gram: np.ndarray, kept: np.ndarray, moves: np.ndarray) -> float:
    """The rise in cost when the others make their `moves`, and those `kept` make up for it."""
    pull = gram @ np.where(kept, 0.0, moves)
    made_up = pull[kept] @ np.linalg.solve(gram[np.ix_(kept, kept)], pull[kept])
    return float(pull[~kept] @ moves[~kept] - made_up)


def largest_subset(
    gram: np.ndarray, to_nominal: np.ndarray, least: float = 0.0, limit: float = COLLINEARITY_LIMIT
) -> list[int]:
    """The most parameters with sensitivities over `least` and γ under `limit`. Of equally many,
    those that fit best with the others back at their nominal values.

    γ is under the limit while C − I/limit² has only positive Cholesky pivots, so subsets grow a
    pivot at a time. All subsets would be too many: those with the most room left are followed.
    """
    size = np.sqrt(np.diag(gram))
    members = np.zeros((1, len(gram)), dtype=bool)
    left, room = (_normalised(gram) - np.eye(len(gram)) / limit**2)[None], np.zeros(1)
    while True:
        pivots = np.diagonal(left, axis1=1, axis2=2)
        parent, added = np.nonzero(~members & (pivots > 1e-12) & (size > least))
        if not len(parent):
            break
        grown = members[parent] | np.eye(len(gram), dtype=bool)[added]
        rooms = room[parent] + np.log(pivots[parent, added])
        packed = np.packbits(grown, axis=1)
        distinct = np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1]
        best = distinct[np.argsort(-rooms[distinct], kind="stable")[:_BEAM]]
        parent, added, members, room = parent[best], added[best], grown[best], rooms[best]
        column = left[parent, added] / np.sqrt(pivots[parent, added])[:, None]
        left = left[parent] - column[:, :, None] * column[:, None, :]
    chosen = min(members, key=lambda kept: _loss(gram, kept, to_nominal))
    return np.flatnonzero(chosen).tolist()


def _verdict(row: Parameter, share: float, ends: np.ndarray, pinned: bool) -> Determination:
    width = ends[1] - ends[0]
    if pinned or (on_bound(share) and width < 1):
        return "on a bound"
    log_factor = width / 2 * np.log(row.upper / row.lower) if row.lower > 0 else 0.0
    for verdict, (widest, factor) in _WIDEST.items():
        if width <= widest and log_factor <= np.log(factor):
            return verdict
    return "not determined"


def verdicts(
    fit: Linearised, spread: Spread, rows: Sequence[Parameter]
) -> dict[str, Determination]:
    """Each follows from the interval that stands beside it, and from nothing else."""
    columns = zip(rows, fit.point, spread.intervals(fit.point), spread.pinned, strict=True)
    return {row.name: _verdict(row, *others) for row, *others in columns}


def gram_matrix(fit: Linearised) -> np.ndarray:
    """SᵀS of the sensitivities, weighted as in the cost."""
    weighted = (fit.slopes * np.sqrt(fit.weights)).reshape(len(fit.slopes), -1)
    return weighted @ weighted.T


def identifiable(fit: Linearised) -> list[int]:
    errors = np.sqrt(np.nansum(fit.weights * fit.errors**2))
    return largest_subset(gram_matrix(fit), fit.nominal - fit.point, _NEGLIGIBLE * errors)


def identifiability(
    fit: Linearised, spread: Spread, rows: Sequence[Parameter], sensors: Sequence[str]
) -> Identifiability:
    names, gram = [row.name for row in rows], gram_matrix(fit)
    counts = np.maximum((~np.isnan(fit.errors)).sum(axis=0), 1)
    by_column = np.einsum("prs,prs->ps", fit.slopes, fit.slopes) / counts
    by_sensor = np.sqrt(by_column.reshape(len(names), -1, len(sensors)).mean(axis=1))
    subset = identifiable(fit)
    return Identifiability(
        verdicts=verdicts(fit, spread, rows),
        sensitivities={
            name: dict(zip(sensors, own.tolist(), strict=True))
            for name, own in zip(names, by_sensor, strict=True)
        },
        collinearity=collinearity(gram),
        subset=tuple(names[index] for index in subset),
        subset_collinearity=collinearity(gram[np.ix_(subset, subset)]),
    )
