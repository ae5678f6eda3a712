"""The exported economic MPC in service, on the rows of a record."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ident
from tests.export.consumers import module

pytestmark = pytest.mark.filterwarnings("ignore:\\s*casadi:FutureWarning", "ignore:The verdict")
FIELD = Path(__file__).parents[2] / "datasets" / "field"
TERMS = """
oxygen_floor = "1 mg/L"
total_air = "4000 m3/h"
[limits]
ammonium = "4 mg/L"
[rates]
Q_a = "200 m3/h"
[laws.economic]
horizon_hours = 2
"""


@pytest.fixture(scope="module")
def tagged(field):
    description = ident.Description.load(FIELD / "plant.toml")
    (data,) = ident.read(FIELD / "export.csv", description)
    return replace(field.calibration, reading=description.reading, file_units=data.file_units)


@pytest.fixture(scope="module")
def folder(tagged, tmp_path_factory):
    path = tmp_path_factory.mktemp("terms") / "terms.toml"
    path.write_text(TERMS)
    ident.export_model(tagged, "casadi", path.with_name("mpc"), controller=path)
    return path.with_name("mpc")


@pytest.fixture(scope="module")
def empc(folder):
    return module(folder, "empc")


def arguments(empc, row):
    return row["time"], [row[n] for n in empc.SIGNALS], [row[n] for n in empc.ABOUT["outputs"]]


@pytest.fixture
def rows(field):
    return field.dataset.frame[:12].to_dict("records")


def test_it_keeps_to_the_terms_of_its_file(empc, rows):
    problem, controller, names = empc.PROBLEM, empc.Controller(), empc.ABOUT["inputs"]
    assert problem["limits"] == pytest.approx([4, None, None]) and sum(problem["blocks"]) == 8
    assert problem["oxygen"]["floors"] == pytest.approx([1, 1, 1])
    for row in rows[:4]:
        assert row["Q_air_3"] + row["Q_air_4"] + row["Q_air_5"] > 24 * 4000
        advice = dict(zip(names, controller.make_step(*arguments(empc, row)), strict=True))
        assert abs(advice.pop("Q_a") - row["Q_a"]) <= 24 * 200 / 4 + 1e-6
        assert sum(advice.values()) <= 24 * 4000 + 1e-3


def test_a_handle_may_be_struck_from_the_problem(empc, rows):
    handles = [own for own in empc.PROBLEM["handles"] if own["name"] != "Q_air_3"]
    controller = empc.Controller(empc.PROBLEM | {"handles": handles})
    advice = controller.make_step(*arguments(empc, rows[0]))
    assert advice[empc.ABOUT["inputs"].index("Q_air_3")] == rows[0]["Q_air_3"]
    assert not controller.failures


def test_a_restart_from_a_saved_state_changes_no_output(empc, rows, tmp_path):
    for row in rows[2:]:
        row["S_NH_5"] = "Bad"
    whole, path = empc.Controller(), tmp_path / "state.json"
    for k, row in enumerate(rows):
        whole.save(path)
        again = empc.Controller.load(path) if k % 2 else empc.Controller().load(path)
        assert (
            again.make_step(*arguments(empc, row)) == whole.make_step(*arguments(empc, row))
        ).all()
        assert (again.alarms, again.mode) == (whole.alarms, "mpc")
    assert whole.alarms == ["AT252 NH4 tank 5 (S_NH_5) gives no reading."]
    path.write_text(json.dumps(json.loads(path.read_text()) | {"parts": []}))
    with pytest.raises(ValueError, match="no state of this controller"):
        whole.load(path)


def test_its_state_follows_the_inputs_that_were_applied(empc, rows, tagged, field):
    controller, product = empc.Controller(), ident.Estimator(field.calibration)
    for row, before in zip(rows, [rows[0], *rows], strict=False):
        applied = {name: before[name] for name in empc.ABOUT["inputs"]}
        controller.make_step(*arguments(empc, row | applied))
        product.update(row["time"], row)
    for name in ("transfer_3", "transfer_4", "transfer_5"):
        assert controller.estimator.estimates[name] == pytest.approx(product.state[name], rel=0.03)


def test_tags_that_are_misspelt_bad_or_a_little_under_zero(folder):
    estimator = module(folder, "estimator")
    row = {own["tag"]: 1.0 for own in estimator.ABOUT["tags"].values()}
    row |= {"FT403 air tank 3": -3.0, "AT230 DO tank 3": "Bad"}
    row["AT252 NH4 tnk 5"] = row.pop("AT252 NH4 tank 5")
    with pytest.warns(UserWarning, match='no "AT252 NH4 tank 5".*Is it "AT252 NH4 tnk 5"'):
        signals, y = estimator.from_tags(row)
    assert signals[estimator.SIGNALS.index("Q_air_3")] == 0 and np.isnan(y).sum() == 2


@pytest.mark.parametrize(
    ("format", "text", "words"),
    [
        ("casadi", "[handles]\nQ_air_3 = [1000, 3000]", "A bare number is in m³/d"),
        ("casadi", "[rates]\nQ_air_9 = 5", "rates"),
        ("casadi", 'base = "pi"', "only the economic MPC"),
        ("c", "[limits]\nammonium = 4", "Use casadi or do-mpc"),
    ],
)
def test_terms_that_it_cannot_take_are_refused(tagged, tmp_path, format, text, words):
    (tmp_path / "terms.toml").write_text(text)
    with pytest.raises(ident.InputError, match=words):
        ident.export_model(tagged, format, tmp_path / "out", controller=tmp_path / "terms.toml")
    assert not list(tmp_path.glob("out/*.py"))
