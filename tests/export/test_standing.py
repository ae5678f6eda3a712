"""Units, limits, the verdict and the user's own tags reach every export."""

import ctypes
import json
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ident
from ident.calibrate.calibration import Judgement
from ident.export.formats import FORMATS
from tests.export.cases import CASES, FIXTURES, describe
from tests.export.consumers import STRICT_C, C, DoMpc, about, module, run
from tests.export.test_command import AWKWARD
from tests.export.test_nlmpc import with_stand_in

pytestmark = pytest.mark.filterwarnings("ignore:\\s*casadi:FutureWarning")

SAMPLE = FIXTURES.parent / "export-model-1.json"
GOOD = Judgement("Good fit", "Good forecast", 0.9, 0.95, True, ())


def judged(**changes):
    """The stored plant, with what a fit keeps today."""
    works = CASES["works"]()
    units = {name: signal.unit or "mg/L" for name, signal in works.reading.signals.items()}
    kept = {"verdict": GOOD, "file_units": units | {"T": "degF"}, "limits": {"Q_a": (6e3, 5e4)}}
    ranges = {"Q_in": (5e3, 2e4), "T": (9.0, 18.0), "S_NH_3": (0.1, 7.5)}
    return replace(works, **kept | {"ranges": ranges} | changes)


@pytest.fixture
def export(command, tmp_path):
    def run(*options, calibration=None, format="table"):
        (calibration or judged()).save(tmp_path / "parameters.json")
        arguments = ("--format", format, "--out", tmp_path / "out", *options)
        code, _, errors = command("export", tmp_path / "parameters.json", *arguments)
        return code, " ".join(re.sub("Note: Compiling.*", "", errors).split())

    return run


def test_the_point_takes_units_and_warns_outside_the_fitted_range(export, tmp_path):
    assert export("--at", "Q_in=500 m3/h", "--at", "T=50 degF") == (0, "")
    assert about(tmp_path / "out")["d0"] == pytest.approx([12000, 10])
    code, errors = export("--at", "Q_in=500")
    assert code == 0 and "Q_in is 500 m³/d, outside the fitted range, 5000 to 20000" in errors
    with pytest.warns(UserWarning, match="T is 25 °C, outside the fitted range"):
        ident.export_model(judged(), "table", tmp_path / "python", at={"T": "77 degF"})


def test_limits_come_from_the_description_and_the_flag_wins(export, tmp_path):
    assert export("--limit", "Q_air_2=500:2500 m3/h", "--limit", "S_O_3=0.5 mg/L:3 g/m3") == (0, "")
    model = about(tmp_path / "out")
    limits = np.array([model["limits"][name] for name in model["inputs"]])
    assert limits == pytest.approx(np.array([[12e3, 6e4], [0.5, 3], [6e3, 5e4]]))
    assert model["assumed_limits"] == []
    assert "outside the equipment's limits, 100 to 900" in export("--limit", "Q_a=100:900")[1]
    assert about(tmp_path / "out")["assumed_limits"] == ["Q_air_2", "S_O_3"]


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("--at", "Q_in=5 mg/L", "not a unit that converts to m³/d"),
        ("--at", "Q_in=1,200 m3/h", "no thousands mark"),
        ("--limit", "Q_a=900", "NAME=LOWER:UPPER"),
        ("--limit", "Q_a=10 m3/h:900", "NAME=LOWER:UPPER"),
        ("--limit", "Q_a=0:inf", "NAME=LOWER:UPPER"),
        ("--limit", "Q_a=900:100", "rising"),
        ("--limit", "Q_a=-5:100", "from 0 to"),
        ("--limit", "Qa=0:100", 'Did you mean "Q_a"'),
        ("--limit", "Q_r=0:100", "no input of this model"),
    ],
)
def test_a_bad_amount_is_refused(export, tmp_path, option, text, message):
    code, errors = export(option, text)
    assert code == 2 and message in errors and not (tmp_path / "out").exists()


def test_both_limits_reach_every_tool(tmp_path):
    limits = {"Q_air_2": ("500 m3/h", 6e4), "S_O_3": [0.5, 3]}
    expected = pytest.approx(np.array([[12e3, 0.5, 6e3], [6e4, 3, 5e4]]))
    for format in FORMATS:
        ident.export_model(judged(), format, tmp_path / format, limits=limits)
    library = C(tmp_path / "c").library
    in_c = [(ctypes.c_double * 3).in_dll(library, f"wwtp_u_{end}")[:] for end in ("min", "max")]
    tool = DoMpc(tmp_path / "do-mpc")
    bounds = tool.module["build_mpc"](tool.model, horizon=1).bounds
    in_do_mpc = [
        [float(bounds[e, "_u", n]) for n in tool.about["inputs"]] for e in ("lower", "upper")
    ]
    script = """[c, a] = wwtp_augmented_nlmpc(); validateFcns(c, a.x0, a.u0, a.d0');
        found = [c.ManipulatedVariables.Min; c.ManipulatedVariables.Max]; clear c"""
    for found in (
        in_c,
        in_do_mpc,
        with_stand_in(tmp_path / "matlab").evaluate(script)["found"],
        np.load(tmp_path / "linear" / "linear.npz")["input_limits"].T,
        pd.read_csv(tmp_path / "table" / "signals.csv")[["lower", "upper"]][:3].T,
    ):
        assert np.array(found) == expected


@pytest.mark.parametrize("grades", [("Fair fit", "Poor forecast"), ("Doubtful fit",) * 2])
def test_a_poor_or_doubtful_fit_warns_and_says_so_in_its_files(export, tmp_path, grades):
    calibration = judged(verdict=Judgement(*grades, 0.1, 0.4, True, ("Probes are swapped.",)))
    code, errors = export(calibration=calibration)
    assert code == 0 and grades[0].lower() in errors and "Probes are swapped." in errors
    assert about(tmp_path / "out")["verdict"]["forecast_grade"] == grades[1]
    with pytest.warns(UserWarning, match=grades[1].lower()):
        ident.export_model(calibration, "table", tmp_path / "python")


def test_a_good_fit_and_a_stored_file_do_not_warn(tmp_path):
    with warnings.catch_warnings(action="error"):
        ident.export_model(judged(), "table", tmp_path / "good")
        # A controller plans from the estimated state, and needs no free run.
        astray = Judgement("Poor fit", "Good forecast", 0.1, 0.9, True, ())
        ident.export_model(judged(verdict=astray), "table", tmp_path / "astray")
        ident.export_model(CASES["works"](), "table", tmp_path / "stored", at={"T": 30})
    stored = about(tmp_path / "stored")
    assert stored["verdict"]["grade"] == "Unknown" and stored["fitted_ranges"] == {}
    assert stored["tags"]["Q_in"]["scale"] == pytest.approx(86.4)
    assert stored["tags"]["T"]["unit"] is None and stored["tags"]["T"]["scale"] is None


def test_logged_values_are_converted_as_the_fit_read_them(tmp_path):
    ident.export_model(judged(), "casadi", tmp_path)
    row = {"FT101 influent flow": 100, "TT201 temperature": 59, "FT401 air tank 2": 1000}
    signals, y = module(tmp_path, "estimator").from_tags(row | {"AT220 DO tank 2": 1.5})
    expected = [1.05 * 24000, np.nan, np.nan, 8640, 15, np.nan, 1.5, np.nan]
    assert signals + y == pytest.approx(expected, nan_ok=True)
    assert about(tmp_path)["fitted_ranges"]["S_NH_3"] == [0.1, 7.5]


def test_users_text_stays_text(tmp_path):
    tag, reading = f"={AWKWARD} ??/ */ end", judged().reading
    signals = reading.signals | {
        "Q_air_2": reading.signals["Q_air_2"].model_copy(update={"column": tag})
    }
    calibration = judged(
        reading=reading.model_copy(update={"signals": signals}),
        verdict=replace(GOOD, grade=tag, cautions=(tag,)),
    )
    for format in FORMATS:
        paths = ident.export_model(calibration, format, tmp_path / format)
        code = [path for path in paths if path.suffix in (".py", ".m", ".h")]
        assert not [
            path for path in code if b"works" in path.read_bytes().replace(b"works in", b"")
        ]
        assert about(tmp_path / format)["tags"]["Q_air_2"]["tag"] == tag
    library = C(tmp_path / "c").library
    first = (ctypes.c_char_p * 4).in_dll(library, "wwtp_signals")
    assert [text.decode() for text in first] == ["Q_air_2", "m³/d", tag, "Nm3/h"]
    assert ctypes.string_at(library.wwtp_verdict).decode() == f"{tag}, Good forecast"
    assert np.load(tmp_path / "linear" / "linear.npz")["signal_tag"][0] == tag
    assert pd.read_csv(tmp_path / "table" / "signals.csv")["tag"][0] == f"'{tag}"
    found = with_stand_in(tmp_path / "matlab").evaluate(
        "tag = m.signal_tag{2}; scale = m.signal_scale"
    )
    assert found["tag"] == "AT230 DO tank 3" and found["scale"][0] == pytest.approx(1.05 * 24)


def keeps(found, stored):
    """Whether `found` has all that `stored` has."""
    if isinstance(stored, dict):
        return all(keeps(found[key], stored[key]) for key in stored.keys() - {"written_by"})
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(keeps, found, stored))
    return found == (pytest.approx(stored, 1e-6, 1e-9) if isinstance(stored, float) else stored)


def test_model_json_keeps_all_that_its_samples_have():
    assert keeps(describe(judged()), json.loads(SAMPLE.read_text("utf-8")))
    released = SAMPLE.with_name("export-model-1-released.json")
    assert keeps(describe(CASES["works"]()), json.loads(released.read_text("utf-8")))


def test_the_c_export_compiles_where_nan_is_a_call(exported, tmp_path):
    """So it is in the Windows SDK 10.0.26100."""
    sdk = "#include <math.h>\n#undef NAN\nfloat quiet(void);\n#define NAN (quiet())\n"
    (tmp_path / "sdk.h").write_text(sdk)
    source = exported("bsm1", "c") / "model.c"
    run("gcc", *STRICT_C, "-include", "sdk.h", "-fsyntax-only", str(source), cwd=tmp_path)
