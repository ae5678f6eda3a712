"""Calibrations that cover every part of a layout, and what the product itself makes of them."""

import functools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import ident
from ident.export.bundle import Bundle
from ident.models.fitted import Estimate
from ident.models.uncertainty import Uncertainty
from plant import Plant, Recycle, Tank
from plant.parameters import INFLUENT_FACTORS, KINETIC, aeration_parameters, model_parameters

FIXTURES = Path(__file__).parents[1] / "fixtures" / "format-1"
SAMPLE_MINUTES, PIECE_SAMPLES, DAYS = 60, 6, 14
SAMPLES = DAYS * 1440 // SAMPLE_MINUTES
NAMES = {"x": "states", "u": "inputs", "d": "disturbances", "p": "parameters"}


def bsm1():
    return ident.Calibration.load(FIXTURES / "bsm1-parameters.json")


def works():
    """Saturating air, oxygen as a signal, step feed, temperature, storage and a sensor's offset."""
    return ident.Calibration.load(FIXTURES / "plant-parameters.json")


def _on(plant, point, sensors, signals, composition="scaled"):
    base = bsm1()
    rows = (*aeration_parameters(plant), *INFLUENT_FACTORS)
    return replace(
        base,
        plant=plant,
        parameters=base.parameters | {r.name: Estimate.of(r, 1.1 * r.nominal) for r in rows},
        operating_point=point,
        signals=tuple(signals),
        sensor_means=dict.fromkeys(sensors, 1.0),
        settings=ident.FitSettings(composition=composition),
    )


def measured():
    """Plain air, two recycles, a late return, measured composition, and sludge flows as inputs."""
    plant = Plant(
        "measured",
        (Tank(800.0), Tank(1200.0), Tank(2000.0, "air"), Tank(2000.0, "KLa")),
        (Recycle(4, 2), Recycle(2, 1)),
        return_to=2,
        influent=bsm1().plant.influent,
    )
    point = {"Q_in": 18000.0, "S_NH_in": 30.0, "S_S_in": 60.0, "X_S_in": 210.0, "S_NO_in": 0.5}
    point |= {"Q_air_3": 9e4, "KLa_4": 180.0, "Q_a": 5e4, "Q_a2": 2e4, "Q_r": 18e3, "Q_w": 350.0}
    return _on(plant, point, ["S_NO_2", "S_O_3", "S_NH_4"], point, "constant")


def single():
    """One tank under a constant load, fitted while no input moved."""
    plant = Plant(
        "single",
        (Tank(8000.0, "KLa"),),
        sludge_age=12.0,
        influent=bsm1().plant.influent,
        constants={"KLa_1": 150.0, "Q_r": 18000.0},
        constant_load=True,
    )
    return _on(plant, {"Q_in": 18000.0, **plant.constants}, ["S_NH_1"], ["Q_in"])


def _extended(base):
    shared = {*KINETIC, *aeration_parameters(base.plant)}
    rows = [row for row in model_parameters(base.plant, "extended") if row not in shared]
    added = {row.name: Estimate.of(row, 0.9 * row.nominal) for row in rows}
    settings = base.settings.model_copy(update={"model": "extended"})
    return replace(base, model="extended", settings=settings, parameters=base.parameters | added)


def bsm1_extended():
    return _extended(bsm1())


def works_extended():
    return _extended(works())


CASES = {
    case.__name__: functools.cache(case)
    for case in (bsm1, works, measured, single, bsm1_extended, works_extended)
}


def _with_values(base, values, **changes):
    rows = {
        name: Estimate(value, "-", min(value, 0.0), abs(value) + 1, True, value, "test")
        for name, value in values.items()
    }
    return replace(base, parameters=base.parameters | rows, **changes)


def patterned():
    """All that a fit to forecast adds, with lags and delays that are long, short and nothing."""
    slots = np.arange(48) / 48
    days = [1 + 0.3 * np.sin(2 * np.pi * (slots - peak)) for peak in (0.3, 0.4)]
    plant = Plant(
        "patterned",
        (Tank(2000.0), Tank(2000.0, "air"), Tank(2000.0, "air")),
        (Recycle(3, 1),),
        influent=bsm1().plant.influent,
        constants={"Q_a": 4e4, "Q_r": 18e3, "Q_w": 380.0},
        constant_load=True,
        storage=0.2,
        flow_pattern=tuple(np.concatenate(days).tolist()),
    )
    point = {"Q_in": 18000.0, "Q_air_2": 9e4, "Q_air_3": 6e4}
    base = _on(plant, point, ["S_NO_1", "S_O_2", "S_O_3", "S_NO_3", "S_NH_3"], point)
    values = {"storage": 0.1, "rain_dilution": 0.8, "bypass": 0.3, "swing_share": 0.6}
    values |= {"NH_flow": 0.5, "NH_cos2": 0.1, "COD_weekend": -0.2, "COD_sin1": 0.2}
    values |= {"air_exponent_2": 0.7, "air_usual_2": 45.0, "air_exponent_3": 1.0}
    values |= {"air_usual_3": 30.0, "Q_a": 5e4, "Q_r": 15e3, "Q_w": 300.0, "offset_S_O_2": 0.1}
    values |= {"lag_S_NO_1": 0.0, "delay_S_NO_1": 0.02, "lag_S_O_2": 0.0, "delay_S_O_2": 0.0}
    values |= {"lag_S_NO_3": 0.03, "delay_S_NO_3": 5e-4, "lag_S_NH_3": 0.02, "delay_S_NH_3": 0.01}
    found = _with_values(base, values)
    tied = replace(found.parameters["air_gain_3"], fitted=False, same_as="air_gain_2")
    return replace(found, parameters=found.parameters | {"air_gain_3": tied})


def clashing():
    """The extended model with a fitted sludge age, and a fitted flow that is an input too."""
    base = works_extended()
    constants = {"Q_air_2": 4e4, "S_O_3": 1.5, "Q_a": 28e3, "Q_r": 8400.0}
    influent = {**base.plant.influent, "S_NO": 2.0}
    plant = replace(base.plant, constants=constants, sludge_age=12.0, influent=influent)
    point = {name: base.operating_point[name] for name in ("Q_in", "T")}
    values = {"Q_a": 2e4, "Q_r": 9e3, "sludge_age": 15.0, "lag_S_NH_3": 0.02}
    return _with_values(base, values, plant=plant, signals=tuple(point), operating_point=point)


FORECAST_CASES = {case.__name__: functools.cache(case) for case in (patterned, clashing)}


def with_ensemble(calibration):
    mu_A, K_NH = calibration.values["mu_A"], calibration.values["K_NH"]
    members = tuple({"mu_A": share * mu_A, "K_NH": K_NH / share} for share in (0.9, 1.1))
    intervals = {"mu_A": (0.8 * mu_A, 1.2 * mu_A)}
    return replace(calibration, uncertainty=Uncertainty(intervals=intervals, ensemble=members))


def seeded_points(about, count=5):
    """Each vector, a row a point, with every entry up to twice or half its usual value."""
    rng = np.random.default_rng(5)
    usual = {"x": np.add(about["x0"], 0.01), "u": about["u0"], "d": about["d0"], "p": about["p"]}
    return {k: v * 2 ** rng.uniform(-1, 1, (count, len(v))) for k, v in usual.items()}


def product_slopes(calibration, about, x, u, d, p):
    named = [
        dict(zip(about[kind], vector, strict=True))
        for kind, vector in zip(NAMES.values(), (x, u, d, p), strict=True)
    ]
    state, signals, slopes = named[0], named[1] | named[2], {}
    if "S_NH_in" in state:
        plant, signals["S_NH_in"] = calibration.plant, state["S_NH_in"]
        arriving, leaving = plant.influent["Q"] * plant.influent["S_NH"], signals["Q_in"]
        volume = plant.influent["Q"] * plant.storage
        slopes["S_NH_in"] = (arriving - leaving * state["S_NH_in"]) / volume
    model = replace(calibration.reduced_model(), parameters=named[3])
    full = [state.get(name, 0.0) for name in model.states]
    slopes |= zip(model.states, model.derivatives(full, signals), strict=True)
    return [slopes[name] for name in about["states"]]


def product_states(calibration, about, inputs):
    """The state at rest, and after a sample of each row of inputs, by SciPy's BDF."""
    states = [np.array(about["x0"])]
    for u in inputs:

        def slopes(_, x, u=u):
            return product_slopes(calibration, about, x, u, about["d0"], about["p"])

        span = (0, about["sample_time"])
        states.append(solve_ivp(slopes, span, states[-1], "BDF", rtol=1e-7).y[:, -1])
    return np.array(states)


def large_steps(about):
    """Inputs by sample: halved, off, at their upper limits, off, and then seeded mixtures."""
    highest = np.array([about["limits"][name][1] for name in about["inputs"]])
    mixtures = np.random.default_rng(6).choice([0, 0.1, 0.3, 1], (4, len(highest)))
    return np.vstack([np.divide(about["u0"], 2), np.outer([0, 1, 0], highest), mixtures * highest])


def two_lags():
    """Another model's description and equations. It rests where level = gain · valve + bias."""
    about = {"states": ["lag", "level", "bias"], "x0": [2.0, 1.0, -1.0], "sample_time": 0.01}
    about |= {"inputs": ["valve"], "u0": [1.0], "disturbances": ["leak"], "d0": [0.0]}
    about |= {"parameters": ["gain"], "p": [2.0], "outputs": ["level"], "y0": [1.0], "ensemble": []}
    about["limits"] = {"lag": [0, None], "level": [0, None], "bias": [None, None], "valve": [0, 5]}

    def equations(x, u, d, p):
        lag, level = 200 * (p[0] * u[0] - x[0]), 200 * (x[0] + x[2] - d[0] - x[1])
        return {"lag": lag, "level": level, "bias": 0 * x[2]}, {"level": x[1]}

    return about, equations


def worst(found, expected):
    """The largest error of any value, relative to that value; below 0.1 g/m³, to 0.1."""
    return (abs(found - expected) / np.maximum(abs(expected), 0.1)).max()


def fortnight(about):
    """u and d by sample: a daily cycle, a wet spell and random inputs, held for hours."""
    rng, pieces = np.random.default_rng(14), SAMPLES // PIECE_SAMPLES
    u = about["u0"] * rng.uniform(0.6, 1.4, (pieces, len(about["u0"])))
    d = about["d0"] * rng.uniform(0.8, 1.2, (pieces, len(about["d0"])))
    day = np.arange(pieces) * DAYS / pieces
    d[:, 0] *= (1 + 0.25 * np.sin(2 * np.pi * day)) * np.where(abs(day - 9) < 1, 1.8, 1.0)
    return np.repeat(u, PIECE_SAMPLES, axis=0), np.repeat(d, PIECE_SAMPLES, axis=0)


def product_readings(calibration, about, u, d):
    """What `validate` predicts for the sensors at each sample's end, starting from rest."""
    names = about["inputs"] + about["disturbances"][: d.shape[1]]
    # Disturbances are interpolated between rows, so a row just before each sample's end holds them.
    within = np.append(np.arange(12) / 12, 1 - 1e-4)
    frame = pd.DataFrame(np.repeat(np.hstack([u, d]), len(within), axis=0), columns=names)
    frame.insert(0, "time", (np.arange(len(u))[:, None] + within).ravel() * about["sample_time"])
    frame[about["outputs"]] = 1.0
    rest = dict(zip(names, about["u0"] + about["d0"], strict=False))
    at_rest = replace(calibration, plant=replace(calibration.plant, operating_point=rest))
    predictions = ident.validate(at_rest, ident.Dataset(frame)).predictions
    columns = [f"{name}_model" for name in about["outputs"]]
    return predictions[columns].to_numpy()[len(within) - 1 :: len(within)]


def describe(calibration):
    """The content of model.json."""
    return Bundle(calibration).about
