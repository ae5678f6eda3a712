"""The commands on the tutorial's record, each in a new process, and a fit to a long record."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import ident
from benchmarks.full_plant import TheirFortnight
from benchmarks.timing import BYTES_PER_RSS, fastest
from ident.jobs.results import dataset_files
from ident.support.files import write_files
from ident.support.schema import updated

_ROOT = Path(__file__).parents[2]
_FIELD = _ROOT / "datasets" / "field"
# A process's peak memory starts from its parent's, so a small parent stands between.
MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def _command(*words: object, out: Path, cache: Path | None = None) -> float:
    """Its peak memory in MB."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installation has its bytecode
    whole = [sys.executable, "-c", MEASURED, sys.executable, "-m", "ident", *map(str, words)]
    whole += ["--quiet", "--overwrite", "--out", str(out)]
    return int(subprocess.check_output(whole, env=environment)) * BYTES_PER_RSS / 1e6


def against_bsm2_python(influent: Path | None) -> None:
    with tempfile.TemporaryDirectory() as name:
        model, data, out = Path(name, "model"), _FIELD / "export.csv", Path(name, "out")
        fit = partial(_command, "fit", data, "--plant", _FIELD / "plant.toml", "--holdout", 0.3)
        jobs = {
            "fit": partial(fit, out=model),
            "predict": partial(_command, "predict", model, data, "--scale", "air=0.9", out=out),
            "control": partial(_command, "control", model, data, out=out),
            "run": partial(_command, "run", *["--influent", influent] * bool(influent), out=out),
        }
        theirs, *ours = fastest(2, TheirFortnight(influent), *jobs.values())
        (cold,) = fastest(1, partial(fit, out=model, cache=Path(name, "cache")))
    print(f"  bsm2-python: {theirs:.1f} s for 14 days")
    for title, seconds in [*zip(jobs, ours, strict=True), ("a cold fit adds", cold - ours[0])]:
        print(f"  {title}: {seconds:.1f} s, {seconds / theirs:.2f} of that")


def long_record(influent: Path | None) -> None:
    recipe = ident.Recipe.load(_ROOT / "experiments" / "field.toml").given(influent=influent)
    seconds, peaks = [], list[float]()
    for days in (42, 420):
        with tempfile.TemporaryDirectory() as name:
            own, folder = updated(recipe, {"record": {"days": days}}, "recipe"), Path(name)
            write_files(folder, dataset_files(ident.generate(own), own))
            words = "fit", folder / "dataset.csv", "--plant", folder / "plant.toml"
            job = partial(_command, *words, "--holdout", 0.3, out=folder / "model")
            seconds += fastest(1, lambda job=job: peaks.append(job()))  # type: ignore[misc]
    print(f"  42 days: {seconds[0]:.0f} s; 420 days: {seconds[1]:.0f} s and {peaks[1]:.0f} MB")
    print(f"  that is {seconds[1] / seconds[0]:.1f} times as long")
