"""Long work survives Ctrl-C and SIGKILL, and is never mixed with other work."""

import contextlib
import io
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ident
from ident import FitSettings
from ident.calibrate.problem import Problem
from plant import BSM1

pytestmark = pytest.mark.long

ROOT = Path(__file__).parents[2]
QUICK = FitSettings(evaluations=320, iterations=4)
# The command, writing its checkpoint so often that a kill may well fall within a write.
EAGER = """
import ident.calibrate.checkpoint as c, ident.cli, signal
c._INTERVAL, c._OVERHEAD = 0, 1
signal.signal(signal.SIGINT, signal.default_int_handler)
ident.cli.main()
"""


def interrupt(data, folder, settings=QUICK, stage="", done=100):
    def press(progress):
        if stage in progress.stage and progress.done >= done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ident.fit(data, settings=settings, checkpoint=folder, progress=press)


@pytest.fixture
def simulated(monkeypatch):
    """The size of each batch of the search that reaches the model. The estimator's are left out."""
    sizes = []

    def counting(method):
        def count(self, points, *arguments, **options):
            sizes.extend([] if self.forecasts else [len(points)])
            return method(self, points, *arguments, **options)

        return count

    for name in ("costs", "residuals"):
        monkeypatch.setattr(Problem, name, counting(getattr(Problem, name)))
    return sizes


@pytest.mark.parametrize(
    ("changes", "stage", "done"),
    [
        *(({"optimizer": name}, "", 100) for name in ("cpso", "cpso-plain", "pso", "de+lsq")),
        ({"optimizer": "lsq", "iterations": 9}, "", 5),
        ({"optimizer": "lsq", "starts": 4}, "random starts", 2),
    ],
)
def test_a_resumed_fit_repeats_no_work_and_gives_the_same_file(
    storm, tmp_path, simulated, changes, stage, done
):
    settings = QUICK.model_copy(update=changes)
    whole, all_work = ident.fit(storm, settings=settings), sum(simulated)
    interrupt(storm, tmp_path, settings, stage, done)
    best = ident.Calibration.load(tmp_path / "best-so-far.json")
    assert 1 - ident.validate(best, storm).metrics["r2"].mean() == pytest.approx(best.cost, rel=0.1)
    simulated.clear()
    resumed = ident.fit(storm, settings=settings, checkpoint=tmp_path, resume=True)
    assert resumed.to_json() == whole.to_json() and resumed.history == whole.history
    assert 0 < sum(simulated) <= all_work - 100
    assert (tmp_path / "best-so-far.json").read_bytes() == whole.to_json()
    assert ident.fit(storm, settings=QUICK, seed=2, checkpoint=tmp_path).provenance.seed == 2


def test_a_stored_checkpoint_of_format_1_resumes(tmp_path, simulated):
    """It was stopped after two of its three starts."""
    stored = ROOT / "tests" / "fixtures" / "format-1"
    shutil.copy(stored / "checkpoint.npz", tmp_path)
    data = ident.read(stored / "dataset.csv")
    settings = FitSettings(optimizer="cpso-plain", evaluations=160, starts=3)
    resumed = ident.fit(data, settings=settings, checkpoint=tmp_path, resume=True)
    assert sum(simulated) == 160
    assert resumed.cost == pytest.approx(ident.fit(data, settings=settings).cost, rel=0.01)


def test_other_work_is_refused_and_the_checkpoint_kept(storm, tmp_path):
    interrupt(storm, tmp_path)
    before = (tmp_path / "checkpoint.npz").read_bytes()
    same = {"data": storm, "settings": QUICK, "checkpoint": tmp_path, "resume": True}
    for change, message in [
        ({"data": replace(storm, frame=storm.frame.assign(Q_a=5e4))}, "in: data."),
        ({"plant": replace(BSM1, sludge_age=9.0)}, "in: plant."),
        ({"seed": 2}, "in: seed."),
        ({"holdout": 0.1}, "in: holdout."),
        ({"settings": QUICK.model_copy(update={"prior": 0.1})}, "in: prior."),
        ({"seed": 2, "resume": False}, "in: seed."),
        ({"resume": False}, "Add --resume"),
        ({"checkpoint": None}, "checkpoint=FOLDER"),
        ({"scheduler": ""}, "cannot connect"),
    ]:
        with pytest.raises(ident.InputError) as error:
            ident.fit(**same | change)
        assert message in str(error.value)
    assert (tmp_path / "checkpoint.npz").read_bytes() == before


def archive(version, array):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as file:
        header = {"format_version": version, "finished": False, "of": {}, "keys": ["search"]}
        file.writestr("header.json", json.dumps(header))
        with file.open("0.npy", "w") as member:
            np.save(member, array)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "damaged"),
        (archive(1, np.ones(99))[:-30], "damaged"),
        (archive(1, np.array([{}])), "damaged"),
        (archive(2, np.ones(3)), "Upgrade"),
    ],
    ids=["empty", "cut", "pickle", "newer"],
)
def test_an_unreadable_checkpoint_is_refused(storm, tmp_path, content, message):
    (tmp_path / "checkpoint.npz").write_bytes(content)
    with pytest.raises(ident.InputError, match=message):
        ident.fit(storm, checkpoint=tmp_path, resume=True)


def test_a_fit_that_failed_does_not_block_the_next(storm, tmp_path, monkeypatch):
    with monkeypatch.context() as broken, pytest.raises(ident.ComputationError):
        broken.setattr(Problem, "costs", lambda _, points, fineness: np.full(len(points), np.nan))
        ident.fit(storm, settings=FitSettings(optimizer="de", evaluations=160), checkpoint=tmp_path)
    assert ident.fit(storm, settings=QUICK, checkpoint=tmp_path).cost < 1


def signalled(arguments, folder, number, size):
    """Run the command, and signal it once its checkpoint has grown to `size` bytes."""
    process = subprocess.Popen(
        [sys.executable, "-c", EAGER, *arguments],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        text=True,
    )
    while process.poll() is None:
        with contextlib.suppress(FileNotFoundError):
            if (folder / "checkpoint.npz").stat().st_size >= size:
                process.send_signal(number)
                break
        time.sleep(0.001)
    errors = process.communicate()[1]
    return process.returncode, errors


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_fit_killed_at_random_and_interrupted_ends_as_an_undisturbed_one(
    command, storm, tmp_path
):
    storm.save(tmp_path / "data.csv")
    out = tmp_path / "my results"
    out.mkdir()
    (out / "parameters.json").write_text("earlier")
    line = ["fit", str(tmp_path / "data.csv"), "--out", str(out), "--quiet"]
    line += ["--optimizer", "cpso", "--set", "evaluations=3200"]
    first, second = np.sort(np.random.default_rng(0).integers(1000, 12_000, 2))

    assert signalled(line, out, signal.SIGKILL, first)[0] == -signal.SIGKILL
    code, errors = signalled([*line, "--resume"], out, signal.SIGINT, second + 2000)
    assert code == 130 and "Traceback" not in errors and str(out / "best-so-far.json") in errors
    assert (out / "parameters.json").read_text() == "earlier"
    assert command(*line)[0] == 2

    assert command(*shlex.split(errors.partition("To go on: wwtp-ident")[2]))[0] == 0
    settings = FitSettings(optimizer="cpso", evaluations=3200)
    whole = ident.fit(ident.read(tmp_path / "data.csv"), settings=settings)
    assert ident.Calibration.load(out / "parameters.json").values == whole.values
    assert not list(out.glob("checkpoint*")) + list(out.glob("best*"))


def test_ctrl_c_without_a_folder_names_the_one_it_made(command, tmp_path, monkeypatch):
    def press(*_):
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Problem, "verify", press)
    Path("r.toml").write_text("record.days = 1\nvalidation = {days = 1, skip_days = 0}")
    assert "Add --out" in command("run", "r.toml", "--resume")[2]
    code, _, errors = command("run", "r.toml", "--set", "evaluations=32")
    (folder,) = Path("reports", "runs").iterdir()
    assert code == 130
    assert errors.endswith(f"wwtp-ident run r.toml --set evaluations=32 --out {folder} --resume\n")
