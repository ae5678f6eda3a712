"""The default fit's swarms and polish, against those of the first release. It needs a git clone.

Each is timed on one core, from its first progress report to the next stage's.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

RELEASE = "818f8bc"
_ROOT = Path(__file__).parents[2]
_TIMED = """
import json, sys, time
import ident

for seed in (1, 1, 2, 3):  # the first compiles
    data, spans = ident.generate(seed=seed, influent=sys.argv[1] or None), {}

    def progress(step):
        if step.stage not in spans and spans:
            spans[[*spans][-1]].append(time.perf_counter())
        spans.setdefault(step.stage, []).append(time.perf_counter())

    swarms, polish = ident.fit(data, seed=seed, progress=progress).stages
    taken = [spans[stage.method][-1] - spans[stage.method][0] for stage in (swarms, polish)]
    print(json.dumps([taken[0] / swarms.evaluations, taken[1], polish.cost]))
"""


def _timed(tree: Path, influent: Path | None) -> np.ndarray:
    """By seed: the seconds of a candidate and of the polish, and the cost reached."""
    command = [sys.executable, "-c", _TIMED, str(influent.resolve()) if influent else ""]
    environment = os.environ | {"NUMBA_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=tree, env=environment, check=True, capture_output=True)
    return np.array([json.loads(line) for line in done.stdout.splitlines()[1:]])


def against_the_release(influent: Path | None) -> None:
    packed = subprocess.check_output(["git", "archive", RELEASE, "ident", "plant"], cwd=_ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(packed)) as tar:
        tar.extractall(folder, filter="data")
        turns = [[_timed(tree, influent) for tree in (Path(folder), _ROOT)] for _ in range(2)]
    for seed, (then, now) in enumerate(zip(*np.min(turns, axis=0), strict=True), 1):
        print(
            f"  seed {seed}: a candidate is {then[0] / now[0]:.2f} times as fast, and the polish "
            f"{then[1] / now[1]:.2f} times ({now[1]:.2f} s); cost {now[2]:.6f} against "
            f"{then[2]:.6f}"
        )
