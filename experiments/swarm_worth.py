"""How often the swarms lead the polish to a deeper valley, from the nominal start and poor ones.

Each plant is fitted to forecast, on the first two weeks of its record. A poor start has the
parameters of the wide search anywhere between their bounds.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import ident
from ident.calibrate.pipeline import Pipeline
from ident.calibrate.problem import Problem
from ident.calibrate.search import AGREEMENT
from ident.models.sludge.setup import SludgeSetup
from ident.support.progress import ignore

ROOT, DAYS, POOR_STARTS = Path(__file__).parents[1], 14, 3
EFFORTS = {"none": ("lsq", 1), "short": ("cpso+lsq", 9600), "whole lap": ("cpso+lsq", 240_000)}


def setups(data: Path | None) -> Iterator[tuple[str, SludgeSetup]]:
    files = {"field": [ROOT / "datasets" / "field" / "export.csv"]}
    if data:
        files["tilburg"] = [*data.glob("tilburg/*online*"), *data.glob("tilburg/*influent.csv")]
        files["boulder"] = [data / "boulder" / "basin3_2019_q1.csv"]
    for name, paths in files.items():
        own = ident.Description.load(ROOT / "datasets" / name / "plant.toml")
        (record,) = ident.read(paths, own)
        head = record.head(DAYS / np.ptp(record.time))
        yield name, SludgeSetup([head], own.plant, own.fit, {}, own.reading)


def runs(name: str, setup: SludgeSetup) -> Iterator[dict[str, object]]:
    problem = Problem(setup, setup.objective())
    for k in range(1 + POOR_STARTS):
        start, wide = problem.space.point({}), problem.space.wide
        start[wide] = np.random.default_rng(k).random(len(wide)) if k else start[wide]
        for effort, (optimizer, evaluations) in EFFORTS.items():
            changes = {"optimizer": optimizer, "evaluations": evaluations}
            pipeline = Pipeline(problem, setup.settings.model_copy(update=changes), ignore)
            began = time.perf_counter()
            cost = pipeline.run(start, np.random.default_rng(1)).cost
            seconds = time.perf_counter() - began
            yield {"plant": name, "start": k, "swarms": effort, "cost": cost, "seconds": seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder of reference data")
    found = pd.DataFrame(row for own in setups(parser.parse_args().data) for row in runs(*own))
    found["excess"] = found["cost"] / found.groupby("plant")["cost"].transform("min") - 1
    found["at best"] = found["excess"] <= AGREEMENT
    print((100 * found.pivot(index=["plant", "start"], columns="swarms", values="excess")).round(1))
    print(found.groupby("swarms").agg({"at best": "sum", "excess": "max", "seconds": "mean"}))


if __name__ == "__main__":
    main()
