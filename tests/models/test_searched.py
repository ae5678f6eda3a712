"""A family that states only equations, parameters and bounds gets the whole fit."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import ident
from ident.models import families

TRUTH = {"uptake": 900.0, "K_O": 0.6}


@pytest.fixture(autouse=True)
def toy_family(monkeypatch):
    manual, names = (Path(__file__).parents[2] / "docs/architecture.md").read_text("utf-8"), {}
    exec(re.findall(r"```python\n(.*?)```", manual, re.S)[1], names)
    monkeypatch.setitem(families.FAMILIES, "uptake", names["Uptake"])


@pytest.fixture(scope="module")
def record():
    rng, time = np.random.default_rng(1), np.arange(289) / 96
    KLa, oxygen = rng.uniform(60, 240, 25).repeat(12)[: len(time)], [2.0]
    for held in KLa[:-1]:

        def slope(_, x, held=held):
            return held * (8 - x) - TRUTH["uptake"] * x / (TRUTH["K_O"] + x)

        oxygen.append(solve_ivp(slope, (0, 1 / 96), oxygen[-1:], "Radau", rtol=1e-8).y[0, -1])
    noisy = oxygen + rng.normal(0, 0.05, len(time))
    return ident.Dataset(pd.DataFrame({"time": time, "KLa_1": KLa, "S_O_1": noisy}))


def test_the_swarms_and_the_polish_find_the_truth_within_their_intervals(record, tmp_path):
    settings = ident.FitSettings(model="uptake", evaluations=200, bootstrap=2)
    found = ident.fit(record, settings=settings)
    assert [stage.method for stage in found.stages] == ["cooperative PSO", "least squares"]
    for name, truth in TRUTH.items():
        low, high = found.uncertainty.intervals[name]
        assert 0.85 * truth < low < truth < high < 1.15 * truth
    found.save(tmp_path / "parameters.json")
    assert ident.Calibration.load(tmp_path / "parameters.json") == found
    validation = ident.validate(found, record)
    assert validation.metrics["r2"].item() > 0.98
    ident.write_report(found, validation, tmp_path / "report")


def test_its_parameters_can_be_fixed_and_are_known_by_name(record):
    fixed = {"K_O": {"value": 0.3, "fitted": False}}
    settings = ident.FitSettings(model="uptake", optimizer="lsq", parameters=fixed)
    found = ident.fit(record, settings=settings)
    assert found.values["K_O"] == 0.3 and found.values["uptake"] < TRUTH["uptake"]
    with pytest.raises(ident.InputError, match='no "mu_A"'):
        ident.fit(record, settings=ident.FitSettings(model="uptake", parameters={"mu_A": {}}))
