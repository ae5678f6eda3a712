"""A folder holds one consistent result, and nothing vanishes from it."""

import json
import warnings
from pathlib import Path

import pytest

import ident
from ident.export.formats import FORMATS
from ident.folders.survey import results_in
from tests.folders.looking import FIT, contents, set_aside, shown

pytestmark = pytest.mark.long

COMMANDS = [
    "run short.toml --seed 2",
    FIT,
    "validate other.json data.csv",
    "inspect data.csv",
    "export other.json --format linear",
    "control other.json --controller pi --days 0.125",
    "design --days 2 --evaluations 1 --limit KLa_5=84:240",
    "compare data.csv --optimizer lsq --seeds 1 --evaluations 200",
    "simulate --weather constant",
    "generate short.toml",
    "influent --days 1",
]


def as_the_release_left_it(folder):
    Path(folder, ".wwtp-ident.json").unlink(missing_ok=True)


@pytest.mark.parametrize("line", COMMANDS, ids=lambda line: line.split()[0])
def test_every_command_repeats_silently_and_keeps_an_edit_unless_told_not_to(desk, line):
    desk(f"{line} --out new")
    Path("new/notes.txt").write_text("mine")
    first = shown("new")
    assert desk(f"{line} --out new") == "" and not Path("new/set-aside").exists()
    name = min(name for name in first if name.endswith((".csv", "benchmark.json")))
    Path("new", name).write_text("edited")
    message = desk(f"{line} --out new")
    assert set_aside("new") == {name: b"edited"} and shown("new") == first
    assert str(next(Path("new/set-aside").iterdir())) in message and name in message
    Path("new", name).write_text("edited again")
    assert desk(f"{line} --out new --overwrite") == ""
    assert set_aside("new") == {name: b"edited"} and shown("new") == first


@pytest.mark.parametrize("line", COMMANDS, ids=lambda line: line.split()[0])
def test_a_result_without_a_record_is_set_aside_whole_and_the_users_files_stay(desk, line):
    desk(f"{line} --out new")
    as_the_release_left_it("new")
    for name in shown("new"):
        Path("new", name).write_text(f"earlier {name}")
    earlier = shown("new")
    Path("new/notes.csv").write_text("mine")
    desk(f"{line} --out new")
    assert set_aside("new") == earlier and shown("new").keys() == {*earlier, "notes.csv"}


def test_a_repeat_of_the_releases_result_sets_nothing_aside_if_nothing_differs(desk):
    desk("export other.json --format c --out new")
    as_the_release_left_it("new")
    assert desk("export other.json --format c --out new") == ""


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("line", [FIT, "inspect data.csv", "validate other.json data.csv"])
def test_another_result_takes_the_place_of_a_whole_run(desk, line, released):
    desk("export out --format c --at KLa_5=100 --out out/exports/mine")
    if released:
        as_the_release_left_it("out")
        as_the_release_left_it("out/exports/mine")
    run = shown("out")
    desk(f"{line} --out new")
    desk(f"{line} --out out")
    assert shown("out").keys() == shown("new").keys() and not Path("out/exports").exists()
    assert set_aside("out") == run


@pytest.mark.parametrize("released", [False, True])
def test_overwrite_leaves_no_stale_file_and_takes_none_of_the_users(desk, released):
    if released:
        as_the_release_left_it("out")
    mine = {"notes.txt", "figures/mine.png", "exports/c/controller.c"}
    for name in mine:
        Path("out", name).write_text("mine")
    desk(f"{FIT} --out new")
    desk(f"{FIT} --out out --overwrite")
    assert shown("out").keys() == shown("new").keys() | mine
    assert not Path("out/set-aside").exists()


def test_a_repeat_takes_away_what_it_no_longer_writes(desk):
    Path("later.csv").write_bytes(Path("data.csv").read_bytes())
    desk("validate other.json data.csv --out new")
    assert desk("validate other.json later.csv --out new") == ""
    figures = [path.stem for path in Path("new/figures").iterdir()]
    assert "inputs-later" in figures and "inputs-data" not in figures


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize(
    "line",
    [
        "validate out out/dry.csv",
        "validate out/parameters.json data.csv",
        "export out --format c",
        "control out --controller pi --days 0.125",
    ],
)
def test_a_command_leaves_the_model_that_it_reads_in_place(desk, line, released):
    if released:
        as_the_release_left_it("out")
    run = shown("out")
    for flag in ("", "", "--overwrite"):
        desk(f"{line} --out out {flag}")
        now = shown("out")
        for name in ("parameters.json", "exports/c/model.c", "recipe.toml", "fit.csv", "dry.csv"):
            assert now[name] == run[name]
    assert set(run.values()) <= set(contents("out").values())


def test_an_edited_model_stays_when_exported_and_what_described_the_old_one_goes(desk):
    model = json.loads(Path("out/parameters.json").read_bytes())
    model["parameters"]["mu_A"]["value"] = 0.61
    Path("out/parameters.json").write_text(json.dumps(model))
    desk("export out --format c --out out")
    assert json.loads(shown("out")["parameters.json"]) == model
    assert {"report.html", "exports/c/model.c"} <= set_aside("out").keys() - shown("out").keys()


def test_a_fit_leaves_the_data_that_it_reads_in_place(desk):
    run = shown("out")
    desk(FIT.replace("data.csv", "out/fit.csv") + " --fix Y_H --out out")
    desk("export out --format c --out out")
    assert all(shown("out")[name] == run[name] for name in ("fit.csv", "dry.csv"))
    assert not Path("out/exports").exists() and not Path("out/recipe.toml").exists()


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_file_of_an_export_is_known_without_its_record(desk, format):
    stored = Path(__file__).parents[1] / "fixtures" / "format-1" / "estimator.json"
    ident.export_model(ident.Estimator.load(stored).calibration, format, "new")
    as_the_release_left_it("new")
    assert {name for result in results_in(Path("new")) for name in result.files} == set(
        shown("new")
    )


@pytest.mark.parametrize("released", [False, True])
def test_no_export_is_left_beside_another_models_description(desk, released):
    desk("export other.json --format do-mpc --out new")
    if released:
        as_the_release_left_it("new")
    earlier = shown("new")
    desk("export out --format c --out new")
    assert set_aside("new") == earlier and "model.py" in earlier.keys() - shown("new").keys()


def test_exports_that_agree_share_a_folder_until_the_model_changes(desk):
    for format in ("c", "matlab", "c"):
        assert desk(f"export out --format {format} --out out") == ""
    assert {"model.c", "model.mat", "report.html"} <= shown("out").keys()
    desk(f"{FIT} --out out")
    assert not {"model.c", "model.mat", "model.json"} & shown("out").keys()
    assert {"model.c", "model.mat", "model.json"} <= set_aside("out").keys()


def test_the_best_parameters_of_an_abandoned_fit_outlast_the_next(desk):
    ident.Calibration.load("other.json").save("new/best-so-far.json")
    abandoned = shown("new")
    assert "best-so-far.json" in desk(f"{FIT} --start new/best-so-far.json --out new")
    assert set_aside("new") == abandoned


def test_a_file_of_the_users_is_touched_only_if_its_name_is_needed(desk):
    for name in ("model.c", "model.py", "report.html", "dataset.csv", "recipe.toml"):
        Path(name).write_text("mine")
    desk("export other.json --format c --out .")
    assert set_aside(".") == {"model.c": b"mine"}


def test_the_python_functions_keep_edits_and_the_model_that_they_are_given(desk):
    calibration = ident.Calibration.load("other.json")
    validation = ident.validate(calibration, ident.read("data.csv"))
    calibration.save("new/parameters.json")

    def write(**options):
        ident.export_model(calibration, "c", "new", **options)
        ident.write_report(calibration, validation, "new", **options)

    write()
    first = shown("new")
    assert {"parameters.json", "model.c", "metrics.csv"} <= first.keys()
    for name in ("model.c", "metrics.csv"):
        Path("new", name).write_text(f"edited {name}")
    with pytest.warns(UserWarning, match="Set aside in new") as heard:
        write()
    assert [warning.filename for warning in heard] == [__file__] * 2
    assert {b"edited model.c", b"edited metrics.csv"} < set(contents("new").values())
    Path("new/model.c").write_text("edited again")
    with warnings.catch_warnings(action="error", category=UserWarning):
        write(overwrite=True)
    assert shown("new") == first and b"edited again" not in contents("new").values()


@pytest.mark.parametrize("name", ["../data.csv", "..\\data.csv", "C:data.csv", "/data.csv", None])
def test_a_damaged_record_counts_as_none(desk, name):
    files = {name: "unknown", "model.c": "unknown"}
    record = {"results": [{"command": "export c", "model": "another", "files": files}]}
    Path("new").mkdir()
    Path("new/model.c").write_text("mine")
    Path("new/.wwtp-ident.json").write_text(json.dumps(record) if name else "{")
    desk("export other.json --format c --out new")
    assert Path("data.csv").exists() and set_aside("new") == {"model.c": b"mine"}
