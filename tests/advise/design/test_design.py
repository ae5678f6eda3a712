import re
from dataclasses import replace
from pathlib import Path

import design_spread
import numpy as np
import pandas as pd
import pytest

import ident
import plant
from ident.jobs.design import design_experiment
from ident.models.uncertainty import Uncertainty

STORED = Path(__file__).parents[2] / "fixtures" / "format-1"
INPUTS = ["KLa_3", "KLa_4", "KLa_5", "Q_a"]
NOISE = dict(zip(design_spread.SENSORS, design_spread.NOISE, strict=True))
NOMINAL = plant.ASM1()._asdict() | {"alpha_3": 0.04}


@pytest.fixture(scope="module")
def design():
    return design_experiment(days=3, at=["06:00", "18:00"], max_ammonium=9, evaluations=40)


@pytest.fixture(scope="module")
def small():
    """BSM1 with three parameters to fit, and each sensor weighted by its noise."""
    fixed = {
        n: {"fitted": False} for n in design_spread.TRUTH if n not in ("K_OH", "K_NO", "eta_g")
    }
    weights = {name: sd**-2 for name, sd in NOISE.items()}
    settings = ident.FitSettings(optimizer="lsq", parameters=fixed, scaling="none", weights=weights)
    frame = ident.generate(ident.Recipe(record={"days": 1})).frame
    return ident.fit(ident.Dataset(design_spread.from_model(frame, NOMINAL)), settings=settings)


@pytest.fixture(scope="module")
def own():
    return ident.Calibration.load(STORED / "plant-parameters.json")


def quick(*arguments, **settings):
    return design_experiment(*arguments, **{"days": 2, "evaluations": 5} | settings)


def bits(design, excitation="no excitation"):
    return design.excitations.set_index("excitation").loc[excitation, "bits"]


def test_the_search_beats_every_candidate_within_the_limits(design):
    ranking = design.excitations
    allowed = ranking[ranking["within_limits"]]
    assert ranking["excitation"][0] == "designed" and allowed["bits"][0] > allowed["bits"][1]
    assert {"default excitation", "no excitation"} < set(ranking["excitation"])
    assert (ranking["within_limits"] == (ranking["peak_ammonium"] <= 9)).all()


def test_the_schedule_is_round_within_limits_and_ends_at_the_usual_values(design):
    steps, last = design.schedule.iloc[:-1], design.schedule.iloc[-1]
    assert set(steps["clock"]) <= {"06:00", "18:00"}
    assert set(steps["KLa_5 (1/d)"]) <= set(range(40, 241, 20))
    assert set(steps["Q_a (m³/d)"]) <= set(range(20000, 90001, 5000))
    assert last.tolist() == [3, "06:00", 240, 240, 84, 55300]


def test_the_written_schedule_keeps_the_limit_on_the_full_plant(design):
    frame = design_spread.on_bsm1(design)
    simulator = plant.Simulator(plant.synthetic_influent("dry", 3))
    effluent = simulator.run(**{name: frame[name].to_numpy()[:-1] for name in INPUTS})["S_NH_e"]
    assert 8 < effluent.max() <= 9
    assert design.excitations["peak_ammonium"][0] == pytest.approx(effluent.max())


@pytest.mark.long
def test_a_design_narrows_the_estimates_of_repeated_noisy_fits_as_foreseen(small):
    shifts = ["00:00", "08:00", "16:00"]
    design = quick(small, days=3, at=shifts, max_ammonium=30, sensors=NOISE, evaluations=100)
    designed, default = (
        design_spread.spreads(design_spread.from_model(frame, NOMINAL), 40, small.settings)
        for frame in (design_spread.on_bsm1(design), design_spread.on_bsm1(design, 1))
    )
    assert np.prod(designed / default) ** (1 / 3) < 0.8
    foreseen = design.precision["sd_designed"] / design.precision["sd_bounds"] / np.sqrt(12)
    assert np.prod(designed / foreseen) ** (1 / 3) == pytest.approx(1, abs=0.3)


def test_a_limit_out_of_reach_is_refused_with_one_that_is_not(small):
    with pytest.raises(ident.InputError, match="lowest peak found") as refusal:
        quick(small, max_ammonium=0.1)
    lowest = float(re.search(r"found is ([\d.]+)", str(refusal.value))[1])
    assert quick(small, max_ammonium=lowest).excitations["peak_ammonium"][0] <= lowest


def test_a_limit_on_the_daily_mean_is_judged_on_that_mean(small):
    forecast = quick(small, days=3, average_hours=24).forecast
    mean = forecast["S_NH_5"].rolling(96).mean()
    assert forecast["ammonium_designed"][95:].to_numpy() == pytest.approx(mean[95:].to_numpy())


def test_noise_costs_information_and_an_added_sensor_gives_what_its_rank_says(small):
    held = {"limits": {"KLa_5": (200, 200)}, "evaluations": 0}
    plain = quick(small, **held)
    assert bits(quick(small, sensors={"S_NO_2": 5.0}, **held)) < bits(plain) - 0.5
    best = plain.sensors.iloc[0]
    added = quick(small, sensors={best["sensor"]: None}, **held)
    assert bits(added, "designed") - bits(plain, "designed") == pytest.approx(best["bits"])


def test_the_extended_model_stays_defined_with_parameters_that_dry_weather_hides():
    precision = quick(model="extended", limits={"KLa_5": (40, 240)}).precision.set_index(
        "parameter"
    )
    share = precision["sd_designed"] / precision["sd_bounds"]
    assert share["flush_flow"] > 0.9 and share["K_OA"] < 0.3


def test_a_seed_fixes_the_design(small):
    first, again = (quick(small, days=3, seed=5).excitations for _ in range(2))
    assert first.equals(again)


def test_an_ensemble_gives_the_range_of_the_peak(small):
    members = tuple({"K_OH": factor * small.values["K_OH"]} for factor in (0.3, 1, 3))
    found = quick(replace(small, uncertainty=Uncertainty(intervals={}, ensemble=members)))
    low, high = map(float, re.search(r"between (\S+) and (\S+) g", found.notes[-1]).groups())
    assert low < found.excitations["peak_ammonium"][0] < high


def test_the_last_whole_days_of_the_data_are_the_influent_in_local_time(own):
    clock = pd.date_range("2025-01-05 13:00", "2025-01-09 10:00", freq="15min", tz="Etc/GMT-2")
    flow = own.operating_point["Q_in"] + 10 * clock.hour + clock.day
    flow = np.where((clock.day == 8) & (clock.hour >= 6) & (clock.hour < 18), np.nan, flow)
    frame = pd.DataFrame({"time": clock.tz_convert("UTC"), **own.operating_point})
    data = ident.Dataset(frame.assign(Q_in=flow, **own.sensor_means))
    local = replace(own, reading=own.reading.given({"timezone": "Etc/GMT-2"}))
    found = quick(local, data, max_ammonium=50)
    added = found.forecast["Q_in"] - own.operating_point["Q_in"]
    assert added[[0, 12, 96 + 12, 96 + 48]].tolist() == pytest.approx([7, 37, 38, 127])
    assert "2 days from Tuesday 2025-01-07" in found.assumptions["Influent"]
    assert "over a fifth" in found.notes[0] and not found.recipe


def test_limits_in_any_unit_give_round_values_in_the_operators(own):
    for limit, heading in (((200, 300, "L/s"), "Q_a (L/s)"), ((17000, 26000), "Q_a (m³/h)")):
        found = quick(own, days=4, limits={"Q_a": limit}, max_ammonium=50)
        assert (found.schedule[heading][:-1] % 10 == 0).all()
        assert found.forecast["Q_a"][32:].between(17000, 26000).all()
    assert "not yours" in found.notes[0]


def test_a_replay_of_moving_inputs_is_not_called_no_excitation(small, storm):
    found = quick(small, storm, max_ammonium=40)
    assert bits(found, "logged inputs") > bits(found, "no excitation")
    assert "as logged" in found.summary[0] and "without any" not in found.summary[0]

    last_days = storm.frame[storm.frame["time"].between(1, 3, "left")]
    held = ident.Dataset(storm.frame.assign(**last_days[INPUTS].mean()))
    calm = quick(small, held, max_ammonium=40, sensors=dict(NOISE))
    assert "logged inputs" not in set(calm.excitations["excitation"])
    moving = quick(small, storm, max_ammonium=40, sensors=dict(NOISE))
    assert bits(moving, "no excitation") == pytest.approx(bits(calm, "no excitation"), abs=0.01)
