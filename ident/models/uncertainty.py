"""What a parameter file says of how well the data determine its values."""

from dataclasses import dataclass, field
from typing import Literal

from plant.errors import InputError

NORMAL_95 = 1.96  # half a 95 % range, in standard deviations
Determination = Literal["determined", "weakly determined", "not determined", "on a bound"]
Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Identifiability:
    """The measures of Brun et al. (2002), at the fitted values.

    `sensitivities` gives, by parameter and sensor, the root-mean-square change of the scaled
    sensor over the parameter's range. `collinearity` is the index of all fitted parameters, and
    `subset` the largest set whose own index, `subset_collinearity`, is acceptable.
    """

    verdicts: dict[str, Determination]
    sensitivities: dict[str, dict[str, float]]
    collinearity: float
    subset: tuple[str, ...]
    subset_collinearity: float


@dataclass(frozen=True)
class Profile:
    """The least cost at each of a parameter's `values`. It is under `limit` in the interval."""

    values: tuple[float, ...]
    costs: tuple[float, ...]
    limit: float
    interval: tuple[float, float]

    def __post_init__(self) -> None:
        if not 0 < len(self.values) == len(self.costs):
            raise InputError("values and costs differ in length. Restore the file, or fit again.")


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """`covariance` is in the parameters' own units, in the order of `names`.

    `intervals` are at 95 %; a parameter that the data press against a bound has none. Errors count
    as independent between blocks of `block_days`, and `correlation_days` is how long they last.
    `residuals` is each sensor's root-mean-square error. A member of `ensemble` is a bootstrap's
    refit. `screening` holds, by measure and parameter, global sensitivities of the cost.
    """

    names: tuple[str, ...] = ()
    covariance: Matrix = ()
    intervals: dict[str, tuple[float, float]]
    block_days: float = 0.0
    correlation_days: float = 0.0
    residuals: dict[str, float] = field(default_factory=dict)
    identifiability: Identifiability | None = None
    ensemble: tuple[dict[str, float], ...] = ()
    profiles: dict[str, Profile] = field(default_factory=dict)
    screening: dict[str, dict[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        size = len(self.names)
        if len(self.covariance) != size or any(len(row) != size for row in self.covariance):
            raise InputError("covariance needs a row and a column for each of names. Fit again.")

    @property
    def mentioned(self) -> set[str]:
        """Every parameter that is named anywhere in it."""
        found = {*self.names, *self.intervals, *self.profiles}
        found = found.union(*self.ensemble, *self.screening.values())
        if known := self.identifiability:
            found |= {*known.verdicts, *known.sensitivities, *known.subset}
        return found
