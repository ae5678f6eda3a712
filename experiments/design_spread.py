"""Whether a designed schedule narrows the estimates: repeated noisy fits, beside default steps.

The designs are for BSM1 at nominal values: one keeps ammonium at its usual peak, and one may take
it as high as default steps typically do. Those have the same length, influent and input limits,
but no limit on ammonium. All records get the same noise.
"""

import argparse
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

import ident
from ident.advise.design.result import Design
from ident.data.generation.generate import THESIS_SENSORS
from ident.jobs.fit import parameters_alone
from ident.models.space import position
from ident.support.files import csv_bytes
from ident.support.schema import updated
from plant.layout import BSM1
from plant.parameters import KINETIC
from plant.reduced.batch import BatchSimulator
from plant.reduced.forcing import drive
from plant.reduced.model import converged_readings

SENSORS = list(THESIS_SENSORS)
NOISE = np.array([0.16, 0.11, 0.15, 0.05, 0.48, 0.16])  # g/m³
# The plant is not what the design took it for.
TRUTH = {row.name: row.nominal for row in KINETIC} | {"mu_A": 0.55, "K_OH": 0.25, "k_h": 2.6}


def on_bsm1(design: Design, steps_seed: int | None = None) -> pd.DataFrame:
    """The full plant's noise-free record under the schedule, or under a seed's default steps."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "schedule.csv").write_bytes(csv_bytes(design.schedule))
        Path(folder, "trial.toml").write_text(design.recipe, "utf-8")
        recipe = ident.Recipe.load(Path(folder, "trial.toml"))
        if steps_seed is not None:
            recipe = updated(recipe, {"excitation": {"schedule": None}}, "recipe")
        return ident.generate(recipe, seed=steps_seed).noise_free().frame


def from_model(frame: pd.DataFrame, truth: Mapping[str, float]) -> pd.DataFrame:
    """The record with the reduced model's readings in place of the full plant's."""
    signals = {name: frame[name].to_numpy() for name in BSM1.required}
    driven = drive(BSM1, frame["time"].to_numpy(), signals, BSM1.operating_point or {}, "scaled")
    readings = converged_readings(BatchSimulator(BSM1, [driven], SENSORS), truth)
    return frame.assign(**dict(zip(SENSORS, readings.T, strict=True)))


def spreads(frame: pd.DataFrame, repeats: int, settings: ident.FitSettings) -> np.ndarray:
    """Each estimate's standard deviation, as a share of the way between its bounds."""
    rng, estimates = np.random.default_rng(0), []
    for _ in range(repeats):
        noisy = frame.copy()
        noisy[SENSORS] += NOISE * rng.normal(size=(len(frame), len(SENSORS)))
        rows = parameters_alone(ident.Dataset(noisy), BSM1, settings).parameters.values()
        estimates.append([position(e.value, e.lower, e.upper) for e in rows if e.fitted])
    return np.std(estimates, axis=0, ddof=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=30, help="a third on the full plant")
    parser.add_argument("--influent", type=Path, help="folder of the official files")
    arguments = parser.parse_args()
    noise = dict(zip(SENSORS, NOISE, strict=True))
    records = {}
    for limit in (None, 13.0):
        design = ident.design_experiment(
            influent=arguments.influent, sensors=noise, max_ammonium=limit
        )
        records[f"designed for {design.max_ammonium:g}"] = on_bsm1(design)
        print(design.summary[0])
    records |= {f"default, seed {seed}": on_bsm1(design, seed) for seed in range(1, 4)}
    settings = ident.FitSettings(optimizer="lsq")
    print("Spread in % of the range: geometric mean and root mean square on the reduced model's")
    print("data; root mean square on the full plant's, where some estimates stick to a bound.")
    for name, frame in records.items():
        own = 100 * spreads(from_model(frame, TRUTH), arguments.repeats, settings)
        full = 100 * spreads(frame, max(arguments.repeats // 3, 2), settings)
        figures = np.exp(np.log(own).mean()), np.sqrt((own**2).mean()), np.sqrt((full**2).mean())
        print(f"{name:18}", *(f"{figure:6.2f}" for figure in figures), flush=True)


if __name__ == "__main__":
    main()
