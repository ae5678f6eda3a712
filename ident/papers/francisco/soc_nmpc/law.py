"""One move a sample, held over the horizon, by bounded Gauss-Newton steps on the full model."""

import numpy as np

from ident.advise.optimum.economy import check_names
from ident.control.controller import Context, Optimising, Values
from ident.numerics.linear import linearised
from ident.numerics.quadratic import minimum_in_box
from ident.papers import full_plant
from ident.papers.francisco.bsm1_economy import economy_of_bsm1
from ident.papers.francisco.holding import towards_setpoints
from ident.papers.francisco.result import neighbourhood
from ident.papers.francisco.soc_nmpc.observer import Observer
from ident.papers.francisco.soc_nmpc.prediction import Prediction
from ident.papers.francisco.soc_nmpc.settings import Settings
from plant.bsm1.indexing import STATES
from plant.errors import ComputationError, InputError

_SHIFT = 1e-5  # of a handle's range
_LENGTHS = np.array([0.0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0])  # of a step, tried side by side
_TARGET_MINUTES = 1440.0  # over which its loads are smoothed: a daily peak has no equilibrium
_TARGET_STEPS = 3  # a sample; the target moves little


class SelfOptimising(Optimising):
    """The standard form reads all states, and the offset-free one only what it controls."""

    def __init__(self, settings: Settings, context: Context) -> None:
        super().__init__()
        full_plant.check_is_bsm1("soc-nmpc", context.benchmark, context.handles)
        self._settings, self.minutes = settings, settings.minutes
        local = neighbourhood(economy_of_bsm1(settings.optimum))
        self._process, self._target = local.point.process, local.point
        self.controlled = local.controlled(local.measurements if local.is_curved else [])
        loops = list(settings.loops.values())
        looped = [name for loop in loops for name in loop.sets]
        check_names("laws.soc-nmpc.loops", looped, local.handles)
        check_names("laws.soc-nmpc.loops", (loop.measured for loop in loops), local.limits)
        check_names("laws.soc-nmpc.moves", settings.moves, local.problem.handles)
        self._free = {n: local.problem.handles[n] for n in local.handles if n not in looped}
        if lacking := [name for name in self._free if name not in settings.moves]:
            raise InputError(f"laws.soc-nmpc.moves: {lacking[0]} is free to move. Give its weight.")
        if not self._free:
            raise InputError("laws.soc-nmpc: no handle is left for it to move. Give it more.")
        self._fixed = {name: local.point[name] for name in local.problem.active_bounds(local.point)}
        self._low, high = np.array([*self._free.values()]).T
        self._width = high - self._low
        self._move_roots = np.sqrt([settings.moves[name] for name in self._free]) * self._width
        weights = dict.fromkeys(self.controlled.names, settings.combination_weight)
        weights |= dict.fromkeys(local.limits, settings.limit_weight)
        weights |= {loop.measured: 0.0 for loop in loops}
        by_sample = np.append(np.ones(settings.horizon - 1), 2.0)  # the terminal weight is Q again
        self._roots = np.sqrt(np.outer(by_sample, [*weights.values()]))[..., None]
        self._prediction = Prediction(self._process, loops, self.minutes, settings.horizon)
        self._observer, self._last = None, local.point.v[:0]
        if settings.offset_free:
            self._observer = Observer(local, self.controlled, self.minutes / 1440, settings.drift)
        self.exactly = [] if self._observer else list(STATES)
        sensed = self.controlled.outputs if self._observer else local.limits
        self.reads = list(dict.fromkeys([*self._process.signals, *sensed, *self.exactly]))
        self.sets = [*self._free, *self._fixed]
        self.marks = {"set-point": {name: [local.problem.limits[name]] for name in local.limits}}

    def solve(self, day: float, readings: Values) -> Values | None:
        process, columns = self._process, self._process.rows([*self._free])
        v, offsets = process.vector(readings), np.zeros(len(self._free))
        if self._observer is None:
            x, anchor = np.array([readings[name] for name in STATES]), v[columns]
        elif self._observed(self._observer, v, readings):
            x, offsets = self._observer.x, self._observer.offsets[columns]
            anchor = self._target.v[columns] - offsets
        else:
            return None
        now, anchor = ((own - self._low) / self._width for own in (v[columns], anchor))
        share = self._optimised(x, v, offsets, now, anchor, readings)
        if share is None:
            return None
        moved = (self._low + share * self._width).tolist()
        return dict(zip(self._free, moved, strict=True)) | self._fixed

    def _observed(self, observer: Observer, v: np.ndarray, readings: Values) -> bool:
        """Update the estimate, and the equilibrium at which it would meet the set-points."""
        process, loads = self._process, self._process.rows([*full_plant.LOADS])
        measured = np.array([readings[name] for name in self.controlled.outputs])
        last, self._last, before = self._last, v, v.copy()
        if len(last):
            before[loads] = last[loads]
            if not observer.update(before, v, measured):
                return False
        rate = self.minutes / (self.minutes + _TARGET_MINUTES)
        smoothed = {n: (1 - rate) * self._target[n] + rate * readings[n] for n in full_plant.LOADS}
        try:
            near = process.steady(smoothed, self._target)
            self._target = towards_setpoints(self.controlled, self._free, near, _TARGET_STEPS)
        except ComputationError:
            return False
        return True

    def _optimised(
        self,
        x: np.ndarray,
        v: np.ndarray,
        offsets: np.ndarray,
        share: np.ndarray,
        anchor: np.ndarray,
        readings: Values,
    ) -> np.ndarray | None:
        """Handles as shares of their ranges. Their distance from `anchor` is weighted."""
        own, process = self.controlled, self._process
        columns, rows = process.rows([*self._free]), process.rows(own.outputs)

        def residuals(shares: np.ndarray) -> np.ndarray:
            signals = np.repeat(v[:, None], len(shares), axis=1)
            signals[columns] = (self._low + shares * self._width + offsets).clip(0).T
            y = self._prediction.outputs(x, signals, readings)[:, rows]
            # A blanket that spills for an hour would otherwise outweigh all else.
            errors = self._roots * np.arcsinh(own.matrix @ y - own.setpoints[:, None])
            moves = (self._move_roots * (shares - anchor)).T
            return np.vstack([errors.reshape(-1, len(shares)), moves])

        share = share.clip(0, 1)
        for _ in range(self._settings.iterations):
            errors, J = linearised(lambda z: residuals(z.T), share, np.full(len(share), _SHIFT))
            if not np.isfinite(J).all():
                return None
            curvature = J.T @ J + 1e-10 * np.diag((J**2).sum(axis=0))
            step = minimum_in_box(curvature, J.T @ errors, share) - share
            tried = (share + _LENGTHS[:, None] * step).clip(0, 1)
            share = tried[np.nanargmin((residuals(tried) ** 2).sum(axis=0))]
            if np.abs(step).max() < 1e-3:
                break
        return share
