"""The steady-state optimiser, the estimator and the planner, joined."""

import numpy as np

from ident.advise.optimum.economy import check_names
from ident.advise.optimum.optimiser import Problem, minimise
from ident.control.controller import Context, Optimising, Values
from ident.estimate.moving_horizon import MovingHorizon, StandardDeviations
from ident.papers import full_plant
from ident.papers.neto.output_mpc.planner import OutputPlanner, Reference
from ident.papers.neto.output_mpc.settings import Demand, Settings
from plant.bsm1.traced import INFLUENT


class OutputMPC(Optimising):
    """It estimates at every sample, and plans at every few."""

    def __init__(self, settings: Settings, context: Context) -> None:
        super().__init__()
        full_plant.check_is_bsm1("output-mpc", context.benchmark, context.handles)
        self._settings, self._process = settings, (process := full_plant.by_influent())
        self._check(context)
        self.sets, self.minutes, self._calls = list(settings.effort), settings.minutes, 0
        self._sensors, self._unknown = [*settings.sensor_variances], [*settings.influent_variances]
        self._known = [*context.handles, "Q_in"]
        self.reads = [*self._known, *self._sensors]
        self._bounds = {
            name: context.operation.handles.get(name, (0.0, context.highest[name]))
            for name in self.sets
        }
        self._start = process.steady(context.handles)
        self._usual = self._reference(None)
        self._demanded = [(own.days, self._reference(own)) for own in settings.demands]
        self.marks = {"set-point": {n: self._levels(n) for n in settings.targets}}
        self._stage_days = settings.plan_every * settings.minutes / 1440
        self._planner = OutputPlanner(
            self._bounds,
            settings.effort,
            self._stage_days,
            settings.recovery,
            settings.account_days,
        )
        self._v, self._estimated = self._start.v, True
        self._estimator = self._new_estimator()

    def _check(self, context: Context) -> None:
        own, place = self._settings, "laws.output-mpc"
        check_names(f"{place}.effort", own.effort, context.handles)
        check_names(f"{place}.influent_variances", own.influent_variances, [*INFLUENT][:-1])
        for key in ("target_weights", "weights", "sensor_variances"):
            check_names(f"{place}.{key}", getattr(own, key), self._process.outputs)
        for demand in own.demands:
            check_names(f"{place}.demands", demand.weights, self._process.outputs)

    def _levels(self, name: str) -> list[float]:
        tables = (self._settings.targets, *(own.targets for own in self._settings.demands))
        return sorted({targets[name] for targets in tables if name in targets})

    def _reference(self, demand: Demand | None) -> Reference:
        """Equation 10: near the targets at the mean dry influent, with the handles near usual."""
        own = self._settings
        targets = own.targets | (demand.targets if demand else {})
        aims = {name: (own.target_weights[name], aim) for name, aim in targets.items()}
        aims |= {name: (weight, self._start[name]) for name, weight in own.effort.items()}
        point = minimise(Problem(self._bounds, targets=aims), [self._start])
        return Reference(point, own.weights | (demand.weights if demand else {}))

    def _new_estimator(self) -> MovingHorizon:
        own, process = self._settings, self._process
        rows, v = process.rows(self._sensors), self._start.v[:, None]
        return MovingHorizon(
            self._start.x,
            lambda x: process.read(x, v)[rows],
            StandardDeviations(
                own.state_share,
                np.sqrt([*own.influent_variances.values()]),
                np.sqrt([*own.sensor_variances.values()]),
                own.influent_correlation,
            ),
            own.window,
            (process.dynamics.lowest, np.zeros(len(self._unknown))),
        )

    def _estimate(self, readings: Values) -> None:
        """`readings` has the handles as they were through the last sample, and the flow now."""
        process, unknown = self._process, self._process.rows(self._unknown)
        now = self._v.copy()
        now[process.rows(self._known)] = [readings[name] for name in self._known]
        before, flow = now.copy(), process.rows(["Q_in"])
        before[flow] = self._v[flow]

        def step(x: np.ndarray, w: np.ndarray) -> np.ndarray:
            begin, end = (np.repeat(v[:, None], w.shape[1], axis=1) for v in (before, now))
            begin[unknown] = end[unknown] = w
            return process.dynamics.advance(x, begin, end, self.minutes / 1440)

        if self._calls:
            observed = np.array([readings[name] for name in self._sensors])
            self._estimated = self._estimator.update(step, now[unknown], observed)
        self._v = now.copy()
        if self._calls and self._estimated:
            self._v[unknown] = self._estimator.disturbances

    def act(self, day: float, readings: Values) -> Values:
        self._estimate(readings)
        is_due, self._calls = self._calls % self._settings.plan_every == 0, self._calls + 1
        return super().act(day, readings) if is_due else {}

    def solve(self, day: float, readings: Values) -> Values | None:
        if not self._estimated:
            return None
        ends = day + self._stage_days * np.arange(1, self._settings.horizon + 1)
        references = [
            next((own for (first, last), own in self._demanded if first < end <= last), self._usual)
            for end in ends
        ]
        return self._planner.first_move(self._estimator.state, self._v, references)
