"""What every family of models offers. Scores, reports, exports and controllers know only this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ident.data.dataset import Dataset
from ident.models.bands import likely_values
from ident.models.figures import Figure
from ident.models.fitted import Fitted
from ident.models.objective import Setup
from ident.models.record import Record
from ident.models.system import Setting, System
from ident.models.tracker import Tracker
from ident.models.training import Identified
from plant.errors import InputError

File = TypeVar("File", bound=Fitted)


@dataclass(frozen=True, eq=False)
class FreeRun:
    """Arrays have the record's rows by `sensors`. `doubt` and `band` are half the 95 % range of the
    model's value and of a measurement. What a family does not have is None."""

    record: Record
    sensors: Sequence[str]
    modelled: np.ndarray
    uncalibrated: np.ndarray | None = None
    doubt: np.ndarray | None = None
    band: np.ndarray | None = None
    error: float = 0.0  # of the integration, as a share of a sensor's mean


class Followed(NamedTuple):
    """A column of estimates.csv that is worth a plot, and its value where the model is right."""

    meaning: str
    unit: str
    level: float | None = None


class Embedding(NamedTuple):
    """The states of the model that another was made from are `origin` + `basis` x, in columns."""

    names: tuple[str, ...]
    origin: np.ndarray
    basis: np.ndarray
    projection: np.ndarray

    @classmethod
    def same(cls, names: Sequence[str]) -> "Embedding":
        return cls(tuple(names), np.zeros((len(names), 1)), np.eye(len(names)), np.eye(len(names)))

    def lifted(self, x: np.ndarray) -> np.ndarray:
        return self.origin + self.basis @ x

    def projected(self, source: np.ndarray) -> np.ndarray:
        return self.projection @ (source - self.origin)


class Linear(NamedTuple):
    """dx/dt = A x + B (v − v0) and y = y0 + C x, where v has the `signals` and y the `outputs`."""

    signals: Sequence[str]
    outputs: Sequence[str]
    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    v0: np.ndarray
    y0: np.ndarray


class Model(ABC):
    """A fitted model. It is cheap to make, and keeps what it has worked out.

    A family that `is_searched` for its parameters gives a `setup`. Any other can `identify` itself
    from data, and names the `settings` that it reads. One that `reduces` is made from another.
    """

    setup: ClassVar[Callable[..., Setup]]
    identify: ClassVar[Callable[..., Identified]]  # of a `Training` and a listener to its progress
    is_searched = reduces = False
    extrapolates = False  # whether its physics carries it beyond what its data show
    has_balances = False  # of the tanks, with their kinetic parameters
    settings: ClassVar[Collection[str]] = ()
    about_followed: ClassVar[str]

    def __init__(self, fitted: Fitted) -> None:
        self.fitted, self.plant = fitted, fitted.plant

    @property
    @abstractmethod
    def title(self) -> str:
        """Such as "linear state-space model"."""

    @property
    @abstractmethod
    def states(self) -> Sequence[str]: ...

    @property
    @abstractmethod
    def required(self) -> Sequence[str]:
        """The signals that a dataset must have."""

    @abstractmethod
    def check(self) -> None:
        """Refuse a parameter file that has lost what the model needs."""

    @abstractmethod
    def free_run(self, dataset: Dataset, clock: np.ndarray, known_share: float) -> FreeRun:
        """From the inputs alone. Only the first `known_share` of the rows inform its start."""

    @abstractmethod
    def responses(self, steps: Mapping[str, float], days: np.ndarray) -> np.ndarray:
        """Steps by times by sensors: the change from the steady state at the operating point when
        one signal rises by so much."""

    @abstractmethod
    def new_tracker(self, offset_free: bool) -> Tracker:
        """Its estimator. `offset_free` is the mode of `system.OFFSET_FREE`."""

    @cached_property
    def tracker(self) -> Tracker:
        return self.new_tracker(offset_free=False)

    @abstractmethod
    def system(self, setting: Setting) -> System: ...

    @abstractmethod
    def augmented(self, setting: Setting) -> System: ...

    @property
    @abstractmethod
    def followed(self) -> dict[str, Followed]:
        """What the estimator follows that nobody measures. `about_followed` says how to read it."""

    @property
    def embedding(self) -> Embedding | None:
        """Of a model that was made from another."""
        return None

    @property
    def linear(self) -> Linear | None:
        """The matrices of a model that is linear."""
        return None

    @property
    def facts(self) -> dict[str, str]:
        """What a report should say of the model's structure."""
        return {}

    @property
    def meanings(self) -> dict[str, str]:
        """Of its parameters."""
        return {}

    def figures(self, estimates: pd.DataFrame) -> list[Figure]:
        """What the model implies of the plant, for an engineer to check."""
        return []

    def mistakes(self) -> list[str]:
        """What its values say is probably wrong in the plant's description."""
        return []

    def cautions(self) -> list[str]:
        """Reasons not to trust its response to the inputs."""
        return []

    def variants(self, fitted: File, count: int, rng: np.random.Generator) -> list[File]:
        """Copies of its file with other values that the fit finds as likely, if it knows any."""
        # Lags and delays stay, since they decide which states a system has.
        rows = fitted.parameters
        drawn = {n: row for n, row in rows.items() if not n.startswith(("lag_", "delay_"))}
        return [
            replace(
                fitted, parameters=rows | {n: replace(r, value=own[n]) for n, r in drawn.items()}
            )
            for own in likely_values(fitted, count, rng)
        ]

    def require_balances(self, purpose: str) -> None:
        """For what only a model of the tanks' own balances can do."""
        if not self.has_balances:
            raise InputError(
                f"{purpose}: it needs the balances and kinetic parameters of an activated-sludge "
                f"model, and this is a {self.title}. Fit one with --model reduced or extended."
            )
