"""How close a fit and its exported MPC come to the truth behind experiments/looped.toml.

Each seed's record is fitted with the plant.toml that `generate` writes. The last 30 % are held out.
"""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from field_study import fitted, influent_of

import ident
import plant
from ident.control.operation import usual_limits
from ident.data.generation.loops import AIR, OXYGEN, LoopedPlant, tick_minutes
from ident.support.schema import updated

RECIPE = Path(__file__).with_name("looped.toml")
LOWER = 1.0  # g/m³
SAMPLE_MINUTES, DAYS, SETTLING_DAYS = 15, 10, 3
RECYCLE = 55_000.0  # m³/d
CONSTANTS = (0.7, 1.0, 1.4, 2.0, 2.8)  # g/m³


def what_if(
    recipe: ident.Recipe, calibration: ident.Calibration, data: ident.Dataset, truth: pd.DataFrame
) -> dict[str, float]:
    """The changes in mean ammonium, in g/m³, and in air, in %, when all set-points are lower."""
    assert recipe.loops
    lower = (np.array(recipe.loops.setpoints) - LOWER).tolist()
    other = ident.generate(updated(recipe, {"loops": {"setpoints": lower}}, "recipe"))
    before, after = truth.mean(), other.noise_free().frame.mean()
    summary = ident.predict(calibration, data, shift={"oxygen": -LOWER}, members=0).summary
    air = summary.loc[list(AIR)].sum()
    return {
        "ammonium, plant": after["S_NH_5"] - before["S_NH_5"],
        "ammonium, model": summary.loc["S_NH_5", "change"],
        "air, plant": 100 * (after[list(AIR)].sum() / before[list(AIR)].sum() - 1),
        "air, model": 100 * air["change"] / air["logged"],
    }


def eight_hours(calibration: ident.Calibration, data: ident.Dataset) -> dict[str, float]:
    """Of the ammonium, over the held-out days and over the last week of them."""
    found: dict[str, float] = {}
    for title, skipped in (("held out", 0.7 * data.time[-1]), ("last week", data.time[-1] - 7)):
        metrics = ident.validate(calibration, data, skip_days=skipped, horizon_hours=8).metrics
        row = metrics.set_index("variable").loc["S_NH_5"]
        found |= {f"bias, {title}": row["bias_forecast"], f"RMSE, {title}": row["rmse_forecast"]}
    return found


def operated(recipe: ident.Recipe, law: Any, days: int = DAYS) -> tuple[float, float]:
    """Mean ammonium and air of the full plant under its loops, whose set-points `law` gives.

    Its loads are of another seed than the fitted ones, and its nitrifiers and diffusers as they
    were half-way through the record.
    """
    assert recipe.loops and recipe.air and recipe.drift
    mu_A = recipe.asm1["mu_A"] * (1 - recipe.drift.nitrifiers / 2)
    simulator = plant.Simulator(
        influent_of(recipe.given(recipe.seed + 100)),
        parameters=plant.ASM1(**recipe.asm1 | {"mu_A": mu_A}),
        sensors=recipe.noise.sensors,
        sample_minutes=tick_minutes(SAMPLE_MINUTES),
        start=recipe.excitation.start | {"Q_a": RECYCLE},
        seed=recipe.seed,
    )
    looped = LoopedPlant(simulator, recipe.loops, recipe.air, SAMPLE_MINUTES)
    unfouled, rng = 1 - np.array(recipe.air.fouling) / 2, np.random.default_rng(recipe.seed)
    for _ in range(days * 1440 // SAMPLE_MINUTES):
        seen = simulator.observe()
        readings = {name: seen[f"{name}_sensor"] for name in recipe.record.measure}
        air = looped.air * rng.normal(1, recipe.loops.air_noise, len(AIR))
        readings |= dict(zip(AIR, air, strict=True)) | {"Q_in": seen["Q_in"], **simulator.handles}
        looped.advance(law(simulator.time, readings), unfouled)
    rows = simulator.trajectory().query("time >= @SETTLING_DAYS")
    KLa = rows[[name.replace("S_O", "KLa") for name in OXYGEN]].mean().to_numpy()
    volumes = np.array([tank.volume for tank in plant.BSM1.tanks[2:]])
    ammonium = np.average(rows["S_NH_5"], weights=rows["Q_in"])
    return float(ammonium), float((KLa * volumes / (unfouled * recipe.air.gains)).sum())


def exported_mpc(calibration: ident.Calibration, folder: Path, ammonium: float) -> Any:
    """The export's own controller, with the set-points alone as handles and a mean to aim at."""
    handles = {name: usual_limits(calibration)[name] for name in OXYGEN}
    terms = {"handles": handles, "means": {"ammonium": ammonium}, "prices": {"nitrate": 0.0}}
    (folder / "terms.toml").write_text(tomli_w.dumps(terms), "utf-8")
    ident.export_model(calibration, "casadi", folder, controller=folder / "terms.toml")
    sys.path.insert(0, str(folder))
    try:
        module = importlib.import_module("empc")
    finally:
        sys.path.remove(str(folder))
        for path in folder.glob("*.py"):
            sys.modules.pop(path.stem, None)
    controller, about = module.Controller(), module.ABOUT

    def law(day: float, readings: dict[str, float]) -> dict[str, float]:
        signals = [readings[name] for name in (*about["inputs"], *module.MEASURED)]
        u = controller.make_step(day, signals, [readings[name] for name in about["outputs"]])
        if controller.failures:
            raise RuntimeError(f"A solve failed on day {day:g}.")
        return {name: u[about["inputs"].index(name)] for name in OXYGEN}

    return law


def closed_loop(
    recipe: ident.Recipe, calibration: ident.Calibration, days: int = DAYS
) -> dict[str, float]:
    """The MPC beside equal, constant set-points that leave the same mean ammonium."""
    curve = [operated(recipe, lambda *_, v=v: dict.fromkeys(OXYGEN, v), days) for v in CONSTANTS]
    ammonia, airs = np.transpose(curve[::-1])
    with tempfile.TemporaryDirectory() as folder:
        law = exported_mpc(calibration, Path(folder), curve[len(curve) // 2][0])
        ammonium, air = operated(recipe, law, days)
    constant = np.interp(np.log(ammonium), np.log(ammonia), airs, left=np.nan, right=np.nan)
    return {"ammonium under MPC": ammonium, "air saved by MPC, %": 100 * (1 - air / constant)}


def trial(seed: int) -> dict[str, float]:
    recipe = ident.Recipe.load(RECIPE).given(seed)
    calibration, data, truth = fitted(recipe)
    found = what_if(recipe, calibration, data, truth) | eight_hours(calibration, data)
    return found | closed_loop(recipe, calibration)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="*", default=[1, 2, 3])
    found = {f"seed {seed}": trial(seed) for seed in parser.parse_args().seeds}
    print(pd.DataFrame(found).round(3))


if __name__ == "__main__":
    main()
