"""The command as a user meets it, each time in a new process."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.full_plant import TheirFortnight
from benchmarks.timing import BYTES_PER_RSS, fastest

# A process's peak memory starts from its parent's, so a small parent stands between.
MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def warm_and_cold(influent: Path | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        program = [sys.executable, "-m", "ident"]
        run = [*program, "run", "--quiet", "--out", f"{folder}/out"]
        run += ["--influent", str(influent)] if influent else []
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installation has its bytecode
        call = partial(subprocess.run, check=True, capture_output=True, env=environment)
        (cold,) = fastest(1, partial(call, run))
        peak = int(call([sys.executable, "-c", MEASURED, *run]).stdout) * BYTES_PER_RSS
        refit = [*program, "fit", f"{folder}/out/fit.csv", "--start", f"{folder}/out", "--quiet"]
        refit += ["--optimizer", "lsq", "--out", f"{folder}/again"]
        jobs = partial(call, run), partial(call, refit), TheirFortnight(influent)
        warm, again, theirs = fastest(3, *jobs)
        (help_,) = fastest(9, partial(call, [*program, "--help"]))
    print(f"  warm: {warm:.1f} s, {warm / theirs:.2f} of bsm2-python's {theirs:.1f} s for 14 days")
    print(f"  peak memory of its largest process: {peak / 1e6:.0f} MB")
    print(f"  a refit by least squares: {again:.1f} s, {again / theirs:.2f} of that")
    print(f"  cold: {cold - warm:.0f} s more, {(cold - warm) / theirs:.2f} of that")
    print(f"  --help: {help_:.2f} s")
