"""A historian's export of 84 files: seven tags, a file a tag and a week."""

import copy

import numpy as np
import pandas as pd
import pytest

import ident
from ident.cli.terminal import show_notes
from ident.support.notes import routine, warning

pytestmark = pytest.mark.long

TAGS = {"flow": 200, "air": 900, "DO": 2, "level": 3, "pH": 7, "TSS": 3500, "power": 80}


@pytest.fixture
def historian(tmp_path):
    rng = np.random.default_rng(0)
    for week in range(12):
        start = pd.Timestamp("2024-04-01") + pd.Timedelta(weeks=week)
        stamps = pd.date_range(start, periods=7 * 48, freq="30min").strftime("%m/%d/%Y %H:%M:%S")
        for tag, level in TAGS.items():
            values = level * rng.uniform(0.9, 1.1, len(stamps))
            frame = pd.DataFrame({"Tagname": tag, "TimeStamp": stamps, "Value": values})
            repeats = frame[: week + 1].assign(Value=level)
            path = tmp_path / f"WWSCADA2.BASIN3_{tag}_PVENG.F_CV_week{week + 1:02}.csv"
            pd.concat([frame, repeats]).to_csv(path, sep=";", index=False)
    return sorted(tmp_path.glob("*.csv"))


def test_the_note_that_changes_the_answer_comes_first_of_few(historian, describe, capsys):
    (dataset,) = ident.read(historian, describe(signals={"Q_in": {"unit": "m3/s"}}))
    assert type(dataset.notes) is tuple and all(isinstance(note, str) for note in dataset.notes)
    show_notes(dataset.notes, quiet=False)
    printed = capsys.readouterr().err
    assert printed.startswith("Note: Q_in is about") and printed.count("Note:") <= 5
    assert printed.count("Merged") == 1 and "Likewise in 35 more files" in printed
    assert printed.endswith("more notes are in the report.\n")


@pytest.mark.parametrize("described", [True, False])
def test_inspect_prints_short_lines_and_reports_every_note(
    historian, describe, command, tmp_path, described
):
    describe()
    plant = ["--plant", tmp_path / "plant.toml"] if described else []
    code, printed, notes = command("inspect", *historian, *plant, "--out", tmp_path / "out")
    lines = [line for line in (printed + notes).splitlines() if str(tmp_path) not in line]
    assert code == 0 and max(map(len, lines)) <= 120 and len(lines) < 40
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert all(path.name in report for path in historian)
    assert all(f"Merged {count} rows" in report for count in range(2, 13))


def test_a_plain_string_ranks_between_warnings_and_routine(capsys):
    notes = [*(routine(f"Saw {letter}.") for letter in "abcde"), "Plain.", warning("Wrong.")]
    show_notes(copy.deepcopy(notes), quiet=False)
    assert (
        capsys.readouterr().err == "Note: Wrong.\nNote: Plain.\n5 more notes are in the report.\n"
    )


def test_warnings_that_find_no_room_are_counted(capsys):
    show_notes([warning(f"S_O_{tank} is odd.") for tank in range(1, 12)], quiet=False)
    assert "3 more notes are in the report; 3 of them may change" in capsys.readouterr().err
