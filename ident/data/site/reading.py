"""The part of a plant description that says how to read and clean the plant's files."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from fnmatch import fnmatch
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ident.data import units
from ident.support.schema import NotNegative, Strict, merged, updated, validated
from ident.tables import ReadOptions


def measured_in(unit: str) -> BeforeValidator:
    return BeforeValidator(lambda given: units.quantity(given, unit))


Days = Annotated[float, measured_in("d"), Field(ge=0, le=1)]


def matches(path: Path, pattern: str) -> bool:
    """Whether a file's name is `pattern`, or fits it as a wildcard; letter case is free."""
    name = path.name.lower()
    return name == pattern.lower() or fnmatch(name, pattern.lower())


class Signal(Strict):
    """Where a signal is, and how it is treated. What is unset follows from the signal's kind."""

    column: Annotated[str, Field(min_length=1)]
    file: str | None = None
    sheet: str | Annotated[int, Field(ge=1)] | None = None
    unit: str | None = None
    factor: Annotated[float, Field(gt=0)] = 1.0
    range: tuple[float, float] | None = None
    gaps: Literal["split", "interpolate", "hold"] | None = None
    spike_threshold: NotNegative | None = None
    frozen_hours: NotNegative | None = None
    dropouts: bool | None = None
    lag: Days | None = None
    delay: Days | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.range and self.range[0] >= self.range[1]:
            raise ValueError("range must be [lower, upper], with the lower value first.")
        return self

    @property
    def source(self) -> tuple[str, str | None, str | int | None]:
        """Signals of one source share a meter or a probe."""
        return self.column, self.file, self.sheet


class Period(Strict):
    """A time to leave out: of all signals, or of those named. An end left out is open."""

    start: float | datetime | None = None
    end: float | datetime | None = None
    signals: tuple[str, ...] = ()

    @field_validator("start", "end", mode="before")
    @classmethod
    def _midnight(cls, moment: Any) -> Any:
        return datetime(moment.year, moment.month, moment.day) if type(moment) is date else moment

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start is None and self.end is None:
            raise ValueError("give a start, an end, or both.")
        if self.start is not None and self.end is not None:
            try:
                if not self.start < self.end:  # type: ignore[operator]
                    raise ValueError("its end is not after its start. Swap them.")
            except TypeError:
                raise ValueError("write its start and its end in the same form.") from None
        return self


class Cleaning(Strict):
    """Resampling and masking. A threshold of 0 turns its rule off."""

    step_minutes: Annotated[float, Field(ge=0.1, le=120)] = 15.0
    longest_gap_hours: NotNegative = 2.0
    spike_threshold: NotNegative = 7.0
    frozen_hours: NotNegative = 4.0
    dropouts: bool = True
    exclude: tuple[Period, ...] = ()


class DataOptions(ReadOptions):
    """Settings for all files, and under `files` for those whose name fits a pattern."""

    files: dict[str, ReadOptions] = Field(default_factory=dict)

    def for_file(self, path: Path) -> ReadOptions:
        # Defaults are told by value: a parameter file spells out every setting.
        values = self.model_dump(exclude_defaults=True, exclude={"files"})
        for pattern, options in self.files.items():
            if matches(path, pattern):
                values = merged(values, options.model_dump(exclude_defaults=True))
        return validated(ReadOptions, values, f"[data] for {path.name}")


class Reading(Strict):
    """How a plant's files become a dataset."""

    data: DataOptions = DataOptions()
    signals: dict[str, Signal] = Field(default_factory=dict)
    cleaning: Cleaning = Cleaning()

    def sharing(self, name: str, among: Iterable[str]) -> dict[str, float]:
        """The signals that are read from the same column as this one, each over its value."""
        if (own := self.signals.get(name)) is None:
            return {name: 1.0}
        others = {other: self.signals[other] for other in among if other in self.signals}
        return {n: one.factor / own.factor for n, one in others.items() if one.source == own.source}

    def given(self, options: Mapping[str, Any] | None) -> "Reading":
        """This reading with `options` laid over its `[data]` table."""
        return self.model_copy(update={"data": updated(self.data, options or {}, "--read")})
