"""Two real plants, scored on weeks that the fit did not see."""

from pathlib import Path

import pytest

import ident

pytestmark = pytest.mark.long
DATASETS = Path(__file__).parents[2] / "datasets"
NITROGEN = ["S_NO_1", "S_NH_3", "S_NO_6"]


def fitted(description, paths, holdout=0.3):
    description = ident.Description.load(DATASETS / description)
    datasets = ident.read(paths, description, holdout=holdout)
    return ident.fit(datasets, description, holdout=holdout), datasets


def held_out(calibration, datasets, hours=2):
    skipped = 0.7 * (datasets[0].time[-1] - datasets[0].time[0])
    found = ident.validate(calibration, datasets, skip_days=skipped, horizon_hours=hours)
    return found.metrics.set_index("variable")


def test_tilburg_is_forecast_better_than_by_the_regression(reference_data):
    folder = reference_data / "tilburg"
    paths = [*folder.glob("*online*"), *folder.glob("*influent.csv")]
    calibration, datasets = fitted("tilburg/plant.toml", paths)
    rows = ident.validate_fit(calibration, datasets).metrics.query("dataset == 'holdout'")
    assert rows["n"].tolist() == [1440] * 5
    assert rows["r2"].mean() >= 0.25 and rows["r2_forecast"].mean() >= 0.60
    assert rows["r2_regression"].mean() == pytest.approx(0.50, abs=0.02)
    assert calibration.verdict.forecast_grade == "Fair forecast"
    cautions = " ".join(calibration.verdict.cautions)
    assert "S_NH_5 is clipped at about" in cautions
    assert "S_NO_5 hardly moves from 2021-06-16" in cautions


def test_boulder_is_forecast_as_far_as_a_controller_plans(reference_data):
    fit = fitted("boulder/plant.toml", reference_data / "boulder" / "basin3_2019_q1.csv")
    assert held_out(*fit, 8).loc[NITROGEN, "r2_forecast"].mean() >= 0.60
    assert held_out(*fit, 24).loc[NITROGEN, "r2_forecast"].mean() >= 0.52
    air = held_out(*fit).loc[["Q_air_2", "Q_air_3", "Q_air_5"]]
    assert air["r2_forecast"].mean() > air["r2_persistence"].mean()


def test_boulder_fitted_in_winter_follows_may(reference_data):
    folder = reference_data / "boulder"
    calibration, _ = fitted("boulder/plant.toml", folder / "basin3_2019_q1.csv", holdout=0.0)
    may = ident.read(folder / "basin3_2019_may.csv", calibration.description)
    metrics = ident.validate(calibration, may, skip_days=3, horizon_hours=8).metrics
    ammonium = metrics.set_index("variable").loc["S_NH_3"]
    assert abs(ammonium["bias_forecast"]) < 0.5 and abs(ammonium["bias_uncorrected"]) < 1
    assert ammonium["rmse_forecast"] <= 1.3


def test_boulder_with_its_air_as_input_is_told_of_its_loops(reference_data):
    fit = fitted("boulder/plant-air.toml", reference_data / "boulder" / "basin3_2019_q1.csv")
    rows = ident.validate_fit(*fit).metrics.query("dataset == 'holdout'")
    # The oxygen probes are held by loops, and count in no mean.
    assert len(rows) == 6 and rows.set_index("variable")["r2_forecast"][NITROGEN].mean() >= 0.83
    assert rows["r2_regression"].mean() == pytest.approx(0.68, abs=0.02)
    verdict = fit[0].verdict
    assert "S_NO_1 is far off from 2019-01-03" in " ".join(verdict.cautions)
    assert "loop_as_input" in verdict.uses["control"].reasons
