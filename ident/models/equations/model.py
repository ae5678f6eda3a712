"""Any equations, with the free run, the estimator and the system that a model needs."""

from collections.abc import Mapping

import numpy as np

from ident.data.dataset import Dataset
from ident.models.equations.equations import Equations
from ident.models.equations.observer import RUNAWAY, Observer, runaway
from ident.models.equations.system import AugmentedEquations, EquationSystem
from ident.models.model import Followed, FreeRun
from ident.models.record import record_of
from ident.models.system import Setting, System
from ident.models.tracker import Rows, Tracker
from plant.errors import ComputationError
from plant.layout import unit_of


class EquationModel(Equations):
    about_followed = (
        "Each sensor's bias: what it reads above the model's own state, as the estimator follows "
        "it. A bias that lasts is a drifting probe, or a change in the plant that the model lacks."
    )

    def free_run(self, dataset: Dataset, clock: np.ndarray, known_share: float) -> FreeRun:
        warm_up, paths = self.fitted.settings.warm_up_days, []
        record = record_of(dataset, self.plant, warm_up, known_share, self.required)
        for run, start in zip(record.runs, record.starts, strict=True):
            try:
                first = self.first_state(start)
            except ComputationError:
                first = self.guess
            rows = Rows(run.time, np.interp(run.time, dataset.time, clock), run.signals)
            paths.append(self.read(self.path(first, rows)).T)
        readings = self.tracker.shown(np.vstack(paths))
        if not (np.abs(readings) < RUNAWAY).all():
            raise runaway(self.title)
        logged = [j for j, name in enumerate(self.outputs) if name in dataset.frame]
        return FreeRun(record, [self.outputs[j] for j in logged], readings[:, logged])

    def responses(self, steps: Mapping[str, float], days: np.ndarray) -> np.ndarray:
        moves = np.zeros((len(self.signals), len(steps) + 1))  # the last column has no step
        moves[list(map(self.signals.index, steps)), range(len(steps))] = list(steps.values())
        v = self.usual[:, None] + moves
        x = np.tile(self.steady_state({})[:, None], len(steps) + 1)
        readings = [self.read(x)]
        for span in np.diff(days).tolist():
            readings.append(self.read(x := self.advance(x, v, v, span)))
        runs = np.transpose(readings, (2, 0, 1))
        return runs[:-1] - runs[-1]

    def new_tracker(self, offset_free: bool) -> Tracker:
        return Observer(self, {}, offset_free)

    def system(self, setting: Setting) -> System:
        return EquationSystem(self, setting)

    def augmented(self, setting: Setting) -> System:
        return AugmentedEquations(EquationSystem(self, setting))

    @property
    def followed(self) -> dict[str, Followed]:
        return {f"bias_{s}": Followed(f"Bias of {s}", unit_of(s), 0.0) for s in self.outputs}
