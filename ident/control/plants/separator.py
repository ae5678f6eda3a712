"""Zhang and Liu's plant, stepped like the benchmark's simulator. Its sensors are ideal."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ident.data.generation.traced import dynamics_of, entering, steady_state
from plant.bsm1.arguments import check_handles
from plant.bsm1.indexing import HANDLES
from plant.bsm1.traced import INFLUENT, USUAL, SeparatorPlant
from plant.influent.record import Influent
from plant.kinetics import ASM1


class SeparatorSimulator:
    """From its steady state under the handles of `start`. It logs every `log_every` samples."""

    def __init__(
        self,
        influent: Influent,
        parameters: ASM1,
        start: Mapping[str, float],
        minutes: float,
        log_every: int,
    ) -> None:
        check_handles(start, HANDLES, 1)
        self._plant = SeparatorPlant(parameters)
        self._days = minutes / 1440
        self._log_every = log_every
        self.handles, self._dynamics = HANDLES | dict(start), dynamics_of(self._plant, list(USUAL))
        self._x = steady_state(self._plant, USUAL | self.handles)
        self.restart(influent)

    def restart(self, influent: Influent) -> None:
        self._influent, self._states, self._applied = influent, [self._x], list[list[float]]()

    def _entering(self, samples: int) -> np.ndarray:
        return self._influent.rows_at(np.array([samples * self._days]))[0]

    def observe(self) -> dict[str, float]:
        influent = dict(zip(INFLUENT, self._entering(len(self._applied)).tolist(), strict=True))
        return self._plant.describe(self._x.tolist(), self.handles | influent)

    def read(self, names: Iterable[str]) -> dict[str, float]:
        now = self.observe()
        return {name: now[name] for name in names}

    def advance(self, handles: Mapping[str, float]) -> None:
        check_handles(handles, HANDLES, 1)
        self.handles |= handles
        held, done = [*self.handles.values()], len(self._applied)
        begin, end = (np.append(held, self._entering(k))[:, None] for k in (done, done + 1))
        self._x = self._dynamics.advance(self._x[:, None], begin, end, self._days)[:, 0]
        self._states.append(self._x)
        self._applied.append(held)

    def trajectory(self) -> pd.DataFrame:
        rows = slice(None, None, self._log_every)
        time = (np.arange(len(self._states)) * self._days)[rows]
        applied = np.array([*self._applied, [*self.handles.values()]])[rows]
        signals = dict(zip(HANDLES, applied.T, strict=True)) | entering(self._influent, time)
        described = self._plant.describe(list(np.array(self._states)[rows].T), signals)
        return pd.DataFrame({"time": time, **described})
