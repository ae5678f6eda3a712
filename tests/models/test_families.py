"""Whatever its family, a model is stored, validated, served and exported alike."""

import json
import re
from pathlib import Path

import control
import numpy as np
import pytest

import ident
from ident.models import families
from tests.export.consumers import CONSUMERS, about, example_output
from tests.export.estimators import ESTIMATORS
from tests.models import linear

pytestmark = pytest.mark.filterwarnings("ignore:\\s*casadi:FutureWarning", "ignore:The verdict")

ROOT = Path(__file__).parents[2]
KINDS = ("state-space", "tpwl", "tpwl-pod", "lagged")


@pytest.fixture(autouse=True)
def toy_family(monkeypatch):
    manual, names = (ROOT / "docs" / "architecture.md").read_text("utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", manual, re.S)[1], names)
    monkeypatch.setitem(families.FAMILIES, "lagged", names["Lagged"])


@pytest.fixture
def case(request, storm):
    """A model of a family, and a record for it."""

    def made(kind):
        if kind == "state-space":
            return request.getfixturevalue("state_space"), linear.record(
                "real", 2, days=3, gaps=0.02
            )
        if kind == "lagged":
            data = linear.record("real", 2, days=3)
            return ident.fit(data, settings=ident.FitSettings(model="lagged")), data
        return request.getfixturevalue("reductions")[kind], storm

    return made


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_stored_whole_and_the_command_validates_it(case, kind, command, tmp_path):
    calibration, data = case(kind)
    calibration.save(tmp_path / "parameters.json")
    data.save(tmp_path / "data.csv")
    assert ident.Calibration.load(tmp_path / "parameters.json") == calibration
    code, _, errors = command(
        "validate", tmp_path, tmp_path / "data.csv", "--out", tmp_path / "out"
    )
    assert code == 0, errors
    assert ident.validate(calibration, data).metrics["r2_forecast"].mean() > 0.6
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert families.model_of(calibration).title in page.lower() and "Step responses" in page


@pytest.mark.parametrize("kind", KINDS)
def test_the_estimator_in_service_gives_the_forecasts_of_validate(case, kind, tmp_path):
    calibration, data = case(kind)
    estimator, frame = ident.Estimator(calibration), data.frame
    for row in frame[:120].to_dict("records"):
        estimator.update(row["time"], row)
    estimator.save(tmp_path / "estimator.json")
    found = ident.Estimator.load(tmp_path / "estimator.json").forecast(
        frame[119:128][["time", *calibration.signals]]
    )
    expected = ident.validate(calibration, data).predictions.iloc[127]
    for sensor in calibration.sensor_means:
        assert found[sensor].iloc[-1] == pytest.approx(expected[f"{sensor}_forecast"], abs=1e-4)


@pytest.mark.parametrize(
    ("kind", "format"),
    [
        *(("state-space", format) for format in CONSUMERS),
        ("lagged", "c"),
        ("lagged", "casadi"),
        ("tpwl", "c"),
        ("tpwl-pod", "casadi"),
    ],
)
def test_an_export_has_its_estimator_and_an_example_that_runs(case, kind, format, tmp_path):
    calibration, data = case(kind)
    ident.export_model(calibration, format, tmp_path / "out")
    model, rows = about(tmp_path / "out"), slice(0, 14)
    time, names = data.time[rows], [*model["inputs"], *model["disturbances"]]
    arrays = (np.ascontiguousarray(data.table(own)[rows]) for own in (names, model["outputs"]))
    estimates = ESTIMATORS[format](tmp_path / "out", time, time, *arrays, [3], 2)[0]
    expected = ident.validate(calibration, data).estimates[model["estimates"]].to_numpy()
    assert (
        np.abs(estimates - expected[rows])
        < 0.03 * expected.std(axis=0) + 0.01 * np.abs(expected[rows]) + 1e-3
    ).all()
    if kind != "tpwl-pod":
        last = np.array(example_output(tmp_path / "out", format).splitlines()[-1].split(), float)
        assert last[-len(model["y0"]) :][model["outputs"].index("S_O_5")] == pytest.approx(
            model["y0"][model["outputs"].index("S_O_5")], rel=0.1
        )


def test_the_linear_export_of_a_state_space_model_has_the_systems_poles_and_gains(
    state_space, tmp_path
):
    ident.export_model(state_space, "linear", tmp_path / "out")
    m = np.load(tmp_path / "out" / "linear.npz")
    system = control.ss(m["A"], np.hstack([m["B"], m["G"]]), m["C"], 0)
    assert np.sort(control.poles(system).real) == pytest.approx([-60, -6], rel=0.02)
    assert control.dcgain(system) == pytest.approx(linear.gains("real"), rel=0.03)
    assert m["K"] == pytest.approx(np.array(state_space.arrays["gain"]), abs=1e-6)
    assert len(example_output(tmp_path / "out", "linear").splitlines()) == 49


def test_what_makes_no_sense_for_a_family_is_refused_with_the_reason(
    state_space, calibration, storm, tmp_path
):
    large = ident.reduce(calibration, storm, method="tpwl-pod", points=6, order=30)
    for attempt, words in (
        (lambda: ident.export_model(state_space, "table", tmp_path), "no named parameters"),
        (lambda: ident.export_model(large, "matlab", tmp_path), "too long to compile"),
        (lambda: ident.design_experiment(state_space), "this is a linear state-space model"),
        (lambda: ident.reduce(state_space), "needs the balances"),
        (lambda: ident.close_loop(state_space, "ec-nmpc"), "needs the balances"),
        (state_space.reduced_model, "needs the balances"),
        (lambda: ident.compare_optimizers(storm, settings=state_space.settings), "no optimiser"),
    ):
        with pytest.raises(ident.InputError, match=words):
            attempt()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda file: file["arrays"]["B"].pop(), "arrays.B: it needs 2 rows of 3"),
        (lambda file: file["arrays"].pop("A"), "arrays.A"),
        (lambda file: file["arrays"].update(A=[[1, 0], [0, -1]]), "not stable"),
        (lambda file: file["operating_point"].pop("Q_a"), "Q_a is missing"),
        (lambda file: file["labels"].update(week=["x; system('')"]), "is no name"),
        (lambda file: file.update(estimator=None), "estimator.probes"),
        (lambda file: [file.update(model="arx"), file["settings"].update(model="arx")], 'no "arx"'),
    ],
)
def test_a_damaged_file_is_refused_with_the_place(state_space, damage, words):
    content = json.loads(state_space.to_json())
    damage(content)
    with pytest.raises(ident.InputError, match=words):
        ident.Calibration.from_content(content, "parameters.json")


def test_no_module_outside_the_models_names_a_family_to_test_for_it():
    names = "|".join(map(re.escape, families.FAMILIES))
    asking = re.compile(
        rf"""model\w* (==|!=|in|not in) \(?["']({names})["']|"""
        r"""isinstance\(.*(Sludge|StateSpace|PiecewiseLinear)"""
    )
    sources = [p for p in (ROOT / "ident").rglob("*.*") if p.suffix in (".py", ".html", ".jinja")]
    assert asking.search('if calibration.model == "extended":') and len(sources) > 200
    assert [
        p.name
        for p in sources
        if "models" not in p.parts[-3:-1] and asking.search(p.read_text("utf-8"))
    ] == []
