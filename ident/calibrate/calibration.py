"""A fit's result, and `parameters.json`, which holds it."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config
from pydantic.json_schema import SkipJsonSchema

from ident.data.dataset import Dataset, week_days
from ident.data.site.description import Description, check_limits
from ident.data.text_files import read_text
from ident.models.families import model_of
from ident.models.fitted import Fitted, Stage
from ident.numerics.optimize.driver import Round
from ident.support.files import StrPath, json_bytes, write_file
from ident.support.schema import explain
from plant.errors import InputError
from plant.reduced.model import ReducedModel

FORMAT_VERSION = 1
Grade = Literal["yes", "with care", "no"]


@dataclass(frozen=True)
class DataOrigin:
    """A fitted record: its source, the SHA-256 of its values, and that of each file read.

    `period` has the first and last date that the fit saw, if the record has dates.
    """

    name: str
    source: str
    rows: int
    sha256: str
    files: dict[str, str]
    period: tuple[str, str] | None = None

    @classmethod
    def of(cls, data: Dataset, fitted: Dataset) -> "DataOrigin":
        files = {Path(path).name: digest for path, digest in data.files.items()}
        ends = fitted.clock.iloc[[0, -1]]
        period = (
            None if data.start is None else (ends.iloc[0].isoformat(), ends.iloc[1].isoformat())
        )
        return cls(data.name, data.source, len(data.frame), data.digest(), files, period)


@dataclass(frozen=True)
class Provenance:
    """What the fit was made from."""

    version: str
    seed: int
    holdout: float
    data: tuple[DataOrigin, ...]
    started_from: dict[str, float] | None = None


@dataclass(frozen=True)
class Fitness:
    """Whether a model is fit for one use, and the codes of all that speaks against it."""

    grade: Grade
    reasons: tuple[str, ...] = ()


@dataclass(frozen=True)
class Judgement:
    """The verdict on the fit, as its report gave it. `unseen` says whether the mean R² are of
    data that the fit did not see. `uses` says what the model is fit for."""

    grade: str
    forecast_grade: str
    r2: float | None
    r2_forecast: float | None
    unseen: bool
    cautions: tuple[str, ...]
    uses: dict[str, Fitness] = field(default_factory=dict)


@with_config(ConfigDict(extra="forbid", allow_inf_nan=False))
@dataclass(frozen=True, kw_only=True)
class Calibration(Fitted):
    """A calibrated model: all that is needed to rebuild it, and to read its plant's files."""

    format_version: Literal[1] = 1
    cost: float
    stages: tuple[Stage, ...]
    provenance: Provenance
    file_units: dict[str, str] = field(default_factory=dict)
    verdict: Judgement | None = None
    history: Annotated[SkipJsonSchema[tuple[Round, ...]], Field(exclude=True)] = field(
        default=(), compare=False, repr=False
    )

    def __post_init__(self) -> None:
        if self.model != self.settings.model:
            raise InputError(f'model: it differs from settings.model. Set both to "{self.model}".')
        model_of(self).check()
        check_limits(self.plant, self.limits)
        fitted = {name for name, estimate in self.parameters.items() if estimate.fitted}
        if self.uncertainty and (stray := self.uncertainty.mentioned - fitted):
            raise InputError(
                f'uncertainty: it names "{min(stray)}", which is no fitted parameter. '
                "Remove the uncertainty, or fit again."
            )

    @property
    def first_clock(self) -> float:
        """Where in the week the first fitted record began. Times without dates count from there."""
        period = self.provenance.data[0].period if self.provenance.data else None
        if period is None:
            return 0.0
        return float(week_days(pd.Series([pd.Timestamp(period[0])]), self.reading.data.timezone)[0])

    def week_clock(self, dataset: Dataset) -> np.ndarray:
        """The dataset's rows in days since a Monday's midnight, as the fit would count them."""
        clock = dataset.week_clock(self.reading.data.timezone)
        return clock + self.first_clock if dataset.start is None else clock

    @property
    def description(self) -> Description:
        """What `read` needs to take further files of this plant as it took the fitted ones."""
        return Description(
            self.plant, self.reading, self.settings, needs_all_sensors=False, limits=self.limits
        )

    def reduced_model(self) -> ReducedModel:
        model_of(self).require_balances("reduced_model()")
        return ReducedModel(self.plant, self.values, self.settings.composition, self.model)

    def to_json(self) -> bytes:
        return json_bytes({"format_version": FORMAT_VERSION} | _FILE.dump_python(self, mode="json"))

    def save(self, path: StrPath) -> None:
        """Write `parameters.json`, atomically."""
        write_file(path, self.to_json())

    @classmethod
    def load(cls, path: StrPath) -> "Calibration":
        """Read a `parameters.json`."""
        try:
            content = json.loads(read_text(Path(path)))
        except (ValueError, RecursionError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"{path}: this is not valid JSON: {error}. Give the parameters.json of a fit."
            ) from None
        return cls.from_content(content, path)

    @classmethod
    def from_content(cls, content: Any, path: StrPath) -> "Calibration":
        """From parsed JSON. `path` is what an error calls it."""
        version = content.get("format_version") if isinstance(content, dict) else None
        if version != FORMAT_VERSION:
            newer = isinstance(version, int) and version > FORMAT_VERSION
            found = "missing" if version is None else repr(version)
            raise InputError(
                f"{path}, format_version: it is {found}, and "
                f"this release reads {FORMAT_VERSION}. "
                + ("Upgrade wwtp-ident." if newer else "Give the parameters.json of a fit.")
            )
        try:
            return _FILE.validate_python(content)
        except ValidationError as error:
            raise explain(error, path, json_schema()) from None


_FILE = TypeAdapter(Calibration)


def json_schema() -> dict[str, Any]:
    schema = _FILE.json_schema()
    schema["required"] = ["format_version", *schema["required"]]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
