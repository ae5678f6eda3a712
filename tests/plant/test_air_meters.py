"""Given the oxygen that a known aeration made, the balance gives that aeration back."""

from dataclasses import replace

import numpy as np
import pytest

from plant import BSM1, InputError, ReducedModel, Tank
from plant.reduced.batch import STANDARD, BatchSimulator
from plant.reduced.forcing import drive
from tests.reference_model import BSM1_REST, NOMINAL

TANKS = (3, 4, 5)
LOOPED = replace(BSM1, tanks=(*BSM1.tanks[:2], *[Tank(1333.0, "oxygen")] * 3), operating_point=None)
GAINS = {f"air_gain_{k}": 4.0 for k in TANKS}
AIR = {k: BSM1_REST[f"KLa_{k}"] * 1333 / 4.0 for k in TANKS}


def metered(plant, values, T=15.0):
    """Each meter's reading after a day under the oxygen that BSM1's KLa gives."""
    signals = BSM1_REST | {"T": T}
    state = dict(zip(BSM1.states, ReducedModel(BSM1, NOMINAL).steady_state(signals), strict=True))
    signals = {n: v for n, v in signals.items() if not n.startswith("KLa")}
    signals |= {f"S_O_{k}": state[f"S_O_{k}"] for k in TANKS}
    columns = {name: np.full(2, float(value)) for name, value in signals.items()}
    way = drive(plant, np.array([0.0, 1.0]), columns, signals, "scaled")
    meters = [f"Q_air_{k}" for k in TANKS]
    lags = {f"lag_{name}": 0.005 for name in meters}
    first, last = BatchSimulator(plant, [way], meters).readings(NOMINAL | lags | values, STANDARD)[
        0
    ]
    assert first == pytest.approx(last, rel=1e-6)
    return dict(zip(TANKS, last, strict=True))


@pytest.mark.parametrize("T", [11.0, 15.0, 22.0])
def test_the_air_is_that_which_made_the_oxygen(T):
    assert metered(LOOPED, GAINS, T) == pytest.approx(AIR, rel=1e-5)


def test_a_shared_meter_shows_its_share_of_its_tanks_air():
    plant = replace(LOOPED, shared_meters=({"Q_air_4": 0.25, "Q_air_5": 0.75},))
    both = AIR[4] + AIR[5]
    assert metered(plant, GAINS) == pytest.approx({3: AIR[3], 4: both / 4, 5: 0.75 * both}, 1e-5)


def test_at_the_usual_air_the_gain_and_the_exponent_hold():
    curve = {"air_exponent_3": 0.8, "air_usual_3": AIR[3] / 1333}
    usual, fouled = (metered(LOOPED, GAINS | curve | {"air_gain_3": g})[3] for g in (4.0, 3.96))
    assert usual == pytest.approx(AIR[3], rel=1e-5)
    assert np.log(fouled / usual) / np.log(4.0 / 3.96) == pytest.approx(1 / 0.8, rel=0.005)


def test_only_tanks_under_loops_share_a_meter():
    with pytest.raises(InputError, match="shared_meters"):
        replace(LOOPED, shared_meters=({"Q_air_2": 0.5, "Q_air_3": 0.5},))
