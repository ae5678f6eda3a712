"""The project's own influent for BSM2: its mean loads, through seasons and rain of our making."""

import math

import numpy as np

from plant.influent import record
from plant.influent.record import COMPONENTS, SAMPLES_PER_DAY, Influent, grid
from plant.influent.synthetic import synthetic_influent

DAYS, YEAR = 609.0, 364.0

# The benchmark's flow-weighted means, which are its constant influent.
MEAN_FLOW, MEAN_TEMPERATURE = 20648.3612, 14.8581
MEANS = record.MEANS | {"S_I": 27.2262, "S_S": 58.1762, "X_I": 92.499, "X_S": 363.9435}
MEANS |= {"X_BH": 50.6833, "S_NH": 23.8595, "S_ND": 5.6516, "X_ND": 16.1298}

_COLDEST_DAY = 90.0  # as in the benchmark, whose wastage timer is set by it
_YEARLY_SWING, _DAILY_SWING, _COLDEST_HOUR = 5.0, 0.5, 8.0  # °C, °C, h
_INFILTRATION, _RAIN = 0.12, 0.08  # shares of the mean flow; the rest is sewage
_WET_DAYS = 0.2  # the chance that a shower starts on a day
_RUNOFF = 0.2  # d from a shower's start to its peak
_DAY_TO_DAY = 0.08  # standard deviation of the daily loads' logarithm


def constant_influent(days: float = DAYS) -> Influent:
    """BSM2's mean influent, unchanging."""
    time, both = np.array([0.0, record.check_length(days)]), np.ones(2)
    concentrations = np.outer(both, list(MEANS.values()))
    name = "constant (BSM2's means)"
    return Influent(name, time, MEAN_FLOW * both, concentrations, MEAN_TEMPERATURE * both)


def _rain(time: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """In m³/d. Showers have exponentially distributed volumes, and drain within three days."""
    chance, hour, size = rng.random((math.ceil(time[-1]), 3)).T
    volumes = -np.log1p(-size) * (chance < _WET_DAYS) * _RAIN * MEAN_FLOW / _WET_DAYS
    fallen = np.zeros(len(volumes) * SAMPLES_PER_DAY + 1)
    fallen[((np.arange(len(volumes)) + hour) * SAMPLES_PER_DAY).astype(int)] = volumes
    since = grid(3) / _RUNOFF
    return np.convolve(fallen, since * np.exp(-since) / _RUNOFF)[: len(time)]


def seasonal_influent(days: float = DAYS, seed: int = 0) -> Influent:
    """A synthetic record for BSM2, which starts in autumn. `seed` draws its rain and daily loads.

    A longer record of the same seed begins with the shorter one.
    """
    time, (raining, varying) = grid(days), np.random.default_rng(seed).spawn(2)
    sewage, strengths = synthetic_influent("dry", time[-1]).at(time)
    sewage = sewage / record.MEAN_FLOW
    winter = np.cos(2 * np.pi * (time - _COLDEST_DAY) / YEAR)
    dry_flow = (1 - _INFILTRATION - _RAIN) * sewage + _INFILTRATION * (1 + 0.8 * winter)
    flow = MEAN_FLOW * dry_flow + _rain(time, raining)

    knots = np.arange(math.ceil(time[-1]) + 1)
    daily = varying.lognormal(-(_DAY_TO_DAY**2) / 2, _DAY_TO_DAY, len(knots))
    undiluted = MEAN_FLOW * sewage * np.interp(time, knots, daily) / flow
    scale = [MEANS[name] / (record.MEANS[name] or 1.0) for name in COMPONENTS]
    concentrations = strengths * scale * undiluted[:, None]
    concentrations[:, COMPONENTS.index("S_ALK")] = MEANS["S_ALK"]

    morning = np.cos(2 * np.pi * (time - _COLDEST_HOUR / 24))
    temperature = 15.0 - _YEARLY_SWING * winter - _DAILY_SWING * morning
    return Influent(f"synthetic seasons, seed {seed}", time, flow, concentrations, temperature)
