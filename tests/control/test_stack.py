"""Controllers as files of laws, and the one loop."""

import pytest

import ident
import plant
from ident.control.controller import Controller, Stack
from ident.papers.library import LIBRARY


class Law(Controller):
    def __init__(self, reads, sets, minutes, rule, **defaults):
        self.reads, self.sets, self.minutes, self.defaults = reads, sets, minutes, defaults
        self._rule, self.days = rule, []

    def act(self, day, readings):
        self.days.append(day)
        return dict.fromkeys(self.sets, self._rule(*readings.values()))


def test_an_upper_controller_sets_a_lower_ones_set_point_each_at_its_own_pace():
    upper = Law(["S_NH_5"], ["aim"], 1, lambda ammonium: 2 * ammonium)
    lower = Law(["aim", "S_O_5", "KLa_5"], ["KLa_5"], 1 / 3, lambda aim, S_O, KLa: KLa + aim - S_O)
    stack = Stack([upper, lower], {"KLa_5": 100.0, "Q_a": 1.0}, 15)
    assert (stack.reads, stack.sets, stack.minutes) == (["S_NH_5", "S_O_5"], ["KLa_5"], 1 / 3)
    found = [stack.act(k, {"S_NH_5": k + 1.0, "S_O_5": 1.0})["KLa_5"] for k in range(4)]
    assert found == [101, 102, 103, 110] and upper.days == [0, 3]


@pytest.mark.parametrize("name", list(LIBRARY.controllers))
def test_every_named_controller_is_a_valid_file_with_a_title(name):
    assert LIBRARY.load(name).title != name


def test_a_file_of_two_pi_loops_does_what_the_benchmarks_own_do(tmp_path):
    (tmp_path / "mine.toml").write_text("""
        sensors = "ideal"
        start = { KLa_5 = 131.65, Q_a = 16486 }
        [laws]
        oxygen = { law = "pi", measured = "S_O_5", setpoint = 2, sets = { KLa_5 = 1 }, gain = 25, integral_minutes = 2.88, limits = [0, 360] }
        nitrate = { law = "pi", measured = "S_NO_2", setpoint = 1, sets = { Q_a = 1 }, gain = 10000, integral_minutes = 36, limits = [0, 92230] }
    """)  # noqa: E501
    loop = ident.close_loop(None, tmp_path / "mine.toml", days=1)
    for index in ("EQI", "AE", "PE"):
        assert loop.results[index] == pytest.approx(loop.pi.results[index], rel=2e-3)


def test_the_direct_protocol_and_ideal_sensors_are_those_of_simulate():
    loop = ident.close_loop(None, "pi", "storm", protocol="direct", sensors="ideal")
    alone = ident.simulate("storm", "pi", protocol="direct", sensors="ideal", seed=7)
    assert alone.results.items() <= loop.results.items()
    assert alone.results == plant.indices(alone.trajectory, 0, 14)


def test_ideal_pi_and_the_direct_storm_have_their_published_indices(reference_data):
    influent = reference_data / "bsm1"
    ideal = ident.simulate("dry", "pi", influent=influent, sensors="ideal").results
    assert (ideal["EQI"], ideal["OCI"]) == pytest.approx((6116, 16382), rel=1e-3)
    for control, published in (("open", 7246), ("pi", 6636)):
        found = ident.simulate("storm", control, influent=influent, protocol="direct").results
        assert found["EQI"] == pytest.approx(published, rel=5e-3)


def test_the_command_changes_the_plants_biology_and_needs_no_model_for_pi(command, tmp_path):
    printed = [
        command(
            "control",
            "--controller",
            "ammonium-pi",
            "--days",
            0.25,
            *more,
            "--out",
            tmp_path / str(len(more)),
        )
        for more in ((), ("--asm1", "mu_A=0.4"))
    ]
    ammonium = [float(text.split("S_NH_e")[1].split()[0]) for _, text, _ in printed]
    assert ammonium[1] > 1.5 * ammonium[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[laws.pid]", 'laws.pid: there is no "pid". Did you mean "pi"'),
        ("[laws.pi]\nmeasured = 'S_O_5'", "laws.pi, setpoint: this key is missing"),
        ("base = 'mine.toml'", "leads back to this file"),
        ("base = 'ammonium-pi'\nlaws.nitrate.measured = 'S_NO2'", 'reads "S_NO2"'),
        ("base = 'ammonium-pi'\nlaws.nitrate.sets.Qa = 1", "sets Qa, which no other reads"),
        ("base = 'ammonium-pi'\nlaws.nitrate.minutes = 0.5", "read once a minute"),
        ("base = 'ammonium-pi'\nlaws.nitrate.minutes = 2.5", "not a whole number of minutes"),
        ("laws = 3", "laws"),
        ("[prices]\nelectricity = [1, 2]", "or 24"),
        ("[handles]\nQ_a = [5, 1]", "rising from zero"),
        ("[limits]\namonium = 4", 'Did you mean "ammonium"'),
        ("[limits]\nammonium = 4", "PARAMETERS: the law economic predicts with a model"),
    ],
)
def test_a_faulty_file_is_refused_with_the_place(tmp_path, text, words):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(ident.InputError, match=words):
        ident.close_loop(None, tmp_path / "mine.toml", days=0.125)
