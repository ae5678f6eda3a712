"""What the economic MPC minimises: energy, nitrogen in the effluent, and excess over its limits."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

# (state, signals at each sample's start and at its end, days, indices) → those states after each
# sample. The last axis counts the candidates.
Paths = Callable[[np.ndarray, np.ndarray, np.ndarray, float, np.ndarray], np.ndarray]
# (states, signals) → what each blower has to give.
Air = Callable[[np.ndarray, np.ndarray], np.ndarray]

_OXYGEN_SCALE = 0.2  # g/m³ under its floor, through the horizon, that cost the usual energy
_WITH_SUM = np.array([[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])
_ADAPTING = 1.5  # 1/d: the change in a price's logarithm, for a mean that is twice its target
_WIDEST = np.log(30.0)  # of that logarithm, from the first price
_LEAST_TARGET = 1.0  # g/m³; an error in a lower mean counts as a share of this
# In shares of the usual energy, for asking twice the air that a blower has, through the horizon.
# Less than its least does no harm: the oxygen rises above its set-point, and nothing is saved.
_OVER_WEIGHT, _UNDER_WEIGHT = 200.0, 5.0


class Economic:
    """`problem` is the content of empc.json, which docs/exports.md describes.

    The `planner` has its handles, and `paths` runs the augmented model. Where handles are oxygen
    set-points, `air` gives what the plant's own loops will ask of its blowers.
    """

    SAVED = ("_chosen", "_raised")

    def __init__(self, problem: Mapping[str, Any], planner: Any, paths: Paths, air: Air) -> None:
        self._problem, self._planner, self._paths, self._air = problem, planner, paths, air
        handles, inputs = problem["handles"], problem["inputs"]
        self._leaders = [inputs.index(handle["name"]) for handle in handles]
        self._ratios = np.array(
            [[own["inputs"].get(name, 0.0) for own in handles] for name in inputs]
        )
        self._energy = np.array([handle["energy"] for handle in handles])
        weights = np.array(problem["effluent"]["weights"] + problem["oxygen"]["weights"])
        self._needed = np.flatnonzero(weights.any(axis=0) | bool(problem["blowers"]))
        self._weights, self._oxygen = np.split(weights[:, self._needed], [2])
        self._floors = np.reshape(problem["oxygen"]["floors"], (-1, 1))
        self._lower = np.array([handle["lower"] for handle in handles])
        rates = np.array([problem["rates"].get(own["name"], np.inf) for own in handles])
        self._longest_moves = 24 * problem["sample_time"] * rates
        self._air_shares, self._blower_shares = (
            np.array([problem["air_shares"].get(own["name"], 0.0) for own in kind])
            for kind in (handles, problem["blowers"])
        )
        self._offsets = np.array(problem["effluent"]["offsets"])[:, None]
        self._prices, self._limits, self._means = (
            np.array([np.nan if value is None else value for value in problem[key]])
            for key in ("prices", "limits", "means")
        )
        self._blower_energy, self._least_air, self._most_air = (
            np.array([own[key] for own in problem["blowers"]], dtype=float)[:, None]
            for key in ("energy", "lower", "upper")
        )
        self.is_setpoint = np.array([own["name"] in problem["setpoints"] for own in handles])
        self._chosen: np.ndarray | None = None
        self._raised = np.zeros(3)
        self.times = np.arange(planner.samples + 1) * problem["sample_time"]

    def _effluent(self, x: np.ndarray) -> np.ndarray:
        """Ammonium, nitrate and their sum. A linear model would promise less than none."""
        return _WITH_SUM @ np.maximum(self._weights @ x + self._offsets, 0)

    def _adapt(self, x: np.ndarray, flow: float) -> None:
        """Where a mean has a target, its price rises while the effluent is above that."""
        error = (self._effluent(x[self._needed, None])[:, 0] - self._means) * flow
        share = np.nan_to_num(error / np.maximum(self._means, _LEAST_TARGET)).clip(-2, 2)
        rates = _ADAPTING * np.array([1.0, 3.0, 3.0]) * self._problem["sample_time"]
        self._raised = (self._raised + rates * share).clip(-_WIDEST, _WIDEST)

    def _aeration(self, air: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From samples by blowers by candidates: the power, and the excess over their limits."""
        power = (self._blower_energy * np.fmax(air, self._least_air)).sum(axis=1)
        over, under = np.fmax(air - self._most_air, 0), np.fmax(self._least_air - air, 0)
        excess = (_OVER_WEIGHT**0.5 * over + _UNDER_WEIGHT**0.5 * under) / self._most_air
        return power, excess[:, np.isfinite(self._most_air[:, 0])]

    def with_setpoints(self, u: np.ndarray) -> np.ndarray:
        """`u` with the last set-points in place of the oxygen that was measured."""
        if self._chosen is None:
            return u
        return np.where(self.spread(self.is_setpoint) > 0, self.spread(self._chosen), u)

    def spread(self, handles: np.ndarray) -> np.ndarray:
        """From the handles to the inputs that they move."""
        return self._ratios @ handles

    def chosen(self, handles: np.ndarray, u: np.ndarray) -> np.ndarray:
        """The inputs that follow `u`: these handles, within their rates and the total air."""
        last = u[self._leaders]
        handles = handles.clip(last - self._longest_moves, last + self._longest_moves)
        if (total := self._problem["total_air"]) and self._air_shares @ handles > total:
            spare = np.where(self._air_shares > 0, np.maximum(handles - self._lower, 0), 0.0)
            share = (self._air_shares @ handles - total) / (self._air_shares @ spare + 1e-9)
            handles = handles - min(share, 1.0) * spare
        self._chosen = handles
        return np.where(self._ratios.any(axis=1), self.spread(handles), u)

    def _excess(
        self, plans: np.ndarray, paths: np.ndarray, air: np.ndarray, last: np.ndarray
    ) -> np.ndarray:
        """Samples by limits by candidates: under the oxygen's floor, over the total air and over
        the rates, as shares of those."""
        found = [np.maximum(self._floors - self._oxygen @ paths, 0) / _OXYGEN_SCALE]
        if total := self._problem["total_air"]:
            asked = np.tensordot(self._air_shares, plans, 1) + self._blower_shares @ air
            found.append(_OVER_WEIGHT**0.5 * np.maximum(asked / total - 1, 0)[:, None])
        if (limited := np.isfinite(self._longest_moves)).any():
            reach = self._longest_moves[limited, None] * np.arange(1, len(paths) + 1)
            moved = np.abs(plans[limited] - last[limited, None, None]) / reach[..., None]
            found.append(np.maximum(moved - 1, 0).swapaxes(0, 1))
        return np.hstack(found)

    def inputs(
        self, clock: float, x: np.ndarray, u: np.ndarray, d: np.ndarray, adapts: bool = True
    ) -> np.ndarray | None:
        """The inputs to apply in place of `u`, or None. `clock` is in days since a midnight, x is
        the estimated state, and d has a column for each of the `times` from now. Unless it
        `adapts`, the prices stay."""
        problem, days, count = self._problem, self._problem["sample_time"], len(self.times) - 1
        flow = (
            np.ones(count + 1)
            if problem["flow"] is None
            else d[problem["flow"]] / problem["usual_flow"]
        )
        if adapts:
            self._adapt(x, flow[0])
        u = self.with_setpoints(u)
        hours = (24 * (clock + self.times[:-1] + days / 2)).astype(int) % 24
        tariff, fixed = np.array(problem["tariff"])[hours], np.where(self._ratios.any(1), 0.0, u)
        prices = self._prices * np.exp(self._raised) * problem["usual_flow"] / 1000
        limited = ~np.isnan(self._limits)
        limits = self._limits[limited, None]

        def evaluate(plans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            begin = np.empty((count, len(u) + len(d), plans.shape[2]))
            begin[:, : len(u)] = fixed[:, None] + self._ratios @ plans.swapaxes(0, 1)
            end = begin.copy()
            begin[:, len(u) :], end[:, len(u) :] = d.T[:-1, :, None], d.T[1:, :, None]
            paths = self._paths(x[:, None], begin, end, days, self._needed)
            effluent, air = self._effluent(paths), paths[:, :0]
            if problem["blowers"]:
                air = self._air(
                    *(own.swapaxes(0, 1).reshape(own.shape[1], -1) for own in (paths, end))
                )
                air = air.reshape(len(air), count, -1).swapaxes(0, 1)
            power, beyond = self._aeration(air)
            power += np.tensordot(self._energy, plans, 1)
            cost = tariff @ power + flow[1:] @ (prices @ effluent)
            excess = np.maximum(effluent[:, limited] - limits, 0) / np.maximum(
                limits, _LEAST_TARGET
            )
            others = self._excess(plans, paths, air, u[self._leaders])
            residuals = np.hstack([np.sqrt(problem["limit_weight"]) * excess, beyond, others])
            residuals = residuals.reshape(-1, plans.shape[2]) / np.sqrt(count)
            return cost / (count * problem["usual_energy"]), residuals

        with np.errstate(over="ignore", invalid="ignore"):
            plan = self._planner.solve(evaluate, u[self._leaders])
        return None if plan is None else self.chosen(plan[:, 0], u)
