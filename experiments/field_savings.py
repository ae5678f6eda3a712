"""What a study says is saved at equal effluent, beside what is then saved on the full plant.

The full plant of field.toml, whose handle is the air, or of looped.toml, whose handle is the
oxygen, lives through its record again. For the last two weeks each of the study's ways runs it, at
several levels of ammonium.
"""

import argparse
import copy
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from field_study import AIR, fitted, influent_of

import ident
import plant
from ident.advise.baselines import Cascade
from ident.advise.comparison import LEVELS, PI_LEVELS, studies_of
from ident.advise.equal_effluent import savings_at
from ident.advise.outcomes import Savings
from ident.advise.study import SETTLING_DAYS
from ident.control.loop import Loop
from ident.control.operation import Prices
from ident.control.plants.replay import ROW_MINUTES, TICKS, Replay
from ident.control.plants.stand_in import TICK_MINUTES
from ident.data.generation.field import AERATED
from ident.data.generation.loops import LoopedPlant
from ident.papers.library import LIBRARY

DAYS = 14
KLA = [f"KLa_{k}" for k in AERATED]
VOLUMES = np.array([plant.BSM1.tanks[k - 1].volume for k in AERATED])


class FieldPlant:
    """Full BSM1 behind air flows or oxygen loops. Its diffusers foul, and its nitrifiers slow down,
    as in the record. It has lived through all of that but the last `days`."""

    def __init__(self, recipe: ident.Recipe, truth: pd.DataFrame, days: float = DAYS) -> None:
        self._recipe, self._rows, self._ticks = recipe, len(truth) - 1, 0
        self._gains = truth[[f"air_gain_{k}" for k in AERATED]].to_numpy()
        self.simulator = plant.Simulator(
            influent_of(recipe),
            parameters=plant.ASM1(**recipe.asm1),
            sensors=recipe.noise.sensors,
            sample_minutes=TICK_MINUTES,
            start=recipe.excitation.start,
            seed=recipe.seed,
        )
        self.minutes: float = ROW_MINUTES
        self._looped, self._rng = None, np.random.default_rng(recipe.seed)
        self._first = self._rows - round(96 * days)
        for logged in truth[[*AIR, "Q_a"]][: self._first].to_dict("records"):
            self.advance(logged)
        if recipe.loops and recipe.air:
            self._looped = LoopedPlant(self.simulator, recipe.loops, recipe.air, TICK_MINUTES)
        self.scored = slice(self._first + round(96 * SETTLING_DAYS), self._rows)

    def read(self, names: Iterable[str]) -> dict[str, float]:
        sensed, air = self._recipe.noise.sensors, self._air
        if self._looped and self._recipe.loops:
            air = self._looped.air * self._rng.normal(1, self._recipe.loops.air_noise, len(AIR))
        sources = {n: f"{n}_sensor" if n in sensed else n for n in names}
        seen = self.simulator.handles | dict(zip(AIR, air, strict=True))
        seen |= self.simulator.read([name for name in sources.values() if name not in seen])
        return {name: seen[source] for name, source in sources.items()}

    def advance(self, handles: Mapping[str, float]) -> None:
        row = self._ticks // TICKS
        if drift := self._recipe.drift:
            mu_A = self._recipe.asm1["mu_A"] * (1 - drift.nitrifiers * row / self._rows)
            self.simulator.parameters = self.simulator.parameters._replace(mu_A=mu_A)
        for _ in range(round(self.minutes / TICK_MINUTES)):
            if self._looped:
                self._looped.advance(handles, self._gains[row] / self._gains[0])
            else:
                self._air = np.array([handles[name] for name in AIR])
                KLa = dict(zip(KLA, self._gains[row] * self._air / VOLUMES, strict=True))
                self.simulator.advance(KLa | {"Q_a": handles["Q_a"]})
            self._ticks += 1

    def figures(self) -> dict[str, float]:
        rows = self.simulator.trajectory()[TICKS * self.scored.start : TICKS * self.scored.stop]
        gains = self._gains[self.scored].repeat(TICKS, axis=0)
        return figures(rows, rows[KLA].to_numpy() * VOLUMES / gains)


def figures(rows: pd.DataFrame, air: np.ndarray) -> dict[str, float]:
    prices = Prices()
    found = {"aeration": prices.air * air.sum(axis=1).mean()}
    found["pumping"] = prices.pumping * rows["Q_a"].mean()
    found["energy"] = found["cost"] = found["aeration"] + found["pumping"]
    found["ammonium"] = np.average(rows["S_NH_5"], weights=rows["Q_in"])
    found["total"] = found["ammonium"] + np.average(rows["S_NO_5"], weights=rows["Q_in"])
    return found


def true_curves(
    recipe: ident.Recipe, truth: pd.DataFrame, said: Savings, days: float = DAYS
) -> dict[str, pd.DataFrame]:
    """The figures of the log, and of each way at each level."""
    before, calibration = FieldPlant(recipe, truth, days), said.calibration
    replay = Replay(calibration, said.dataset, days=days)
    (study,) = studies_of(calibration, [replay], said.file)
    logged = truth[before.scored]
    found = {"logged": [figures(logged, logged[AIR].to_numpy())]}
    for title, settings in said.settings.items():
        for level in PI_LEVELS[1:-1]:
            full, row = copy.deepcopy(before), study.scheme.at_level(settings, level)
            policy = Cascade(study.scheme, pd.DataFrame([row]))
            full.minutes = policy.minutes
            for _ in range(round(days * 1440 / policy.minutes)):
                seen = full.read([*recipe.noise.sensors, *AIR])
                moved = policy.act(0.0, {name: np.array([v]) for name, v in seen.items()})
                full.advance({name: float(own[0]) for name, own in moved.items()})
            found.setdefault(title, []).append(full.figures())
    for level in LEVELS if said.controller else ():
        full, file = copy.deepcopy(before), study.as_logged(level)
        Loop(full, LIBRARY.built(file, replace(study.context, operation=file)), {}, days).run(days)
        found.setdefault(said.asked, []).append(full.figures())
    return {title: pd.DataFrame(runs) for title, runs in found.items()}


def verdicts(said: Savings, curves: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Aeration saved, in %."""
    logged = curves["logged"].iloc[0].to_dict()
    found = said.results.xs("aeration", level="figure").loc[:, "saving":].drop("logged")
    true = {title: savings_at(curve, logged)["aeration"] for title, curve in curves.items()}
    return found.assign(true=pd.Series(true))


def trial(name: str, seed: int) -> pd.DataFrame:
    recipe = ident.Recipe.load(Path(__file__).with_name(f"{name}.toml")).given(seed)
    calibration, dataset, truth = fitted(recipe)
    said = ident.estimate_savings(calibration, dataset, days=DAYS)
    return verdicts(said, true_curves(recipe, truth, said))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="*", default=[1, 2, 3, 4, 5])
    trials = {(n, s): trial(n, s) for n in ("field", "looped") for s in parser.parse_args().seeds}
    found = pd.concat(trials, names=["plant", "seed"])
    found["held"] = found["true"].between(found["saving_low"], found["saving_high"])
    found["width"] = found["saving_high"] - found["saving_low"]
    print(found.round(1).to_string())
    print(found.groupby("controller").agg({"held": "sum", "width": "median"}).round(1))


if __name__ == "__main__":
    main()
