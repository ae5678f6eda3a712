"""The main job on BSM1: generate, fit, and validate on new records of each weather."""

from dataclasses import dataclass, replace

import numpy as np

from ident.assess.comparison import compare
from ident.assess.validation import Validation, after, fit_comparisons, score
from ident.calibrate.calibration import Calibration
from ident.calibrate.fit import Data
from ident.data.dataset import Dataset
from ident.data.generation.generate import simulate_dataset
from ident.data.influent_files import InfluentSource
from ident.jobs.fit import fit_and_validate
from ident.jobs.generate import generate
from ident.jobs.recipe import Recipe
from ident.support.files import StrPath
from ident.support.progress import Listener, Progress, ignore
from ident.support.schema import updated
from plant.errors import InputError
from plant.influent.record import Influent
from plant.threads import mapped

# Of random numbers. The fitted record's is 1.
_STREAMS = {"dry": 2, "rain": 3, "storm": 4, "validation": 5, "constant": 6}


@dataclass(frozen=True, eq=False)
class Experiment:
    """`datasets` holds the noisy "fit" record, and the noise-free validation records."""

    recipe: Recipe
    datasets: dict[str, Dataset]
    calibration: Calibration
    validation: Validation


def _validation_influents(recipe: Recipe) -> dict[str, Influent]:
    source, plan = InfluentSource(recipe.influent), recipe.validation
    if source.is_one_file:
        return {source.own_weather or "validation": source.record("dry", plan.days)}
    return {weather: source.record(weather, plan.days) for weather in plan.weathers}


def run(
    recipe: Recipe | None = None,
    *,
    seed: int | None = None,
    influent: StrPath | None = None,
    checkpoint: StrPath | None = None,
    resume: bool = False,
    scheduler: str | None = None,
    progress: Listener = ignore,
) -> Experiment:
    """Carry out a recipe. `seed` and `influent` overrule its own; the rest are as for `fit`."""
    recipe = (recipe or Recipe()).given(seed, influent)
    if recipe.benchmark != "bsm1":
        raise InputError(
            "benchmark: `run` validates on BSM1's three weathers, which BSM2 does not have. "
            "Use `generate` with this recipe, and then `fit` with its plant.toml."
        )
    influents = _validation_influents(recipe)
    unseen = updated(recipe, {"record": {"days": recipe.validation.days}}, "recipe")

    progress(Progress("simulating BSM1"))
    training = generate(recipe)

    def simulated(name: str) -> Dataset:
        seed = np.random.SeedSequence([recipe.seed, _STREAMS[name]])
        return simulate_dataset(unseen, influents[name], seed, name).noise_free()

    datasets = dict(zip(influents, mapped(simulated, list(influents)), strict=True))

    def validate(calibration: Calibration, fitted: Data) -> Validation:
        skip = recipe.validation.skip_days
        others = mapped(lambda d: compare(calibration, d, after(d, skip)), [*datasets.values()])
        return score(calibration, [*fit_comparisons(calibration, fitted), *others])

    calibration, validation = fit_and_validate(
        training,
        recipe.plant,
        validate,
        settings=recipe.fit,
        seed=recipe.seed,
        checkpoint=checkpoint,
        resume=resume,
        scheduler=scheduler,
        progress=progress,
    )
    datasets = {training.name: training, **datasets}
    sources = validation.metrics["dataset"].map({n: data.source for n, data in datasets.items()})
    validation = replace(validation, metrics=validation.metrics.assign(source=sources))
    return Experiment(recipe, datasets, calibration, validation)
