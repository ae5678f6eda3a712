"""The part of a parameter file from which its family rebuilds the model."""

from dataclasses import dataclass, field
from typing import Literal

from ident.data.aeration import Limits
from ident.data.fit_settings import FitSettings
from ident.data.site.reading import Reading
from ident.data.typical_day import TypicalDay
from ident.models.space import Space, on_bound, position
from ident.models.tuning import Tuning
from ident.models.uncertainty import Matrix, Uncertainty
from plant.errors import InputError
from plant.layout import Plant, tank_of
from plant.parameters import Parameter


@dataclass(frozen=True)
class Estimate:
    """A parameter's value at 15 °C, with its place in the search."""

    value: float
    unit: str
    lower: float
    upper: float
    fitted: bool
    nominal: float
    swarm: str
    same_as: str | None = None

    def __post_init__(self) -> None:
        if self.lower >= self.upper:
            raise InputError("the lower bound is not below the upper bound. Swap them.")

    @classmethod
    def of(cls, row: Parameter, value: float) -> "Estimate":
        search = (row.lower, row.upper, row.fitted, row.nominal, row.swarm, row.same_as)
        return cls(value, row.unit, *search)

    @property
    def on_bound(self) -> Literal["lower", "upper"] | None:
        share = position(self.value, self.lower, self.upper)
        if not (self.fitted and on_bound(share)):
            return None
        return "lower" if share < 0.5 else "upper"


@dataclass(frozen=True)
class Stage:
    """One optimiser's part in the fit. Its cost is from a simulation at tight tolerance."""

    method: str
    cost: float
    evaluations: int


@dataclass(frozen=True, kw_only=True)
class Fitted:
    """`model` names the family. That has `parameters` with a meaning, or `arrays` of numbers, whose
    rows and columns may have `labels`.

    `ranges` has the lowest and highest fitted value of each signal and sensor, and `limits` those
    of the equipment. `air_limits` are the blowers' limits that the fitted data show, and
    `typical_day` has the 24 hourly means of each signal and sensor.
    """

    model: str
    parameters: dict[str, Estimate]
    plant: Plant
    operating_point: dict[str, float]
    signals: tuple[str, ...]
    sensor_means: dict[str, float]
    settings: FitSettings
    reading: Reading = field(default_factory=Reading)
    uncertainty: Uncertainty | None = None
    estimator: Tuning | None = None
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    arrays: dict[str, Matrix] = field(default_factory=dict)
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    air_limits: dict[str, Limits] = field(default_factory=dict)
    typical_day: TypicalDay = field(default_factory=dict)

    @property
    def blower_limits(self) -> dict[str, Limits]:
        """By air meter: as stated for any tank that it serves, or else as the data show."""
        found, meters = dict(self.air_limits), self.plant.air_meters
        for name in meters.keys() & self.limits.keys():
            tank = tank_of(name)
            for other in (other for other in meters if tank in meters[other]):
                low, high = (
                    end * meters[other][tank] / meters[name][tank] for end in self.limits[name]
                )
                found[other] = low, high
        return {name: limits for name, limits in found.items() if name in self.sensor_means}

    @property
    def values(self) -> dict[str, float]:
        return {name: estimate.value for name, estimate in self.parameters.items()}

    @property
    def space(self) -> Space:
        """The unit box in which the fit searched."""
        return Space(
            [
                Parameter(name, e.value, e.lower, e.upper, e.unit, e.swarm, "", e.fitted, e.same_as)
                for name, e in self.parameters.items()
            ]
        )
