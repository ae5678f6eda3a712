"""Bad input exits 2 with one message, before any long work, and changes nothing."""

from pathlib import Path

import pytest

import ident.calibrate.fit as fitting
from ident import ComputationError


@pytest.fixture
def refused(command, storm, calibration, tmp_path, monkeypatch):
    def never(*_):
        raise AssertionError("the search began")

    monkeypatch.setattr(fitting, "search", never)
    monkeypatch.chdir(tmp_path)
    storm.save("dataset.csv")
    calibration.save("parameters.json")
    Path("plain").write_text("")

    def run(*arguments):
        before = sorted(tmp_path.rglob("*"))
        code, output, errors = command(*arguments, "--quiet")
        assert (code, output, errors.count("\n")) == (2, "", 1), errors
        assert sorted(tmp_path.rglob("*")) == before
        return errors

    return run


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f.drop(columns="KLa_4"), "bad.csv: there is no column KLa_4"),
        (lambda f: f.drop(columns="S_NH_in"), "bad.csv: there is no column S_NH_in"),
        (lambda f: f.iloc[:, :7], "bad.csv: it has no measurement"),
        (
            lambda f: f.assign(Q_a=f["Q_a"].mask(f.index == 24, -3)),
            "Q_a, data row 25 (day 0.25): -3",
        ),
        (lambda f: f.iloc[[0, 1, 3, 2, *range(4, 99)]], "bad.csv, line 5"),
        (lambda f: f.assign(T=59.0), "column T"),
        (lambda f: f.assign(time=f["time"] * 1440), "15 days apart"),
        (lambda f: f.assign(time=f["time"].mask(f.index == 0, -9000)), "nothing from day -9000"),
        (lambda f: f[:1], "bad.csv"),
    ],
)
@pytest.mark.parametrize("start", [("fit",), ("validate", "parameters.json")])
def test_a_broken_dataset(refused, storm, start, spoil, message):
    spoil(storm.frame).to_csv("bad.csv", index=False)
    assert message in refused(*start, "bad.csv")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit absent.csv", "absent.csv"),
        ("fit dataset.csv --bounds mu_H=5:2", "mu_H: the lower bound 5"),
        ("fit dataset.csv --bounds mu_H", "NAME=LOWER:UPPER"),
        ("fit dataset.csv --fix nothing", 'no "nothing"'),
        ("fit dataset.csv --holdout 1", "holdout"),
        ("fit dataset.csv --model big", "one of: reduced, extended"),
        ("fit dataset.csv --optimizer best", "'lsq'"),
        ("fit dataset.csv --plant plain", "plain, tanks"),
        ("fit dataset.csv --out plain/results", "plain/results: cannot write"),
        ("fit dataset.csv --start parameters.json --out .", "would replace this input"),
        ("inspect dataset.csv --out .", "would replace this input"),
        ("inspect dataset.csv --read decimals=,", 'Did you mean "decimal"'),
        ("validate dataset.csv dataset.csv", "not valid JSON"),
        ("validate parameters.json dataset.csv --skip-days 9", "leaves nothing"),
        ("run dataset.csv", "not valid TOML"),
        ("run --out plain", "plain: cannot write"),
        ("run --influent .", 'has "dry" in its name'),
        ("run --set priors=1", 'Did you mean "prior"'),
        ("simulate --influent absent", "absent"),
        ("generate absent.toml", "absent.toml"),
        ("influent --days 0", "cannot be made"),
    ],
)
def test_a_wrong_argument(refused, arguments, message):
    assert message in refused(*arguments.split())


@pytest.mark.parametrize(
    ("failure", "code"), [(ComputationError("no"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_failed_or_interrupted_fit_keeps_earlier_results(
    command, storm, tmp_path, monkeypatch, failure, code
):
    def fail(*_):
        raise failure

    monkeypatch.setattr(fitting, "search", fail)
    storm.save(tmp_path / "dataset.csv")
    (tmp_path / "parameters.json").write_text("earlier")
    assert command("fit", tmp_path / "dataset.csv", "--out", tmp_path)[0] == code
    assert (tmp_path / "parameters.json").read_text() == "earlier"
