"""The exported estimators are the product's, and their loops leave no offset."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ident
from plant.tuning import Probe
from tests.export import cases
from tests.export.cases import FIXTURES, FORECAST_CASES, worst
from tests.export.consumers import C, Casadi, Octave, about, example_output, module
from tests.export.estimators import ESTIMATORS, started

pytestmark = [
    pytest.mark.long,
    pytest.mark.filterwarnings("ignore:\\s*casadi:FutureWarning", "ignore:The verdict"),
]

RECORDS = ("forecast", "looped", "free-run", "stored", "stored-extended")


def spoilt(dataset, calibration, rows):
    """The first rows, with missing and spiking readings, a missing input and a missing row."""
    frame, sensors = dataset.frame.iloc[:rows].copy(), list(calibration.sensor_means)
    frame.loc[5:12, sensors[-1]] = frame.loc[::7, sensors[1]] = frame.loc[14:16, "Q_a"] = np.nan
    frame.loc[0, "Q_in"] = frame.loc[22, "Q_in"] = np.nan
    frame.loc[9, sensors[0]], frame.loc[17, sensors[1]] = 500.0, -3.0
    return replace(dataset, frame=frame.drop(index=3).reset_index(drop=True), truth=None)


def at_once(calibration):
    """So that `validate` takes a short record."""
    return replace(
        calibration, settings=calibration.settings.model_copy(update={"warm_up_days": 0})
    )


@pytest.fixture(scope="session")
def record(request):
    @functools.cache
    def made(name, rows):
        if name == "forecast":
            field = request.getfixturevalue("field")
            calibration, dataset = field.calibration, field.dataset
            # Ranges that these rows reach, at both ends.
            low, high = dataset.frame["S_O_4"][:rows].quantile([0.3, 0.7])
            assert calibration.estimator.corrections
            probes = calibration.estimator.probes | {"S_O_4": Probe(0.5, low, high)}
            calibration = replace(
                calibration, estimator=replace(calibration.estimator, probes=probes)
            )
        elif name == "looped":
            looped = request.getfixturevalue("looped")
            calibration, dataset = looped.calibration, looped.dataset
        elif name == "free-run":
            calibration, dataset = map(request.getfixturevalue, ("calibration", "storm"))
        else:
            file, data = (
                ("plant", "export.csv") if name == "stored" else ("extended", "dataset.csv")
            )
            calibration = ident.Calibration.load(FIXTURES / f"{file}-parameters.json")
            (dataset,) = ident.read(FIXTURES / data, calibration.description)
        dataset, calibration = spoilt(dataset, calibration, rows), at_once(calibration)
        return calibration, dataset, ident.validate(calibration, dataset)

    return made


@pytest.mark.parametrize(
    ("name", "format", "rows"),
    [
        *((name, format, 130) for name in RECORDS for format in ("casadi", "c")),
        ("forecast", "do-mpc", 130),
        ("stored", "do-mpc", 130),
        ("forecast", "matlab", 30),
        *(pytest.param(name, "matlab", 130, marks=pytest.mark.long) for name in RECORDS),
    ],
)
def test_row_by_row_it_equals_validate(record, name, format, rows, tmp_path, record_property):
    calibration, dataset, batch = record(name, rows)
    ident.export_model(calibration, format, tmp_path)
    model, time, frame = about(tmp_path), dataset.time, dataset.frame
    signals = [n for n in model["inputs"] + model["disturbances"] if n in frame]
    ahead = round(2 / 24 / np.median(np.diff(time)))
    origins = [12, len(time) - ahead - 1]
    columns = (frame[names].to_numpy() for names in (signals, model["outputs"]))
    estimates, forecasts, bands = ESTIMATORS[format](
        tmp_path, time, calibration.week_clock(dataset), *columns, origins, ahead
    )
    expected = batch.estimates.drop(columns="time")
    due = batch.predictions.loc[np.add(origins, ahead), [f"{n}_forecast" for n in model["outputs"]]]
    errors = [worst(estimates, expected.to_numpy()), worst(forecasts[:, -1], due.to_numpy())]
    record_property("error", float(np.max(errors)))
    assert model["estimates"] == list(expected) and np.max(errors) < 1e-7
    past = batch.comparisons[0].hindcast.at_horizon
    np.testing.assert_allclose(bands[:, -1], past.band[np.isin(past.origins, origins)], 1e-7)


@pytest.fixture(scope="session")
def fitted(field, tmp_path_factory):
    """The field fit's casadi export."""
    folder = tmp_path_factory.mktemp("field")
    ident.export_model(field.calibration, "casadi", folder)
    return folder


def fed(calibration, dataset, folder, rows):
    exported, product = module(folder, "estimator"), ident.Estimator(calibration)
    estimator = exported.Estimator()
    for time, row in zip(dataset.time[:rows], dataset.frame.to_dict("records"), strict=False):
        estimator.update(time, *exported.from_tags(row))
        product.update(time, row)
    return estimator, product


def test_at_any_lead_the_forecast_is_that_of_the_estimator_in_service(field, fitted):
    estimator, product = fed(field.calibration, field.dataset, fitted, 110)
    ahead = np.array([0.1, 0.25, 0.7, 3, 11, 24, 30]) / 24
    expected = product.forecast({"time": estimator.time + ahead})
    y, band = estimator.forecast(ahead)
    for j, name in enumerate(about(fitted)["outputs"]):
        assert y[:, j] == pytest.approx(expected[name].to_numpy(), rel=1e-7)
        assert (y + band)[:, j] == pytest.approx(expected[f"{name}_high"].to_numpy(), rel=1e-7)


def test_the_augmented_model_predicts_what_the_estimator_forecasts(
    field, tmp_path, record_property
):
    physical = replace(field.calibration.estimator, corrections={})
    calibration = replace(field.calibration, estimator=physical)
    ident.export_model(calibration, "casadi", tmp_path, sample_minutes=5)
    estimator, product = fed(calibration, field.dataset, tmp_path, 70)  # no habit is known yet
    tool, weekly = Casadi(tmp_path, "augmented_"), module(tmp_path, "week")
    model, row = tool.about, field.dataset.frame.iloc[69]
    times = estimator.time + np.arange(49) * model["sample_time"]
    d = np.transpose([weekly.disturbances(t, [row["Q_in"]]) for t in (times[1:] + times[:-1]) / 2])
    held = (row[model["inputs"]].to_numpy(), d, model["p"])
    found = tool.output(tool.step.mapaccum(48)(estimator.x, *held), *held).full().T
    found[:, -1] = found[:, -1].clip(max=model["sensor_ranges"]["S_NH_5"][1])
    expected = product.forecast({"time": times[1:]})[model["outputs"]].to_numpy()
    record_property("error", float(worst(found, expected)))
    assert abs(estimator.x - model["x0"])[len(about(tmp_path)["x0"]) :].max() > 0.05
    assert worst(found, expected) < 0.005


def test_influent_nitrate_behind_a_storage_is_the_same_in_batch_and_row_by_row(exported):
    calibration = at_once(FORECAST_CASES["clashing"]())
    frame = pd.DataFrame({"time": np.arange(20) / 96, "Q_in": 9e3 + 1e3 * np.arange(20)})
    frame = frame.assign(T=14.0, S_NH_3=1 + frame["time"])
    expected = ident.validate(calibration, ident.Dataset(frame)).estimates.iloc[-1]
    own = module(exported("clashing", "casadi"), "estimator")
    estimator, product = own.Estimator(), ident.Estimator(calibration)
    for row in frame.to_dict("records"):
        signals = [row.get(name) for name in own.SIGNALS]
        estimator.update(row["time"], signals, [None, None, row["S_NH_3"]])
        product.update(row["time"], row)
    for found in (estimator.estimates, product.state.to_dict()):
        assert found == pytest.approx(expected.drop("time").to_dict(), rel=1e-7)


BAD_ROWS = [(0.0, 1.0), (np.nan, 1.0), (1e6, 1.0), (0.01, -1.0), (0.01, 1e6)]  # time, flows' share


def test_a_bad_row_is_refused_and_changes_nothing(exported):
    tool, estimator = C(exported("bsm1", "c")), module(exported("bsm1", "casadi"), "estimator")
    signals, y = np.array(tool.about["u0"] + tool.about["d0"]), tool.about["y0"]
    in_c, in_python = started(tool), estimator.Estimator()
    assert tool.call("estimator_update", in_c, 0.0, 0.0, signals, y) == 0
    in_python.update(0.0, signals, y)
    before = in_c.copy(), in_python.saved()
    for time, share in BAD_ROWS:
        assert tool.call("estimator_update", in_c, time, time, share * signals, y) == 1
        with pytest.raises(ValueError, match=r"time|signals"):
            in_python.update(time, share * signals, y)
    assert tool.call("estimator_apply", in_c, -signals) == 1
    with pytest.raises(ValueError, match="y: give"):
        in_python.update(1.0, signals, y[1:])
    assert (in_c == before[0]).all() and in_python.saved() == before[1]
    with pytest.raises(ValueError, match="another model"):
        module(exported("works", "casadi"), "estimator").Estimator(saved=before[1])
    script = """s = [m.u0; m.d0]; e = wwtp_update(wwtp_estimator(), 0, s, m.y0); refused = {};
        for row = bad'
            try wwtp_update(e, row(1), row(2) * s, m.y0); catch fault
                refused{end + 1} = fault.identifier;
            end
        end; clear fault"""
    refused = Octave(exported("bsm1", "matlab")).evaluate(script, bad=BAD_ROWS)["refused"]
    assert list(refused) == ["wwtp:time"] * 3 + ["wwtp:signals"] * 2


def test_offset_free_it_predicts_a_steady_plant_that_differs_from_the_model(
    exported, record_property
):
    folder = exported("works", "casadi")
    tool, plant = Casadi(folder, "augmented_"), cases.CASES["works"]()
    model, held = tool.about, (tool.about["u0"], tool.about["d0"], tool.about["p"])
    other = replace(plant.reduced_model(), parameters=plant.values | {"NH_factor": 1.15})
    point = plant.operating_point | {"Q_air_2": 0.8 * plant.operating_point["Q_air_2"]}
    y = other.steady_state(point)[[other.states.index(name) for name in model["outputs"]]]
    errors = []
    for offset_free in (False, True):
        estimator = module(folder, "estimator").Estimator(offset_free)
        for row in range(3 * 96):
            estimator.update(row / 96, model["u0"] + model["d0"], y)
        predicted = tool.output(tool.step.mapaccum(2)(estimator.x, *held), *held).full().T
        errors.append(worst(predicted, y))
    record_property("error", list(map(float, errors)))
    assert errors[1] < 0.01 and errors[0] > 0.05


def printed(format, folder):
    heading, *rows = (line.split() for line in example_output(folder, format).splitlines())
    return pd.DataFrame(rows, columns=heading, dtype=float).set_index("minute")


@pytest.mark.parametrize(
    "format",
    ["c", "casadi", "do-mpc", "linear", pytest.param("matlab", marks=pytest.mark.long)],
)
def test_the_example_regulates_a_plant_that_differs_from_the_model(
    exported, format, record_property
):
    folder = exported("patterned", format, 15)
    found, sensors = printed(format, folder).loc[120:], ["S_O_2", "S_O_3"]
    aims = about(folder)["y0"][1:3]
    plant = module(exported("patterned", "casadi", 15), "stand_in").StandIn()
    left_alone = [plant.step(about(folder)["u0"]) or plant.y[1:3] for _ in range(7 + len(found))][
        7:
    ]
    share = abs(found[sensors] - aims).mean() / abs(np.subtract(left_alone, aims)).mean(axis=0)
    record_property("error", float(share.max()))
    assert share.max() < 0.25


def test_the_kalman_gain_is_python_controls_and_leaves_no_offset(field, tmp_path):
    import control

    ident.export_model(field.calibration, "linear", tmp_path)
    m = dict(np.load(tmp_path / "linear.npz"))
    size, plain = len(m["xe0"]), len(m["x0"])
    predictor, _, poles = control.dlqe(m["Ae"], np.eye(size), m["Ce"], m["Qe"], m["Re"])
    np.testing.assert_allclose(m["Ae"] @ m["L"], predictor, 1e-5, 1e-8)
    np.testing.assert_allclose(m["Ae"][:plain, :plain], m["Ad"], 1e-6, 1e-9)
    np.testing.assert_allclose(m["Be"][:plain], m["Bd"], 1e-6, 1e-12)
    # Under any constant readings, the prediction settles on them.
    settled = np.linalg.solve(np.eye(size) - m["Ae"] + predictor @ m["Ce"], predictor)
    assert abs(poles).max() < 1
    np.testing.assert_allclose(m["Ce"] @ settled, np.eye(6), atol=1e-6)

    # The filter expects innovations of the size that the fit's estimator met.
    past = ident.validate(field.calibration, field.dataset, horizon_hours=0.25).predictions[96:]
    met = [(past[name] - past[f"{name}_forecast"]).std() for name in m["outputs"]]
    P = control.dlqe(m["Ae"], np.eye(size), m["Ce"], m["Qe"], m["Re"])[1]
    ratio = np.sqrt(np.diag(m["Ce"] @ P @ m["Ce"].T + m["Re"])) / met
    assert ratio.min() > 0.5 and ratio.max() < 2, ratio
