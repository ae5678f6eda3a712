"""What the stand-in says the economic MPC saves, beside what it then saves on the full plant.

The full plant of experiments/field.toml lives through its record again. For the last two weeks the
controller runs it, with the settings that the study gave it.
"""

import argparse
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from field_study import AIR, RECIPE, fitted, influent_of

import ident
import plant
from ident.advise.study import LOGGED, SETTLING_DAYS
from ident.control.controller import Context
from ident.control.loop import Loop
from ident.data.generation.field import AERATED
from ident.papers.library import LIBRARY

DAYS = 14


class FieldPlant:
    """Full BSM1 behind air flows, whose diffusers foul as in the record."""

    def __init__(self, recipe: ident.Recipe, truth: pd.DataFrame) -> None:
        self._truth, self.applied = truth, list[dict[str, float]]()
        self.simulator = plant.Simulator(
            influent_of(recipe),
            parameters=plant.ASM1(**recipe.asm1),
            sensors=recipe.noise.sensors,
            seed=recipe.seed,
        )

    def read(self, names: Iterable[str]) -> dict[str, float]:
        return self.simulator.read(names)

    def advance(self, handles: Mapping[str, float]) -> None:
        row = self._truth.iloc[len(self.applied)]
        KLa = {
            f"KLa_{k}": row[f"air_gain_{k}"]
            * handles[f"Q_air_{k}"]
            / plant.BSM1.tanks[k - 1].volume
            for k in AERATED
        }
        self.simulator.advance(KLa | {"Q_a": handles["Q_a"]})
        self.applied.append(dict(handles))


def trial(seed: int, members: int) -> dict[str, float]:
    recipe = ident.Recipe.load(RECIPE).given(seed)
    calibration, dataset, truth = fitted(recipe)
    study = ident.estimate_savings(calibration, dataset, days=DAYS, members=members)
    said = study.results.loc["empc", "aeration"]

    full, first = FieldPlant(recipe, truth), len(truth) - 1 - 96 * DAYS
    for _, logged in truth[[*AIR, "Q_a"]][:first].iterrows():
        full.advance(logged.to_dict())
    handles = study.trajectories[LOGGED][[*AIR, "Q_a"]].mean().to_dict()
    context = Context("", calibration.plant, handles, {}, calibration, study.file, first / 96)
    controller = LIBRARY.built(study.file, context)
    Loop(full, controller, {n: f"{n}_sensor" for n in recipe.noise.sensors}, DAYS).run(DAYS)

    scored = slice(first + round(96 * SETTLING_DAYS), len(truth) - 1)
    air = pd.DataFrame(full.applied)[AIR][scored].to_numpy().sum()
    found = {
        "saved on the stand-in, %": said["saving"],
        "its lowest": said["saving_low"],
        "its highest": said["saving_high"],
        "saved on the full plant, %": 100 - 100 * air / truth[AIR][scored].to_numpy().sum(),
    }
    for title, rows in (("logged", truth[scored]), ("MPC", full.simulator.trajectory()[scored])):
        for name in ("S_NH_5", "S_NO_5"):
            found[f"{name}, {title}"] = float(np.average(rows[name], weights=rows["Q_in"]))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="*", default=[1, 2, 3])
    parser.add_argument("--members", type=int, default=4)
    given = parser.parse_args()
    print(pd.DataFrame({f"seed {s}": trial(s, given.members) for s in given.seeds}).round(2))


if __name__ == "__main__":
    main()
