"""The two commands that work on the whole plant, each in a new process and with its report."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import fastest


def optimum_and_output_mpc(influent: Path | None) -> None:
    storm = ["control", "--controller", "output-mpc", "--weather", "storm"]
    storm += ["--influent", str(influent)] if influent else []
    for title, words, allowed in (("optimum", ["optimum"], 60), ("14 days of MPC", storm, 300)):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "ident", *words, "--quiet", "--out", folder]
            (seconds,) = fastest(
                1, partial(subprocess.run, command, check=True, capture_output=True)
            )
        print(f"  {title}: {seconds:.0f} s, of {allowed} s allowed")
