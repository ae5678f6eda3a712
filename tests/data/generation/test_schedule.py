import datetime
import tomllib
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import ident

STORED = Path(__file__).parents[2] / "fixtures" / "format-1" / "schedule.csv"
PLAIN = "day,clock,KLa_5 (1/d),Q_a (m³/d)\n1,08:00,120,24000\n2,16:30,60,24000\n"


def generated(path, days=2):
    recipe = ident.Recipe(record={"days": days}, excitation={"schedule": path})
    return ident.generate(recipe).frame.set_index(np.arange(days * 96 + 1) / 4)  # by hours


def written(tmp_path, text, encoding="utf-8"):
    (tmp_path / "schedule.csv").write_bytes(text.encode(encoding))
    return tmp_path / "schedule.csv"


def assert_is_the_plain_schedule(frame):
    assert frame["KLa_5"][[7.75, 8, 40.25, 40.5, 48]].tolist() == pytest.approx(
        [84, 120, 120, 60, 60], rel=1e-12
    )
    assert frame["Q_a"][[7.75, 8, 48]].tolist() == pytest.approx([55338, 24000, 24000])
    assert set(frame["KLa_3"]) == {240}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8"),
        (PLAIN.replace(",", ";").replace("\n", "\r\n").replace("120", "120,0"), "cp1252"),
        ("day,clock,KLa_5,Q_a\n,,h-1,ml/d\n1,08:00,5,24\n2,16:30,2.5,24\n", "utf-8"),
        ("Trial of May\n\n" + PLAIN.replace(",", "\t"), "utf-16"),
        ("Day,Clock,kla 5,Q_a [m3/h],Note\n1,8:00 AM,120,1000,go\n2,4:30 PM,60,,\n", "utf-8-sig"),
        ("day,clock,KLa_5,Q_a\n1,00:00,,\n1,08:00:00,120,24000\n\n2,16:20,60,\n", "utf-8"),
    ],
)
def test_set_points_change_at_their_day_and_clock_time(tmp_path, text, encoding):
    assert_is_the_plain_schedule(generated(written(tmp_path, text, encoding)))


def test_a_workbook_with_time_cells_is_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["day", "clock", "KLa_5", "Q_a"])
    book.active.append([1, datetime.time(8), 120, 24000])
    book.active.append([2, datetime.time(16, 30), 60, None])
    book.save(tmp_path / "schedule.xlsx")
    assert_is_the_plain_schedule(generated(tmp_path / "schedule.xlsx"))


def test_a_first_row_with_empty_cells_is_no_header(tmp_path):
    frame = generated(
        written(tmp_path, "day,clock,KLa_3,KLa_4,KLa_5\n1,06:00,,,99\n2,06:00,1,2,3\n")
    )
    assert frame.loc[6, ["KLa_3", "KLa_4", "KLa_5"]].tolist() == [240, 240, 99]


def test_the_stored_schedule_means_what_it_meant():
    frame = generated(STORED, 14)[["KLa_3", "KLa_4", "KLa_5", "Q_a"]]
    assert frame.loc[4 * 24 + 7.75].tolist() == [300, 300, 40, 90000]
    assert frame.loc[4 * 24 + 8].tolist() == [300, 260, 120, 20000]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("KLa_5", "KLa5", 'Did you mean "KLa_5"'),
        ("Q_a (m³/d)", "KLa_5", "two columns hold KLa_5"),
        ("clock", "note", "needs the columns day and clock"),
        ("m³/d", "kg", "not a unit that converts"),
        ("m³/d", "mL/d", "0.024 m³/d .converted from mL/d., which is too low"),
        ("1,08", "0,08", "line 2.*whole days from 1"),
        ("16:30", "25:00", "line 3.*time of day"),
        ("2,16:30", "1,08:00", "line 3.*not after the row above"),
        (",60,", ",-60,", "line 3.*0 to 1000"),
        (",60,", ",low,", "line 3.*Give a number"),
        (",60,", ",<60,", "line 3.*Give a number"),
        ("24000", '"24,000"', "no thousands marks"),
        ("60,24000\n", "6", "incomplete"),
        ("2,16", "3,16", "Set days = 3"),
    ],
)
def test_a_faulty_schedule_is_refused_with_its_place(tmp_path, old, new, message):
    with pytest.raises(ident.InputError, match=message):
        generated(written(tmp_path, PLAIN.replace(old, new)))


def test_a_recipe_finds_its_schedule_from_any_folder(tmp_path):
    path = written(tmp_path, PLAIN)
    (tmp_path / "recipe.toml").write_text('[excitation]\nschedule = "schedule.csv"\n')
    resolved = tomllib.loads(ident.Recipe.load(tmp_path / "recipe.toml").to_toml().decode())
    assert Path(resolved["excitation"]["schedule"]) == path.resolve()
