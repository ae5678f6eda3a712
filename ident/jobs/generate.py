"""A recipe's record of a benchmark plant."""

import numpy as np

from ident.data.dataset import Dataset
from ident.data.generation.generate import influent_for, schedule_for, simulate_dataset
from ident.data.influent_files import BenchmarkName, InfluentSource
from ident.jobs.recipe import Recipe
from ident.support.files import StrPath


def generate(
    recipe: Recipe | None = None,
    *,
    seed: int | None = None,
    influent: StrPath | None = None,
    benchmark: BenchmarkName | None = None,
) -> Dataset:
    """An excited, noisy record of BSM1 or BSM2. The other arguments overrule the recipe's."""
    recipe = (recipe or Recipe()).given(seed, influent, benchmark)
    seeds = np.random.SeedSequence([recipe.seed, 1])
    if recipe.benchmark == "bsm2":
        from ident.data.generation.bsm2 import bsm2_dataset

        return bsm2_dataset(recipe, recipe.influent, recipe.seed, seeds)
    record = influent_for(recipe.record, InfluentSource(recipe.influent), recipe.seed)
    return simulate_dataset(recipe, record, seeds, "fit", schedule_for(recipe))
