"""What the search needs of a family that has parameters and bounds."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ident.data.aeration import Limits
from ident.data.fit_settings import FitSettings
from ident.models.record import Record
from ident.models.space import Space
from ident.models.tuning import Tuning
from plant.layout import Plant
from plant.reduced.batch import COARSE, ROUGH, STANDARD, Candidates
from plant.reduced.block import Target
from plant.tuning import Probe

__all__ = ["COARSE", "ROUGH", "STANDARD", "Target"]


@dataclass(frozen=True)
class Outlook:
    """One way to predict every row, and its share of the cost.

    Forecasts of so many `horizons`, and of `least_hours` at least, follow each other through the
    record. None is the free run.
    """

    horizons: float | None
    share: float
    least_hours: float = 0.0


FREE_RUN = (Outlook(None, 1.0),)


class Simulator(Protocol):
    """Runs many candidates at once. A higher `fineness` takes shorter steps."""

    def readings(
        self, candidates: Candidates, fineness: float = STANDARD, single: bool = False
    ) -> np.ndarray:
        """Candidates by slots by sensors; NaN for one that fails. With `single`, in float32."""

    def costs(
        self, candidates: Candidates, target: Target, fineness: float = STANDARD
    ) -> np.ndarray:
        """One for each candidate, to about four digits; infinity for a failure."""


@dataclass(frozen=True, eq=False)
class Objective:
    """The `simulator` has a slot for each of the `outlooks`, in each row of the records' runs.

    `weights` of sensors apply where the settings give none. `firmness` has factors on some
    parameters' prior.
    """

    records: Sequence[Record]
    probes: Mapping[str, Probe]
    space: Space
    outlooks: Sequence[Outlook]
    simulator: Simulator
    weights: Mapping[str, float] = field(default_factory=dict)
    firmness: Mapping[str, float] = field(default_factory=dict)


class Setup(ABC):
    """A fit's records, sensors and parameters, from which its objectives are made.

    It is made from the datasets, the plant, the settings, an earlier fit's values and the reading.
    `plant` has what it lacked from the data. `first_tuning` is the estimator's during the search.
    """

    settings: FitSettings
    plant: Plant
    records: Sequence[Record]
    signals: Sequence[str]
    probes: dict[str, Probe]
    operating_point: dict[str, float]
    air_limits: dict[str, Limits]
    first_tuning: Tuning

    @abstractmethod
    def objective(self, fitted_gains: bool = False) -> Objective:
        """With `fitted_gains` the tuning is among the parameters, as in checkpoints of 0.4."""

    def last_objective(self, values: Mapping[str, float]) -> tuple[Objective, Tuning] | None:
        """For a family that ends with a polish on another one, from the search's values."""
        return None

    def tuning(self, values: Mapping[str, float]) -> Tuning:
        """Of the estimator, for the finished model."""
        return self.first_tuning

    def fitted_plant(self, values: Mapping[str, float]) -> tuple[Plant, dict[str, float]]:
        """The plant and its operating point, with any constants among the values."""
        return self.plant, self.operating_point
