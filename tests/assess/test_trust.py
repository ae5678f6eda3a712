"""What a fit says of its parameters, on data whose truth is known."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from interval_coverage import dataset_with_truth, trial

import ident
from ident.assess.summary import parameter_summary
from ident.models.sludge.record import prepare
from plant import BSM1, Tank
from plant.reduced.batch import BatchSimulator
from plant.reduced.model import converged_readings
from tests.reference_model import NOMINAL

pytestmark = pytest.mark.long

FEW = ("K_NH", "Y_H", "mu_A", "Y_A")


def only(names, values=NOMINAL, **settings):
    fixed = {n: {"fitted": False, "value": values[n]} for n in NOMINAL if n not in names}
    return ident.FitSettings(optimizer="lsq", parameters=fixed, **settings)


@pytest.fixture(scope="module")
def known():
    return dataset_with_truth(1, 6, 0.5)


@pytest.fixture(scope="module")
def studied(known):
    data, truth = known
    settings = only(FEW, truth, bootstrap=40, profiles=True, screening=("morris", "sobol"))
    before = np.random.get_state()[1].tolist()
    calibration = ident.fit(data, settings=settings)
    assert np.random.get_state()[1].tolist() == before
    return calibration


@pytest.mark.parametrize("changes", [{}, {"prior": 0.1, "loss": "soft_l1"}], ids=["plain", "prior"])
def test_intervals_of_determined_parameters_cover_the_truth(changes):
    settings = ident.FitSettings(optimizer="lsq", **changes)
    table = pd.concat(trial(seed, 10, 1, settings) for seed in range(1, 11))
    covered = table.loc[table["verdict"] == "determined", "covered"]
    assert len(covered) > 60 and 0.85 <= covered.mean() < 1


def test_bootstrap_profile_and_jackknife_agree_where_the_model_is_nearly_linear(studied):
    table = parameter_summary(studied).loc[["K_NH", "Y_H", "mu_A"]]
    width = table["high"] - table["low"]
    assert ((table["profile_high"] - table["profile_low"]) / width).between(0.9, 1.1).all()
    assert ((table["bootstrap_high"] - table["bootstrap_low"]) / width).between(0.5, 1.3).all()
    assert table["value"].between(table["bootstrap_low"], table["bootstrap_high"]).all()


def test_a_profile_is_what_a_fit_with_that_parameter_fixed_reaches(known, studied):
    profile = studied.uncertainty.profiles["Y_H"]
    held = ident.fit(
        known[0], settings=only(("K_NH", "mu_A", "Y_A"), known[1] | {"Y_H": profile.values[0]})
    )
    assert profile.costs[0] - studied.cost == pytest.approx(held.cost - studied.cost, rel=0.1)


def test_screening_finds_that_the_nitrifiers_yield_cancels_and_their_rate_does_not(studied):
    found = studied.uncertainty.screening
    for measure in ("morris_mu_star", "sobol_total"):
        assert found[measure]["Y_A"] < 0.1 * found[measure]["mu_A"]
    assert sum(found["sobol_first"].values()) <= 1.05 <= sum(found["sobol_total"].values())


def test_all_of_it_is_stored_and_reported(known, studied, tmp_path):
    studied.save(tmp_path / "parameters.json")
    loaded = ident.Calibration.load(tmp_path / "parameters.json")
    assert loaded == studied and len(loaded.uncertainty.ensemble) == 40
    ident.write_report(loaded, ident.validate(loaded, known[0]), tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(text in page for text in ("not the biology", "block bootstrap", "Screening"))
    assert pd.read_csv(tmp_path / "identifiability.csv")["parameter"].isin(FEW).sum() == 4


def test_the_band_holds_95_percent_of_new_measurements(known, studied):
    data = known[0]
    exact = ident.validate(replace(studied, uncertainty=None), data).predictions
    sensors = list(studied.sensor_means)
    sizes = 0.055 * data.frame[sensors].mean().to_numpy()
    noise = sizes * np.random.default_rng(0).standard_normal((len(exact), 6))
    frame = data.frame.copy()
    frame[sensors] = exact[[f"{name}_model" for name in sensors]].to_numpy() + noise
    metrics = ident.validate(studied, replace(data, frame=frame)).metrics
    assert metrics["in_band"].mean() == pytest.approx(0.95, abs=0.02)
    assert metrics["lag_1"].abs().max() < 0.15
    assert ident.validate(studied, data).metrics["lag_1"].mean() == pytest.approx(0.61, abs=0.06)


def test_the_inner_band_is_the_spread_of_the_ensembles_predictions(known, studied):
    swarm = BatchSimulator(
        BSM1, prepare(known[0].head(0.3), BSM1, "scaled", None).drives, ["S_NH_5"]
    )
    members = studied.uncertainty.ensemble
    spread = np.std([converged_readings(swarm, studied.values | one) for one in members], axis=0)
    doubt = ident.validate(studied, known[0].head(0.3)).comparisons[0].doubt["S_NH_5"]
    assert 0.7 < doubt.mean() / (1.96 * spread.mean()) < 1.6


def test_a_redundant_pair_is_not_determined_and_an_idle_parameter_breaks_nothing(known, tmp_path):
    # At one air flow, gain and saturation make one KLa; without air, a gain does nothing.
    tanks = (Tank(1000), Tank(1000, "air"), Tank(1333, "air-saturating"), *BSM1.tanks[3:])
    rest = {name: value for name, value in BSM1.operating_point.items() if name != "KLa_3"}
    air = {"Q_air_2": 0.0, "Q_air_3": 80_000.0}
    works = replace(BSM1, tanks=tanks, constants={**BSM1.constants, **air}, operating_point=rest)
    recipe = ident.Recipe(record={"days": 6}, excitation={"ranges": {"KLa_5": (40, 240)}})
    data = ident.generate(recipe)
    data = replace(data, frame=data.frame.drop(columns="KLa_3"))
    calibration = ident.fit(data, works, settings=only(("mu_A",), profiles=True, bootstrap=2))
    found = calibration.uncertainty.identifiability
    assert found.verdicts == {
        "mu_A": "determined",
        **dict.fromkeys(("air_gain_2", "air_gain_3", "air_half_3"), "not determined"),
    }
    assert len(found.subset) == 2 and "air_gain_2" not in found.subset
    assert calibration.uncertainty.profiles["air_gain_2"].interval == pytest.approx((0.3, 50))
    ident.write_report(calibration, ident.validate_fit(calibration, data), tmp_path)
    assert "over 1,000,000" in (tmp_path / "report.html").read_text("utf-8")


def test_subset_auto_fits_the_reported_subset_and_resets_what_is_not_determined(known):
    data, settings = known[0], ident.FitSettings(optimizer="lsq")
    everything = ident.fit(data, settings=settings)
    found = ident.fit(data, settings=ident.FitSettings(optimizer="lsq", subset="auto"))
    fitted = [name for name, row in found.parameters.items() if row.fitted]
    assert fitted == list(everything.uncertainty.identifiability.subset) and 5 < len(fitted) < 18
    verdicts = everything.uncertainty.identifiability.verdicts
    for name in set(NOMINAL) - set(fitted):
        assert (
            found.values[name]
            == (everything.values if verdicts[name] == "determined" else NOMINAL)[name]
        )
    assert found.uncertainty.identifiability.collinearity < 15
    assert everything.cost <= found.cost < 1.1 * everything.cost


def test_the_sewer_is_not_fitted_where_the_influent_is_measured():
    recipe = ident.Recipe(record={"days": 1, "measure_composition": True})
    settings = ident.FitSettings(model="extended", optimizer="lsq", iterations=2)
    rows = ident.fit(ident.generate(recipe), settings=settings).parameters
    assert {row.swarm for row in rows.values() if not row.fitted} == {"sewer"}


@pytest.mark.parametrize(
    ("change", "complaint"),
    [({"covariance": [[1.0]]}, "a row and a column"), ({"intervals": {"mu": [1, 2]}}, '"mu"')],
)
def test_a_damaged_uncertainty_is_refused(studied, tmp_path, change, complaint):
    content = json.loads(studied.to_json())
    content["uncertainty"] |= change
    (tmp_path / "p.json").write_text(json.dumps(content))
    with pytest.raises(ident.InputError, match=complaint):
        ident.Calibration.load(tmp_path / "p.json")
