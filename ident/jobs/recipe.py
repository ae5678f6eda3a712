"""A recipe: one TOML file that fixes an experiment on a benchmark plant."""

import tomllib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import Field, model_validator

from ident.data.fit_settings import FitSettings
from ident.data.generation.field import AERATED
from ident.data.generation.generate import (
    Days,
    Generation,
)
from ident.data.text_files import read_toml
from ident.models.families import family_of
from ident.models.sludge.parameter_table import parameter_table
from ident.support.files import StrPath
from ident.support.schema import Strict, updated, validated
from plant.influent.synthetic import Weather
from plant.week import SLOTS

# Where BSM2's defaults differ: its record spans the seasons, and its larger tanks need less KLa.
_BSM2_DEFAULTS: dict[str, dict[str, Any]] = {
    "record": {"days": 609.0},
    "excitation": {
        "ranges": {"KLa_3": (80, 180), "KLa_4": (80, 180), "KLa_5": (30, 110), "Q_a": (25e3, 90e3)}
    },
}


class ValidationPlan(Strict):
    """New records from steady state, scored against noise-free values after `skip_days`."""

    weathers: Annotated[tuple[Weather, ...], Field(min_length=1)] = (
        "dry",
        "rain",
        "storm",
    )
    days: Days = 14.0
    skip_days: Annotated[float, Field(ge=0)] = 7.0

    @model_validator(mode="after")
    def _something_left(self) -> Self:
        if self.skip_days > self.days - 0.1:
            raise ValueError("skip_days leaves nothing to score. Lower it, or raise days.")
        return self


class Recipe(Generation):
    """An experiment on BSM1, or a record of BSM2. Without `influent`, the synthetic one is used."""

    format_version: Literal[1] = 1
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    influent: Path | None = None
    fit: FitSettings = FitSettings()
    validation: ValidationPlan = ValidationPlan()

    @model_validator(mode="before")
    @classmethod
    def _with_bsm2_defaults(cls, content: Any) -> Any:
        if not (isinstance(content, dict) and content.get("benchmark") == "bsm2"):
            return content
        for table, defaults in _BSM2_DEFAULTS.items():
            given = content.get(table, {})
            given = given.model_dump(exclude_unset=True) if isinstance(given, Strict) else given
            content = content | {table: defaults | given if isinstance(given, dict) else given}
        return content

    @model_validator(mode="after")
    def _weather_exists(self) -> Self:
        if self.benchmark == "bsm2" and self.record.weather in ("dry", "storm"):
            raise ValueError(
                f'record.weather is "{self.record.weather}", but BSM2 has one record with all '
                'weathers. Leave the key out, or give "constant".'
            )
        return self

    @model_validator(mode="after")
    def _fit_is_possible(self) -> Self:
        if not family_of(self.fit.model).has_balances:
            return self
        plant = self.plant
        if self.fit.patterns or (self.fit.patterns is None and self.fit.objective == "forecast"):
            plant = replace(plant, flow_pattern=(1.0,) * 2 * SLOTS)
        usual_air = dict.fromkeys(AERATED if self.air else (), 1.0)
        parameter_table(plant, self.sensors, self.fit, {}, usual_air)
        return self

    @classmethod
    def load(cls, path: StrPath) -> "Recipe":
        """Read a recipe. Relative paths in it count from its folder."""
        recipe = validated(cls, read_toml(Path(path)), path)
        return recipe._with_paths(Path(path).parent.joinpath)

    def _with_paths(self, change: Callable[[Path], Path]) -> "Recipe":
        recipe = self.given(influent=self.influent and change(self.influent))
        if self.excitation.schedule is None:
            return recipe
        return updated(
            recipe, {"excitation": {"schedule": change(self.excitation.schedule)}}, "recipe"
        )

    def given(
        self, seed: int | None = None, influent: StrPath | None = None, benchmark: str | None = None
    ) -> "Recipe":
        """This recipe with whichever of these is given."""
        changes = {"seed": seed, "influent": influent, "benchmark": benchmark}
        return updated(self, {k: v for k, v in changes.items() if v is not None}, "recipe")

    def to_toml(self) -> bytes:
        """Every setting spelt out, so that the file runs from any folder."""
        resolved = self._with_paths(Path.resolve).model_copy(update={"fit": self.fit.resolved()})
        return tomli_w.dumps(resolved.model_dump(mode="json", exclude_none=True)).encode()

    def is_written_in(self, path: Path) -> bool:
        """Whether `to_toml` wrote this file, in a release that may have had fewer settings."""
        stored = read_toml(path)
        as_written = path.read_bytes() == tomli_w.dumps(stored).encode()
        spelt_out = {"format_version", "record", "fit", "validation"} <= stored.keys()
        return as_written and spelt_out and _holds(tomllib.loads(self.to_toml().decode()), stored)


def _holds(table: Any, part: Any) -> bool:
    if isinstance(part, dict):
        return all(key in table and _holds(table[key], value) for key, value in part.items())
    return bool(table == part)
