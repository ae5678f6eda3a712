"""Cautions for records that miss their weather, where a recipe or the benchmark fixes the days."""

from pathlib import Path
from typing import Any

from ident.data.influent_files import InfluentSource
from ident.data.weather import Stretch
from ident.jobs.recipe import Recipe
from plant.bsm1.protocol import DAYS


def missed_in_record(recipe: Recipe) -> list[str]:
    if recipe.benchmark == "bsm2":  # its record is named for no weather
        return []
    source, record = InfluentSource(recipe.influent), recipe.record
    weather = "dry" if source.is_one_file else record.weather  # a file takes the weather's place
    stretch = Stretch(
        source, weather, record.days, seed=recipe.seed if record.move_events else None
    )
    return [f"[record] {caution}" for caution in stretch.cautions()]


def missed_in_validation(recipe: Recipe) -> list[str]:
    source, plan = InfluentSource(recipe.influent), recipe.validation
    weathers: Any = ["dry"] if source.is_one_file else plan.weathers
    stretches = (Stretch(source, weather, plan.days, plan.skip_days) for weather in weathers)
    return [f"[validation] {caution}" for stretch in stretches for caution in stretch.cautions()]


def missed_in_benchmark(
    weather: Any, influent: Path | None, direct: bool = False
) -> tuple[str, ...]:
    if weather == "constant":
        return ()
    unscored = 0.0 if direct else DAYS / 2
    return Stretch(InfluentSource(influent), weather or "dry", DAYS, unscored).cautions()
