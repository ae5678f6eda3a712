"""BSM2 against Lund University's steady state and the IWA task group's ring test (MATLAB)."""

import numpy as np
import pytest

import ident
from plant.bsm2 import adm1
from plant.bsm2.interfaces import to_adm1

ASM1 = ("S_I", "S_S", "X_I", "X_S", "X_BH", "X_BA", "X_P", "S_O", "S_NO", "S_NH", "S_ND", "X_ND")
STREAMS = {
    "primary_effluent": "28.067 59.0473 49.3363 186.5845 26.6115 0.049484 0.34149 0.017547 0.11736 "
    "34.9215 5.5457 8.2683 7.6965 197.1925 20938.7791",
    "primary_underflow": "28.067 59.0473 6480.6885 24509.2827 3495.6259 6.5001 44.8572 0.017547 "
    "0.11736 34.9215 5.5457 1086.1057 7.6965 25902.7158 147.6047",
    "tank_2": "28.0643 1.3412 1532.2609 58.8579 2245.3852 166.5512 965.6805 0.00010907 2.2207 "
    "7.2028 0.68624 3.7424 5.5659 3726.5518",
    "tank_4": "28.0643 0.78055 1532.2609 37.3881 2245.6315 167.8339 968.8072 1.4284 8.4066 0.69216 "
    "0.60938 2.6815 4.659 3713.9412",
    "wastage": "28.0643 0.67336 3036.2175 63.2392 4442.8377 332.5958 1922.8108 1.3748 9.1948 "
    "0.15845 0.55943 4.7411 4.5646 7348.2757 300",
    "effluent": "28.0643 0.67336 5.9191 0.12329 8.6614 0.6484 3.7485 1.3748 9.1948 0.15845 0.55943 "
    "0.0092428 4.5646 14.3255 20640.7791",
    "thickener_overflow": "28.0643 0.67336 67.6878 1.4098 99.0462 7.4147 42.8661 1.3748 9.1948 "
    "0.15845 0.55943 0.10569 4.5646 163.8185 269.1372",
    "digester_feed": "28.0665 48.9526 10361.7101 20375.0176 10210.0698 553.2808 3204.6601 0.25225 "
    "1.6871 28.9098 4.6834 906.0933 7.1549 33528.5538 178.4674",
    "digested": "130.867 258.5789 17216.2434 2611.4843 0 0 626.0652 0 0 1442.7882 0.54323 100.8668 "
    "97.8459 15340.3447 178.4674",
    "reject": "130.867 258.5789 363.861 55.1931 0 0 13.2317 0 0 1442.7882 0.54323 2.1318 97.8459 "
    "324.2144 168.8853",
    "cake": "130.867 258.5789 314239.8855 47666.1788 0 0 11427.269 0 0 1442.7882 0.54323 1841.0745 "
    "97.8459 280000 9.5821",
}
DIGESTER = (
    "0.012394 0.0055432 0.10741 0.012333 0.014003 0.017584 0.089315 2.5055e-7 0.05549 0.095149 "
    "0.094468 0.13087 0.10792 0.020517 0.08422 0.043629 0.31222 0.93167 0.33839 0.33577 0.10112 "
    "0.67724 0.28484 17.2162 0 0.0052101 1.1032e-5 1.6535 0.01354 5.4562e-8 7.2631 2708.3431"
)
STEADY = {"IQI": 74746.12, "EQI": 4843.923, "OCI": 9266.435, "AE": 4000, "PE": 441.5577}
STEADY |= {"ME": 768, "SP": 2682.997, "EC": 800, "HE": 4179.81, "MP": 1065.352}

MEANS = ("IQI", "AE", "PE", "HE", "MP", "S_NH_e", "N_tot_e", "BOD5_e", "TSS_e")
# EQI, OCI, the per cent of time over the limits of N_tot and S_NH, and then MEANS.
YEARS = {
    ("open", "ideal"): "5661.361 9208.167 0.10875 8.2704 "
    "74783.31 4000 441.5362 4177.309 1059.497 1.6491 11.204 2.7663 15.8965",
    ("pi", "ideal"): "5577.976 9447.24 1.1819 0.40923 "
    "74783.31 4222.637 445.4525 4225.346 1085.36 0.47377 13.5369 2.7906 15.1713",
    ("pi", "noisy"): "5576.665 9450.032 1.1762 0.40923 "
    "74783.31 4225.433 445.4525 4225.343 1085.36 0.47429 13.5294 2.7906 15.1713",
}


def numbers(text):
    return [float(word) for word in text.split()]


def published(place):
    """Tanks have no flow."""
    return dict(zip((*ASM1, "S_ALK", "TSS", "Q"), numbers(STREAMS[place]), strict=False))


@pytest.fixture(scope="module")
def steady():
    return ident.simulate("constant", benchmark="bsm2").results


def test_the_steady_indices_match(steady):
    assert {name: steady[name] for name in STEADY} == pytest.approx(STEADY, rel=1e-3)


@pytest.mark.parametrize("place", STREAMS)
def test_the_steady_streams_match(steady, place):
    expected = published(place) | {"T": 14.8581}
    assert steady[place] == pytest.approx(expected, rel=1e-3)


def test_the_steady_digester_matches(steady):
    assert list(steady["digester"].values()) == pytest.approx(numbers(DIGESTER), rel=1e-3)


def test_the_interface_makes_the_published_feed_of_the_published_sludge():
    feed = np.empty(adm1.N_LIQUID)
    to_adm1(np.array(numbers(STREAMS["digester_feed"])), 10**-7.2631, feed)
    expected = dict.fromkeys(adm1.LIQUID, 0.0) | {"S_aa": 0.04388, "S_IC": 0.0079326}
    expected |= {"S_IN": 0.0019721, "S_I": 0.028067, "X_ch": 3.7236, "X_pr": 15.9235}
    expected |= {"X_li": 8.047, "X_I": 17.0106, "S_an": 0.0052101}
    assert dict(zip(adm1.LIQUID, feed, strict=True)) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("control", "sensors"),
    [("open", "ideal"), ("pi", "ideal"), pytest.param("pi", "noisy", marks=pytest.mark.long)],
)
def test_a_year_matches_the_ring_test(reference_data, control, sensors):
    folder = reference_data / "bsm2"
    found = ident.simulate(
        None, control, influent=folder, sensors=sensors, benchmark="bsm2"
    ).results
    EQI, OCI, nitrogen, ammonium, *means = numbers(YEARS[control, sensors])
    assert found["EQI"] == pytest.approx(EQI, rel=0.003)
    assert found["OCI"] == pytest.approx(OCI, rel=0.006)
    assert [found[name] for name in MEANS] == pytest.approx(means, rel=0.003)
    # The ring test's own simulators differ by 0.07 and 0.2 points.
    assert found["N_tot_violation_percent"] == pytest.approx(nitrogen, abs=0.02)
    assert found["S_NH_violation_percent"] == pytest.approx(ammonium, abs=0.02)
    if (control, sensors) == ("pi", "ideal"):
        assert [found["S_O_4_IAE"], found["S_O_4_ISE"]] == pytest.approx([9.079, 0.398], rel=0.01)
