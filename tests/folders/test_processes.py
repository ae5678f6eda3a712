"""Commands that run at the same time, or are killed."""

import contextlib
import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

import filelock
import pytest

import ident
from ident.folders import folder
from ident.support.locking import locked
from tests.folders.looking import FIT, contents, shown

pytestmark = pytest.mark.long

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
# The command, which stops for good before its results are written, or after some have moved.
STOPPING = """
import os, sys, ident, ident.cli
def stop(*_):
    print("stopped", flush=True)
    sys.stdin.read()
replace, point = os.replace, sys.argv.pop(1)
def moving(source, target):
    replace(source, target)
    if os.fspath(target) == os.path.join("out", point) != os.fspath(source):
        stop()
os.replace = moving
if point == "computing":
    import ident.jobs.results
    ident.jobs.results.calibration_files = stop
ident.cli.main()
"""


@contextlib.contextmanager
def stopped(line, point):
    """A command that is under way within the block, and is then killed."""
    arguments = [sys.executable, "-c", STOPPING, point, *line.split()]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(arguments, env=ENVIRONMENT, text=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "stopped\n"
            yield
        finally:
            process.kill()


def test_a_second_command_is_refused_and_a_killed_one_blocks_nothing(desk, command):
    with stopped(f"{FIT} --out out", "computing"):
        before = shown("out")
        for line in (f"{FIT} --seed 2", "export other.json --format c --overwrite"):
            code, _, errors = command(*line.split(), "--out", Path("out").resolve())
            assert code == 2 and "another wwtp-ident command is writing there" in errors
        with pytest.raises(ident.InputError, match="is writing there"):
            ident.export_model(ident.Calibration.load("other.json"), "c", "out")
        assert shown("out") == before
    desk(f"{FIT} --out out --resume")
    assert [path.name for path in Path("out").glob(".*")] == [".wwtp-ident.json"]
    assert ident.Calibration.load("out/parameters.json").provenance.data[0].name == "data"


def test_a_kill_among_the_moves_mixes_no_results_and_loses_no_file(desk):
    desk("export other.json --format c --out out --overwrite")
    Path("out/model.h").write_text("edited")
    earlier = shown("out")
    line = "export other.json --format c --at KLa_5=100 --out out"
    with stopped(line, "model.json"):
        pass
    assert list(shown("out")) == ["model.json"]
    assert "interrupted" in desk(line)
    assert set(earlier.values()) <= set(contents("out").values())
    assert shown("out").keys() == earlier.keys() and not list(Path("out").glob(".wwtp-ident-*"))


def test_two_commands_that_begin_in_one_second_get_a_folder_each(desk, monkeypatch):
    class Frozen(datetime):
        @classmethod
        def now(cls):
            return datetime(2026, 1, 2, 3, 4, 5)

    first = Path("reports/runs/influent-20260102-030405")
    mkdir, rival = Path.mkdir, filelock.FileLock(first / ".wwtp-ident.lock")

    def overtaken(path, *arguments, **options):
        mkdir(path, *arguments, **options)
        if path == first:
            monkeypatch.setattr(Path, "mkdir", mkdir)
            rival.acquire()

    monkeypatch.setattr(folder, "datetime", Frozen)
    monkeypatch.setattr(Path, "mkdir", overtaken)
    desk("influent --days 1")
    rival.release()
    assert not shown(first) and "influent.csv" in shown(f"{first}-1")


def test_the_holder_may_lock_again_and_another_thread_may_not(tmp_path):
    def enter():
        with locked(tmp_path):
            pass

    with locked(tmp_path), ThreadPoolExecutor(1) as pool:
        enter()
        assert "is writing there" in str(pool.submit(enter).exception())
    assert not contents(tmp_path)


def test_a_drive_without_locks_can_still_be_written(desk, monkeypatch):
    def unsupported(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", unsupported)
    desk("influent --days 1 --out new")
    assert "influent.csv" in shown("new")
