"""The examples in the manual work, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ident
from ident.papers.library import LIBRARY

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
}


def blocks(page, languages):
    return re.findall(rf"```({languages})\n(.*?)```", page.read_text("utf-8"), re.S)


def script(page):
    """A page's examples as one Python program, without the set-up, which CI itself goes through."""
    lines = ["import subprocess"]
    for language, text in blocks(page, "sh|python"):
        if language == "python":
            lines.append(text)
        elif not re.search(r"^(make|pip) ", text, re.M):
            lines.append(f"subprocess.run(['bash', '-e', '-c', {text!r}], check=True)")
    return "\n".join(lines)


def run_in(folder, *command):
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stderr and "Warning" not in done.stderr, done.stderr


@pytest.fixture(scope="module")
def desk(tmp_path_factory, reference_data):
    """The files that the pages speak of."""
    folder = tmp_path_factory.mktemp("desk")
    for name in ("datasets", "experiments"):
        shutil.copytree(ROOT / name, folder / name)
    (folder / "iwa").mkdir()
    for path in (reference_data / "bsm1").glob("Inf_*.txt"):
        shutil.copyfile(path, folder / "iwa" / path.name)  # so there is nothing left to download
    for path in (*reference_data.glob("tilburg/*"), *reference_data.glob("boulder/*")):
        shutil.copyfile(path, folder / path.name)
    for name in ("export.csv", "july.csv"):
        shutil.copyfile(ROOT / "datasets" / "example" / "export.csv", folder / name)
    run_in(folder, "wwtp-ident", "run", "--out", "run1")
    return folder


@pytest.mark.long
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh|python")], ids=lambda p: p.name)
def test_the_examples_run(page, desk, tmp_path):
    shutil.copytree(desk, tmp_path, dirs_exist_ok=True)
    run_in(tmp_path, sys.executable, "-c", script(page))


def test_the_description_examples_load(tmp_path):
    pages = (ROOT / "docs" / name for name in ("own-plant.md", "fitting.md"))
    text = "\n".join(text for page in pages for _, text in blocks(page, "toml"))
    (tmp_path / "plant.toml").write_text(text, "utf-8")
    description = ident.Description.load(tmp_path / "plant.toml")
    assert len(description.plant.tanks) == 2 and len(description.reading.cleaning.exclude) == 1


@pytest.mark.parametrize(("name", "law"), [("savings", "economic"), ("controllers", "ammonium")])
def test_the_controllers_files_load(tmp_path, name, law):
    ((_, text),) = blocks(ROOT / "docs" / f"{name}.md", "toml")
    (tmp_path / "own.toml").write_text(text, "utf-8")
    assert list(LIBRARY.load(tmp_path / "own.toml").laws) == [law]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
