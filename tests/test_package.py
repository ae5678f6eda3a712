"""The packages as others install and import them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ident
import plant

ROOT = Path(__file__).parents[1]
SIDE_EFFECTS = """
import logging, os, numpy as np
logging.basicConfig(level=logging.ERROR)
np.random.seed(3)
def state():
    root = logging.getLogger()
    _, words, position, *_ = np.random.get_state()
    return root.level, list(root.handlers), words.tolist(), position
before = state()
import ident, ident.cli, plant
assert state() == before and not os.listdir()
from ident.numerics.optimize.global_best import GlobalBestPSO
optimizer = GlobalBestPSO(np.zeros(2), 4, np.random.default_rng(0))
optimizer.tell(optimizer.ask().sum(axis=1))
assert state() == before and not os.listdir()
print("unchanged")
"""


def run(*arguments, cwd, **environment):
    done = subprocess.run(
        list(map(str, arguments)),
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_importing_and_pyswarms_leave_files_logging_and_random_state_alone(tmp_path):
    home = {"HOME": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(ROOT)}
    assert run(sys.executable, "-c", SIDE_EFFECTS, cwd=tmp_path, **home) == "unchanged\n"


def test_the_command_line_starts_without_the_heavy_packages(tmp_path):
    check = "import sys, ident.cli; print({'numba', 'numpy', 'pandas'} & set(sys.modules))"
    assert run(sys.executable, "-c", check, cwd=tmp_path, PYTHONPATH=str(ROOT)) == "set()\n"


def test_kernels_compile_where_no_cache_can_be_written(monkeypatch):
    from numba.core.caching import CacheImpl

    from plant.jit import kernel

    def double(x):
        return 2 * x

    monkeypatch.setattr(CacheImpl, "_locator_classes", [])
    assert kernel(double)(21) == 42


@pytest.mark.parametrize("package", [ident, plant])
def test_every_public_name_is_in_the_manual(package):
    manual = (ROOT / "docs" / "python.md").read_text("utf-8")
    for name in package.__all__:
        assert hasattr(package, name) and f"{package.__name__}.{name}" in manual, name


@pytest.mark.long
def test_from_a_wheel_without_extras_the_tutorial_runs_up_to_the_export(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "runs"))
    pip = (sys.executable, "-m", "pip", "install", "--no-index", "--no-deps")
    run(*pip, "--no-build-isolation", "--target", site, source, cwd=tmp_path)
    installed = {path.name for path in site.iterdir() if "dist-info" not in path.name}
    assert installed - {"bin", "Scripts"} == {"ident", "plant"}
    shutil.move(source / "datasets", tmp_path)
    shutil.rmtree(source)
    for extra in ("casadi", "do_mpc", "distributed", "sklearn"):
        (site / f"{extra}.py").write_text(f"raise ModuleNotFoundError(name={extra!r})")
    here = {"cwd": tmp_path, "PYTHONPATH": str(site)}
    assert str(site) in run(sys.executable, "-c", "import ident; print(ident)", **here)

    tutorial = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    *plain, with_casadi = map(str.split, re.findall(r"^wwtp-ident (.*)", tutorial, re.M))
    for words in plain:
        run(sys.executable, "-m", "ident", *words, **here)
    assert (tmp_path / "tutorial" / "c" / "model.c").exists()
    with pytest.raises(AssertionError, match=r"\[casadi\]"):
        run(sys.executable, "-m", "ident", *with_casadi, **here)
