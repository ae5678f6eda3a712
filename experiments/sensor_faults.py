"""The supervised MPC on the full plant of field.toml, with one fault at a time for three days.

The controller is the product's, whose checks and fallback the exports carry as they are. Its
loads are of another seed than the fitted ones.
"""

import argparse
import copy
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from field_study import AIR, RECIPE, fitted, influent_of

import ident
import plant
from ident.control.controller import Context
from ident.control.laws.economic import EconomicMPC, Settings
from ident.control.operation import Nitrogen, Terms
from ident.support.schema import updated

BEFORE, FAULTY, HEALTHY = 3, 3, 28  # days
DRIFT = 0.2  # of a sensor's range, a day
MOST_FLOW = 65_000.0  # m³/d, the meter's range
# From the true reading, that at the fault's start, the range's top and the days since.
Fault = Callable[[float, float, float, float], float]
FAULTS: dict[str, Fault] = {
    "stuck": lambda y, first, top, days: first,
    "zero": lambda *_: 0.0,
    "top": lambda y, first, top, days: top,
    "missing": lambda *_: np.nan,
    "drift up": lambda y, first, top, days: min(y + DRIFT * top * days, top),
    "drift down": lambda y, first, top, days: max(y - DRIFT * top * days, 0.0),
}


def operated(
    recipe: ident.Recipe,
    calibration: ident.Calibration,
    days: float,
    faults: dict[str, Fault] | None = None,
    ends: float = np.inf,
) -> pd.DataFrame:
    """A row a sample. A fault of an air flow is in what its blower gives, and no meter shows it."""
    assert recipe.air
    simulator = plant.Simulator(
        influent_of(recipe),
        parameters=plant.ASM1(**recipe.asm1),
        sensors=recipe.noise.sensors,
        seed=recipe.seed,
    )
    applied = {name: calibration.operating_point[name] for name in (*AIR, "Q_a")}
    terms = Terms(means=Nitrogen(ammonium=3.0))
    context = Context("", calibration.plant, applied, {}, calibration, terms)
    law, rows, first = EconomicMPC(Settings(supervised=True), context), [], dict[str, float]()
    tops = {name: own.high for name, own in recipe.noise.sensors.items()} | {"Q_in": MOST_FLOW}
    gains = np.array(recipe.air.gains) * (1 - np.array(recipe.air.fouling) / 3)
    gains /= [tank.volume for tank in plant.BSM1.tanks[2:]]
    assert law.supervisor
    for day in np.arange(round(96 * days)) / 96:
        seen = simulator.observe()
        readings = {n: seen.get(f"{n}_sensor", seen[n]) for n in tops} | applied
        active = faults if faults and BEFORE <= day < ends else {}
        first = first if active and first else copy.copy(readings) if active else {}
        for name in active.keys() & tops.keys():
            readings[name] = active[name](readings[name], first[name], tops[name], day - BEFORE)
        applied = {**law.act(day, readings)}
        given = {n: active[n](applied[n], 0, 0, 0) if n in active else applied[n] for n in AIR}
        KLa = dict(zip(("KLa_3", "KLa_4", "KLa_5"), gains * [*given.values()], strict=True))
        simulator.advance(KLa | {"Q_a": applied["Q_a"]})
        said: dict[str, Any] = {"mode": law.supervisor.mode, "alarms": law.supervisor.alarms}
        rows.append({"day": day, **{n: seen[n] for n in tops}, **applied, **said})
    return pd.DataFrame(rows)


def raised(run: pd.DataFrame) -> list[tuple[float, str]]:
    """Each alarm as it begins."""
    earlier = run["alarms"].shift(fill_value="")
    pairs = zip(run["day"], earlier, run["alarms"], strict=True)
    return [(day, text) for day, before, now in pairs for text in now if text not in before]


def outcome(name: str, run: pd.DataFrame, healthy: pd.DataFrame) -> dict[str, float]:
    """The hours until an alarm names the signal, or a blower's probe, where the healthy run has no
    such alarm; and the rise in mean ammonium while the fault lasts."""
    name = name.replace("Q_air", "S_O")
    late = [
        24 * (day - BEFORE)
        for day, own, usual in zip(run["day"], run["alarms"], healthy["alarms"], strict=True)
        if any(name in text and text not in usual for text in own)
    ]
    means = [
        np.average(r["S_NH_5"], weights=r["Q_in"] * (r["day"] >= BEFORE)) for r in (run, healthy)
    ]
    return {"hours": min(late, default=np.inf), "ammonium": means[0] - means[1]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seed", type=int, nargs="?", default=1)
    seed = parser.parse_args().seed
    recipe = ident.Recipe.load(RECIPE)
    calibration, later = fitted(recipe.given(seed))[0], recipe.given(seed + 100)
    stormy = updated(later, {"record": {"weather": "storm"}}, "recipe")
    print("Four healthy weeks with storms:", raised(operated(stormy, calibration, HEALTHY)))
    cases = {(n, k): {n: f} for n in (*recipe.noise.sensors, "Q_in") for k, f in FAULTS.items()}
    cases |= {(name, "at 60 %"): {name: lambda air, *_: 0.6 * air} for name in AIR}
    healthy = operated(later, calibration, BEFORE + FAULTY)
    found = {
        case: outcome(case[0], operated(later, calibration, BEFORE + FAULTY, faults), healthy)
        for case, faults in cases.items()
    }
    table = pd.DataFrame(found).T.unstack().round(2)
    print(table["hours"].to_string(), table["ammonium"].to_string(), sep="\n\n")


if __name__ == "__main__":
    main()
