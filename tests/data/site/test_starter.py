import tomllib
from pathlib import Path

import ident

EXAMPLE = Path(__file__).parents[3] / "datasets" / "example"


def loaded(paths, folder):
    (folder / "starter.toml").write_text(ident.starter_description(paths), "utf-8")
    return ident.Description.load(folder / "starter.toml")


def test_the_example_export_is_guessed_as_its_author_described_it(tmp_path):
    starter = loaded(EXAMPLE / "export.csv", tmp_path)
    written = ident.Description.load(EXAMPLE / "plant.toml")
    (guessed,), (expected,) = (ident.read(EXAMPLE / "export.csv", d) for d in (starter, written))
    assert guessed.digest() == expected.digest()
    assert [tank.aeration for tank in starter.plant.tanks] == ["none", "air", "air"]
    assert "unchecked guesses" in guessed.notes[0]


def test_tilburgs_probes_are_placed_in_its_last_three_tanks(reference_data, tmp_path):
    folder = reference_data / "tilburg"
    paths = [*folder.glob("*online*"), *folder.glob("*influent.csv")]
    columns = {name: s.column for name, s in loaded(paths, tmp_path).reading.signals.items()}
    expected = {
        "Q_in": "Q_inf",
        "S_O_3": "DO_1",
        "S_O_5": "DO_3",
        "S_NH_5": "NH4",
        "S_NH_in": "S_NH",
    }
    assert expected.items() <= columns.items()


def test_awkward_column_names_stay_text(write, export):
    names = {"flow": 'inflow "x" \\ }', "air": "a\n[fit]\nprior = 9", "DO": "DO # 1"}
    content = tomllib.loads(ident.starter_description(write(export.rename(columns=names))))
    assert content["signals"]["Q_in"]["column"] == names["flow"]
    assert content["fit"] == {"prior": 0.1}


def test_an_effluent_analyser_stands_in_for_the_last_tank(write, export):
    columns = {"Effluent NH3-N (mg/L)": export["DO"], "Effluent flow": export["flow"]}
    signals = tomllib.loads(ident.starter_description(write(export.assign(**columns))))["signals"]
    assert (signals["S_NH_2"]["column"], signals["Q_in"]["column"]) == (
        "Effluent NH3-N (mg/L)",
        "flow",
    )


def test_a_ph_or_a_concentration_is_not_taken_for_a_flow(write, export):
    path = write(export.assign(**{"ras_ph": 7.1, "RAS TSS (mg/L)": 7400.0}))
    signals = tomllib.loads(ident.starter_description(path))["signals"]
    assert "ras_ph" not in str(signals["Q_r"]) and "TSS" not in str(signals["Q_r"])
