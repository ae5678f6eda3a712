"""How often the 95 % intervals of the determined parameters hold the truth.

The reduced model makes each dataset, under the default experiment's influent and steps for its
seed, with true values drawn from the middle of the box. Each sensor's noise is first-order
autoregressive, and is 5.5 % of its mean. Every fit starts from the nominal values.
"""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import ident
from ident.jobs.fit import parameters_alone
from ident.models.sludge.record import prepare
from ident.models.space import Space
from plant import BSM1
from plant.parameters import KINETIC
from plant.reduced.batch import BatchSimulator
from plant.reduced.model import converged_readings

NOISE, SCATTER = 0.055, 0.08  # of each sensor's mean; of each parameter's range
SPACE = Space(KINETIC)


def dataset_with_truth(seed: int, days: float, hours: float) -> tuple[ident.Dataset, dict]:
    rng = np.random.default_rng([seed, 7])
    inputs = ident.generate(ident.Recipe.model_validate({"record": {"days": days}}), seed=seed)
    sensors = [name for name in inputs.frame if name in BSM1.states]
    truth = SPACE.values(SPACE.point({}) + rng.uniform(-SCATTER, SCATTER, len(KINETIC)))
    drives = prepare(inputs, BSM1, "scaled", None).drives
    exact = converged_readings(BatchSimulator(BSM1, drives, sensors), truth)
    kept = np.exp(-0.25 / hours)
    shocks = rng.standard_normal(exact.shape)
    shocks[1:] *= np.sqrt(1 - kept**2)
    noisy = exact + NOISE * exact.mean(axis=0) * lfilter([1], [1, -kept], shocks, axis=0)
    frame = inputs.frame.assign(**dict(zip(sensors, noisy.T, strict=True)))
    return replace(inputs, frame=frame, truth=None), truth


def trial(seed: int, days: float, hours: float, settings: ident.FitSettings) -> pd.DataFrame:
    """A row a parameter: its verdict, and whether its interval holds the truth."""
    dataset, truth = dataset_with_truth(seed, days, hours)
    found = parameters_alone(dataset, BSM1, settings).uncertainty
    assert found and found.identifiability
    rows = []
    for name in truth:
        verdict = found.identifiability.verdicts[name]
        low, high = found.intervals.get(name, (np.nan, np.nan))
        rows.append((seed, name, verdict, low <= truth[name] <= high))
    return pd.DataFrame(rows, columns=["seed", "parameter", "verdict", "covered"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--days", type=float, default=28.0)
    parser.add_argument("--hours", type=float, default=2.0, help="the noise's correlation time")
    parser.add_argument("--prior", type=float, default=0.0)
    parser.add_argument("--objective", choices=("free-run", "forecast"), default="free-run")
    parser.add_argument("--loss", choices=("squared", "soft_l1"), default="squared")
    given = parser.parse_args()
    settings = ident.FitSettings(
        optimizer="lsq", objective=given.objective, prior=given.prior, loss=given.loss
    )
    seeds = range(given.first_seed, given.first_seed + given.datasets)
    table = pd.concat(trial(seed, given.days, given.hours, settings) for seed in seeds)
    determined = table[table["verdict"] == "determined"]
    for part, key in ((determined, "parameter"), (table, "verdict")):
        print(part.groupby(key)["covered"].agg(cases="size", coverage="mean").round(3), end="\n\n")


if __name__ == "__main__":
    main()
