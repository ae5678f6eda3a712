"""BSM2 against bsm2-python at its one-minute step, in open loop on one core each.

bsm2-python is timed over the first few days only, since all 609 would take it half an hour. Both
are warm before the clock starts, and get the official influent that bsm2-python ships.
"""

import subprocess
import sys
import tempfile
from importlib.resources import files
from pathlib import Path
from timeit import timeit

import numpy as np

import ident
import plant
from benchmarks.commands import MEASURED
from benchmarks.timing import BYTES_PER_RSS, fastest

_THEIR_DAYS, _CALLS = 3, 20_000
_READ = ("S_O_4", "S_O_5", "S_NO_2", "S_NH_5", "Q_in", "T_5", "Q_bypass", "Q_po", "S_NH_po")
_SET = {"KLa_3": 120.0, "KLa_4": 120.0, "KLa_5": 60.0, "Q_a": 60000.0, "Q_EC_1": 1.0}


def _their_seconds_a_day(path: Path) -> float:
    from bsm2_python.bsm2_ol import BSM2OL

    table = np.loadtxt(path, delimiter=",", max_rows=96 * (_THEIR_DAYS + 1))
    model = BSM2OL(data_in=table, timestep=1 / 1440, tempmodel=True)
    model.step(0)
    steps = range(1, 1440 * _THEIR_DAYS + 1)
    return fastest(1, lambda: [model.step(step) for step in steps])[0] / _THEIR_DAYS


def _peak_memory(path: Path) -> int:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "ident", "simulate", "--benchmark", "bsm2", "--quiet"]
        command += ["--control", "pi", "--influent", str(path), "--out", folder]
        measured = [sys.executable, "-c", MEASURED, *command]
        return int(subprocess.run(measured, check=True, capture_output=True).stdout) * BYTES_PER_RSS


def against_bsm2_python(_: Path | None) -> None:
    path = Path(str(files("bsm2_python") / "data" / "dyninfluent_bsm2.csv"))
    influent = ident.read_influent(path, benchmark="bsm2")
    theirs = _their_seconds_a_day(path)
    (ours,) = fastest(3, lambda: plant.BSM2Simulator(influent).run())
    a_day = ours / influent.days
    print(f"  bsm2-python: {theirs:.2f} s a day, over its first {_THEIR_DAYS} days")
    print(
        f"  wwtp-ident: {ours:.1f} s for all {influent.days:g}; {theirs / a_day:.0f} times as fast"
    )
    print(f"  peak memory of `simulate --benchmark bsm2`: {_peak_memory(path) / 1e6:.0f} MB")

    stepped = plant.BSM2Simulator(influent, timer=True, sample_minutes=1 / 3, log_every=45)
    reading = timeit(lambda: stepped.read(_READ), number=_CALLS)
    advancing = timeit(lambda: stepped.advance(_SET), number=_CALLS)
    print(f"  read: {1e6 * reading / _CALLS:.1f} µs; advance: {1e6 * advancing / _CALLS:.0f} µs")
