"""How close a fit comes to the truth behind experiments/field.toml.

Each seed's record is fitted with the plant.toml that `generate` writes, which has only the layout,
the mean influent and the columns. The last 30 % are held out.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import ident
import plant
from ident.data.generation.field import AERATED, Loads, wandering
from ident.data.generation.generate import influent_for
from ident.data.influent_files import InfluentSource
from ident.jobs.results import dataset_files
from ident.models.sludge.record import prepare
from ident.support.files import write_files
from plant.reduced.batch import BatchSimulator
from plant.reduced.model import converged_readings

RECIPE = Path(__file__).with_name("field.toml")
HOLDOUT, MORE_AIR = 0.3, 1.1
AIR = [f"Q_air_{k}" for k in AERATED]


def influent_of(recipe: ident.Recipe) -> plant.Influent:
    """The one that made the recipe's record."""
    influent = influent_for(recipe.record, InfluentSource(recipe.influent), recipe.seed)
    loading = np.random.default_rng(np.random.SeedSequence([recipe.seed, 1])).spawn(4)[3]
    return wandering(influent, recipe.loads or Loads(), loading)


def effect_on_the_plant(recipe: ident.Recipe, truth: pd.DataFrame) -> float:
    """The change in mean ammonium when the logged inputs are replayed with more air."""
    influent = influent_of(recipe)
    ammonium = []
    for factor in (1.0, MORE_AIR):
        handles = {"Q_a": truth["Q_a"].to_numpy()[:-1]}
        for k in AERATED:
            KLa = truth[f"air_gain_{k}"] * truth[f"Q_air_{k}"] / plant.BSM1.tanks[k - 1].volume
            handles[f"KLa_{k}"] = factor * KLa.to_numpy()[:-1]
        simulator = plant.Simulator(influent, parameters=plant.ASM1(**recipe.asm1))
        ammonium.append(simulator.run(recipe.record.days, **handles)["S_NH_5"])
    if not np.allclose(ammonium[0], truth["S_NH_5"], atol=1e-3):
        raise RuntimeError("The replay does not meet the influent that made the record.")
    return float((ammonium[1] - ammonium[0]).mean())


def effect_on_the_model(calibration: ident.Calibration, dataset: ident.Dataset) -> float:
    """The same for the model's free run."""
    ammonium = []
    for factor in (1.0, MORE_AIR):
        changed = replace(dataset, frame=dataset.frame.assign(**factor * dataset.frame[AIR]))
        drives = prepare(changed, calibration.plant, "scaled", None).drives
        swarm = BatchSimulator(calibration.plant, drives, ["S_NH_5"], calibration.model)
        ammonium.append(converged_readings(swarm, calibration.values).mean())
    return float(ammonium[1] - ammonium[0])


def fitted(recipe: ident.Recipe) -> tuple[ident.Calibration, ident.Dataset, pd.DataFrame]:
    """The fit, its data, and the truth behind them."""
    generated = ident.generate(recipe)
    truth = generated.noise_free().frame
    with tempfile.TemporaryDirectory() as folder:
        write_files(folder, dataset_files(generated, recipe))
        description = ident.Description.load(Path(folder, "plant.toml"))
        (dataset,) = ident.read(Path(folder, "dataset.csv"), description, holdout=HOLDOUT)
    return ident.fit(dataset, description, holdout=HOLDOUT), dataset, truth


def trial(seed: int) -> dict[str, float]:
    recipe = ident.Recipe.load(RECIPE).given(seed)
    calibration, dataset, truth = fitted(recipe)
    validation = ident.validate_fit(calibration, dataset)
    unseen = validation.metrics.query("dataset == 'holdout'")
    seen, estimates = dataset.rows_in(1 - HOLDOUT), validation.estimates
    found = unseen[["r2_forecast", "r2_regression", "r2", "in_forecast_band"]].mean().to_dict()
    found["narrowest_band"] = unseen["in_forecast_band"].min()
    found["widest_band"] = unseen["in_forecast_band"].max()
    for name in (f"air_gain_{k}" for k in AERATED):
        found[f"{name} / true"] = calibration.values[name] / truth[name][:seen].mean()
    loads = pd.concat([estimates["NH_load"], truth["NH_load"]], axis=1)[seen:]
    found["load correlation"] = loads.corr().iloc[0, 1]
    found["of daily means"] = loads.rolling(96).mean().corr().iloc[0, 1]
    found["more air, plant"] = effect_on_the_plant(recipe, truth)
    found["more air, model"] = effect_on_the_model(calibration, dataset)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="*", default=[1, 2, 3])
    print(
        pd.DataFrame({f"seed {seed}": trial(seed) for seed in parser.parse_args().seeds}).round(3)
    )


if __name__ == "__main__":
    main()
