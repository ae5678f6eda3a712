"""The best plan, by Gauss-Newton steps in a trust region.

Only the inputs are unknowns, so each step is a small dense quadratic program for CasADi's DAQP.
"""

import casadi
import numpy as np

from ident.papers.protoulis.thesis_mpc import problem
from ident.papers.protoulis.thesis_mpc.design import HANDLES, HIGHEST, LOWEST, Design
from ident.papers.protoulis.thesis_mpc.prediction import Predictor

_MOST_STEPS = 40
_SMALLEST_STEP = 0.01  # of the largest move allowed
_SMALLEST_GAIN = 1e-4  # of the cost
_PROXIMITY = 1e-2  # DAQP needs curvature in the slacks; this term vanishes as the steps do
_LOWEST, _HIGHEST = np.c_[list(LOWEST)], np.c_[list(HIGHEST)]


class Solver:
    """Solves one design's problem on one model, again and again."""

    def __init__(self, design: Design, predictor: Predictor) -> None:
        names, horizon = list(design.outputs), design.horizon
        self._outputs = predictor.outputs(names, horizon)
        self._sensitivities = predictor.sensitivities(names, horizon)
        self._largest = np.repeat([[handle.move] for handle in design.handles], horizon, axis=1)

        plan, step = (casadi.SX.sym(name, len(HANDLES), horizon) for name in ("plan", "step"))
        outputs = casadi.SX.sym("outputs", len(names), horizon)
        last = casadi.SX.sym("last", len(HANDLES))
        slopes = casadi.SX.sym("slopes", self._sensitivities.sparsity_out(0))
        given = [plan, outputs, last, slopes]
        moved = plan + self._largest * step
        expected = outputs + (slopes @ casadi.vec(self._largest * step)).reshape(outputs.shape)
        self._cost = casadi.Function("cost", given[:3], [problem.cost(design, *given[:3])])
        self._promise = casadi.Function(
            "promise", [*given, step], [problem.cost(design, moved, expected, last)]
        )

        limits = problem.soft_limits(design, expected)
        slack = casadi.SX.sym("slack", len(limits.low))
        drift = slack - problem.soft_limits(design, outputs).excess
        rates = problem.moves(moved, last) / self._largest
        above = (limits.values - slack - limits.high)[np.flatnonzero(limits.high < np.inf)]
        below = (limits.low - slack - limits.values)[np.flatnonzero(limits.low > -np.inf)]
        program = {
            "x": casadi.veccat(step, slack),
            "p": casadi.veccat(*given),
            "f": problem.squares(design, moved, expected, last)
            + casadi.dot(limits.penalty, slack + _PROXIMITY * drift**2),
            "g": casadi.veccat(rates, above, below),
        }
        self._program = casadi.qpsol("step", "daqp", program, {"error_on_fail": False})
        self._slacks, soft = slack.numel(), above.numel() + below.numel()
        self._rows = {
            "lbg": casadi.DM([-1.0] * rates.numel() + [-np.inf] * soft),
            "ubg": casadi.DM([1.0] * rates.numel() + [0.0] * soft),
        }

    def _step(self, plan: np.ndarray, given: list[casadi.DM], radius: float) -> np.ndarray | None:
        """The best step for the linearised outputs, in largest moves."""
        down = np.maximum((_LOWEST - plan) / self._largest, -radius)
        up = np.minimum((_HIGHEST - plan) / self._largest, radius)
        found = self._program(
            p=casadi.veccat(*given),
            lbx=[*down.ravel("F").tolist(), *[0.0] * self._slacks],
            ubx=[*up.ravel("F").tolist(), *[np.inf] * self._slacks],
            **self._rows,
        )
        if not (self._program.stats()["success"] and found["x"].is_regular()):
            return None
        return found["x"].full()[: plan.size].reshape(plan.shape, order="F")

    def solve(
        self,
        guess: np.ndarray,
        last: np.ndarray,
        state: np.ndarray,
        disturbances: np.ndarray,
        correction: np.ndarray,
    ) -> np.ndarray | None:
        """The plan that follows the input `last`, or None where the search fails.

        `guess` keeps to the inputs' limits. `correction` is added to the model's outputs.
        """
        x, d, u, error = map(casadi.DM, (state, disturbances, last, correction))

        def judged(plan: np.ndarray) -> tuple[list[casadi.DM], float]:
            inputs = casadi.DM(plan)
            point = [inputs, self._outputs(inputs, x, d) + error, u]
            return point, float(self._cost(*point))

        plan, radius, slopes = guess, 2.0, None
        point, cost = judged(plan)
        for _ in range(_MOST_STEPS):
            slopes = self._sensitivities(point[0], x, d) if slopes is None else slopes
            if not (np.isfinite(cost) and slopes.is_regular()):
                return None
            step = self._step(plan, [*point, slopes], radius)
            if step is None:
                return None
            size, promised = np.abs(step).max(), cost - float(self._promise(*point, slopes, step))
            trial = np.clip(plan + self._largest * step, _LOWEST, _HIGHEST)
            if size < _SMALLEST_STEP or promised < _SMALLEST_GAIN * cost:
                return trial
            trial_point, trial_cost = judged(trial)
            kept = (cost - trial_cost) / promised
            if kept > 0:
                plan, point, cost, slopes = trial, trial_point, trial_cost, None
            if kept > 0.75:
                radius = max(radius, 2 * size)
            elif not kept > 0.25:
                radius = size / 4
        return None
