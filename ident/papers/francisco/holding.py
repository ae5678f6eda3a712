"""The steady state that ideal loops would reach."""

import numpy as np

from ident.advise.optimum.optimiser import Bounds
from ident.advise.optimum.process import Steady, Values
from ident.numerics.quadratic import minimum_in_box
from ident.papers.francisco.combinations import Controlled
from plant.errors import ComputationError

_STAGES = 8  # by which a disturbance is approached, so as to stay on the optimum's branch
_LONGEST_STEP = 0.1  # of a handle's range
_HELD = 1e-5


def towards_setpoints(
    controlled: Controlled, handles: Bounds, point: Steady, iterations: int = 30
) -> Steady:
    """By bounded Gauss-Newton steps. Where the set-points are out of reach, it comes nearest."""
    names, (low, high) = list(handles), np.reshape([*handles.values()], (-1, 2)).T
    for _ in range(iterations):
        errors = controlled.errors(point)
        if not names or (np.abs(errors) < _HELD / 10).all():
            break
        G = controlled.gains(point, names) * (high - low)
        share = ((point.of(names) - low) / (high - low)).clip(0, 1)
        step = minimum_in_box(G.T @ G + 1e-9 * np.eye(len(names)), G.T @ errors, share) - share
        step *= _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
        for length in (1.0, 0.3, 0.1, 0.01):
            values = (low + (share + length * step) * (high - low)).tolist()
            moved = point.process.steady(dict(zip(names, values, strict=True)), point)
            if np.linalg.norm(controlled.errors(moved)) < np.linalg.norm(errors):
                break
        else:
            break
        point = moved
    return point


def held_at_setpoints(
    controlled: Controlled, handles: Bounds, start: Steady, after: Values
) -> Steady | None:
    """The steady state at the set-points `after` the disturbances changed, if there is one."""
    point = start
    try:
        for share in np.linspace(0, 1, _STAGES + 1)[1:].tolist():
            between = {name: start[name] + share * (v - start[name]) for name, v in after.items()}
            point = towards_setpoints(controlled, handles, point.process.steady(between, point))
    except ComputationError:
        return None
    return point if (np.abs(controlled.errors(point)) < _HELD).all() else None
