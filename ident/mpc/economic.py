"""What the economic MPC minimises: energy, nitrogen in the effluent, and excess over its limits."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

# (states, signals at a sample's start and at its end, days) → states. A column is a candidate.
Advance = Callable[[np.ndarray, np.ndarray, np.ndarray, float], np.ndarray]

_ADAPTING = 1.5  # 1/d: the change in a price's logarithm, for a mean that is twice its target
_WIDEST = np.log(30.0)  # of that logarithm, from the first price
_LEAST_TARGET = 1.0  # g/m³; an error in a lower mean counts as a share of this


class Economic:
    """`problem` is the content of empc.json, which docs/exports.md describes.

    The `planner` has its handles, and `advance` steps the augmented model.
    """

    def __init__(self, problem: Mapping[str, Any], planner: Any, advance: Advance) -> None:
        self._problem, self._planner, self._advance = problem, planner, advance
        handles, inputs = problem["handles"], problem["inputs"]
        self._leaders = [inputs.index(handle["name"]) for handle in handles]
        self._ratios = np.array(
            [[own["inputs"].get(name, 0.0) for own in handles] for name in inputs]
        )
        self._energy = np.array([handle["energy"] for handle in handles])
        self._weights = np.array(problem["effluent"]["weights"])
        self._offsets = np.array(problem["effluent"]["offsets"])[:, None]
        self._prices, self._limits, self._means = (
            np.array([np.nan if value is None else value for value in problem[key]])
            for key in ("prices", "limits", "means")
        )
        self._raised = np.zeros(3)
        self.times = np.arange(planner.samples + 1) * problem["sample_time"]

    def _effluent(self, x: np.ndarray) -> np.ndarray:
        """Ammonium, nitrate and their sum. A linear model would promise less than none."""
        ammonium, nitrate = np.maximum(self._weights @ x + self._offsets, 0)
        return np.array([ammonium, nitrate, ammonium + nitrate])

    def _adapt(self, x: np.ndarray, flow: float) -> None:
        """Where a mean has a target, its price rises while the effluent is above that."""
        error = (self._effluent(x[:, None])[:, 0] - self._means) * flow
        share = np.nan_to_num(error / np.maximum(self._means, _LEAST_TARGET)).clip(-2, 2)
        rates = _ADAPTING * np.array([1.0, 3.0, 3.0]) * self._problem["sample_time"]
        self._raised = (self._raised + rates * share).clip(-_WIDEST, _WIDEST)

    def inputs(
        self, clock: float, x: np.ndarray, u: np.ndarray, d: np.ndarray
    ) -> np.ndarray | None:
        """The inputs to apply in place of `u`, or None. `clock` is in days since a midnight, x is
        the estimated state, and d has a column for each of the `times` from now."""
        problem, days, count = self._problem, self._problem["sample_time"], len(self.times) - 1
        flow = (
            np.ones(count + 1)
            if problem["flow"] is None
            else d[problem["flow"]] / problem["usual_flow"]
        )
        self._adapt(x, flow[0])
        hours = (24 * (clock + self.times[:-1] + days / 2)).astype(int) % 24
        tariff, fixed = np.array(problem["tariff"])[hours], np.where(self._ratios.any(1), 0.0, u)
        prices = self._prices * np.exp(self._raised) * problem["usual_flow"] / 1000
        limited = ~np.isnan(self._limits)
        limits = self._limits[limited, None]

        def evaluate(plans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            state, path = x[:, None], []
            begin, end = np.empty((2, len(u) + len(d), plans.shape[2]))
            for k in range(count):
                begin[: len(u)] = end[: len(u)] = fixed[:, None] + self._ratios @ plans[:, k]
                begin[len(u) :], end[len(u) :] = d[:, k, None], d[:, k + 1, None]
                state = self._advance(state, begin, end, days)
                path.append(self._effluent(state))
            effluent = np.array(path)
            cost = tariff @ np.tensordot(self._energy, plans, 1) + flow[1:] @ (prices @ effluent)
            excess = np.maximum(effluent[:, limited] - limits, 0) / np.maximum(
                limits, _LEAST_TARGET
            )
            residuals = np.sqrt(problem["limit_weight"] / count) * excess.reshape(
                -1, plans.shape[2]
            )
            return cost / (count * problem["usual_energy"]), residuals

        with np.errstate(over="ignore", invalid="ignore"):
            plan = self._planner.solve(evaluate, u[self._leaders])
        return None if plan is None else fixed + self._ratios @ plan[:, 0]
