"""The estimator's gain: a Kalman filter's steady state, on the model's mean linearisation.

The gain is constant, so the estimator inverts no matrix while it runs. Its noise is not fitted: a
fitted one learns the season that it saw, and then follows no other. docs/estimator.md has the
comparisons behind both choices.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ident.data.dataset import usual_step
from ident.data.faults import sensor_noise
from ident.models.tuning import Tuning
from ident.numerics.kalman import sequential_gains, steady_covariance
from ident.numerics.linear import linearised
from plant import lanes
from plant.layout import Plant, tank_of
from plant.reduced import stepping
from plant.reduced.assembly import Assembly, stage_names
from plant.reduced.batch import COARSE, BatchSimulator, columns
from plant.reduced.block import Block, SimulationPlan
from plant.reduced.probes import GAIN_DAYS
from plant.tuning import ACTIVITY, LOADS, Probe, gains_by_rule

# Standard deviations that build up in a day. For each factor, the part that fades and the part that
# lasts; then, in a sensor's spreads, of a measured substance in each tank and of the sensor's bias.
FACTOR_NOISE = {
    "NH_ratio": (0.085, 0.016),
    "COD_ratio": (0.125, 0.024),
    ACTIVITY: (0.06, 0.024),
    "transfer": (0.065, 0.017),
}
_STATE_NOISE, _USUAL_BIAS_NOISE = 0.2, 0.35
_BIAS_NOISE = {"S_O": 0.18, "S_NO": 0.6}
# In spreads, beside the noise that the readings show: what a reading has that the model has not.
_MISMATCH = {"S_O": 0.15, "Q_air": 0.2}
_USUAL_MISMATCH = 0.05
# The noise that fades is for a free run that errs by so many spreads, beyond the sensors' noise. A
# closer model gets less of it, or its estimator would follow that noise. What lasts is never less.
_USUAL_MISFIT, _LEAST_FADING = 0.2, 0.1
_QUICK = tuple(_MISMATCH)  # they follow the uptake within minutes, and store nothing

_SAMPLES = 24  # rows of the records, whose linearisations are averaged
_GOLDEN = 0.618034  # its multiples meet every time of day evenly
_SHIFT = 1e-5
CLEAR_OF_ZERO = 0.05  # g/m³; at zero the rates have a corner, and a difference says nothing
_NEGLIGIBLE = 1e-5  # share of a state by which a usual innovation moves it


def _species(name: str) -> str:
    return name.rpartition("_")[0]


def filter_values(sensors: Sequence[str]) -> dict[str, float]:
    """The times, in days, and the limits of `plant.tuning`'s table, for the Kalman filter."""
    values = {f"{name}_time": 0.3 for name in (*LOADS, ACTIVITY, "transfer")}
    values |= {"load_memory": 10.0, "transfer_memory": 10.0}
    for sensor in sensors:
        values[f"{sensor}_bias_time"] = 0.3 if _species(sensor) in _QUICK else 0.15
        values |= {f"{_species(sensor)}_reach": 0.5, f"{_species(sensor)}_scarce": 0.8}
    return values


class Linearisation:
    """The model's `transition` over `days`, averaged along the states that the gains by rule find.

    Each of `plans` has a record's drive and its readings. `names` are the states.
    """

    def __init__(
        self,
        plant: Plant,
        model: str,
        probes: Mapping[str, Probe],
        values: Mapping[str, float],
        plans: Sequence[SimulationPlan],
    ) -> None:
        by_rule = gains_by_rule(plant, list(probes), values)
        values = {**values, **by_rule, **filter_values(list(probes))}
        self.assembly = assembly = Assembly(plant, model, list(probes), values, probes)
        self.names = [n for n in assembly.places if not n.startswith(("age_", "surprise_"))]
        self._places = np.array([assembly.places[name] for name in self.names], dtype=np.int64)
        self._block = Block(assembly, columns(assembly, values, lanes.WIDTH)[0])
        times = [plan.drive.time for plan in plans]
        step = usual_step(np.concatenate(times))
        self._rows = min(max(round(GAIN_DAYS / step), 1), max(map(len, times)) - 1)
        self.days, total = self._rows * step, sum(map(len, times))
        samples = [
            sample
            for plan in plans
            for sample in self._samples(plan, -(-_SAMPLES * len(plan.drive.time) // total))
            if np.isfinite(sample[1]).all()
        ]
        self.is_found = bool(samples)
        if samples:
            self.mean, self.transition = (
                np.mean(own, axis=0) for own in zip(*samples, strict=True)
            )

    def _samples(self, plan: SimulationPlan, count: int) -> list[tuple[np.ndarray, np.ndarray]]:
        time = plan.drive.time
        if len(time) <= self._rows:
            return []
        self._block.settle(plan.rest)
        trace = self._block.integrate(plan, COARSE, watched=self._places)
        unlike = np.abs((time[self._rows :] - time[: -self._rows]) / self.days - 1)
        usual = np.flatnonzero(unlike <= max(unlike.min(), 0.2))
        rows = usual[(np.arange(1, count + 1) * _GOLDEN % 1 * len(usual)).astype(int)]
        is_bias = [name.startswith("bias_") for name in self.names]
        states = np.where(is_bias, 0.0, np.maximum(trace[rows], CLEAR_OF_ZERO))
        return [(x, self.moved(plan, row, x)[1]) for row, x in zip(rows, states, strict=True)]

    def moved(
        self, plan: SimulationPlan, row: int, state: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The state `days` after the row, and its Jacobian."""
        stop, block, places = row + 1 + self._rows, self._block, (*self._places.T,)
        segment = np.array([(row + 1, stop, stop, 0, 1, stepping.FREE)], dtype=np.int64)

        def advanced(starts: np.ndarray) -> np.ndarray:
            ends = np.pad(starts, ((0, 0), (0, -starts.shape[1] % lanes.WIDTH)), "edge")
            for own in np.hsplit(ends, ends.shape[1] // lanes.WIDTH):
                block.state[places] = own
                block.integrate(SimulationPlan(plan.drive, segment, plan.rest), COARSE)
                own[:] = block.state[places]
            return ends

        return linearised(advanced, state, _SHIFT * (np.abs(state) + 1.0))


def _noise_sources(
    assembly: Assembly, probes: Mapping[str, Probe], misfit: float
) -> list[tuple[float, list[str]]]:
    """Independent random walks: each one's size in a day, and the states that it moves alike."""
    plant, fading, lasting = assembly.plant, [], []
    for name in assembly.factors:
        moved = [name]
        if name.startswith("transfer_"):
            tanks = plant.air_meters.get(f"Q_air_{tank_of(name)}", [tank_of(name)])
            moved = [f"transfer_{k}" for k in tanks]
        if name == moved[0]:
            fades, lasts = FACTOR_NOISE[name.rstrip("_0123456789")]
            fading.append((fades, moved))
            lasting.append((lasts, [*moved, *(f"{one}_level" for one in moved)]))
    for name, probe in probes.items():
        share = _BIAS_NOISE.get(_species(name), _USUAL_BIAS_NOISE)
        fading.append((share * probe.spread, [f"bias_{name}"]))
    for species in sorted({*map(_species, probes)} - {*_QUICK}):
        spread = np.mean([own.spread for name, own in probes.items() if _species(name) == species])
        size = _STATE_NOISE * float(spread)
        fading += [(size, [f"{species}_{k}"]) for k in range(1, len(plant.tanks) + 1)]
    share = float(np.clip(misfit / _USUAL_MISFIT, _LEAST_FADING, 1.0))
    return [*((share * size, moved) for size, moved in fading), *lasting]


def noise_and_outputs(
    around: Linearisation, probes: Mapping[str, Probe], misfit: float = _USUAL_MISFIT
) -> tuple[np.ndarray, np.ndarray]:
    """G and C, with a row for each source of noise and for each sensor, and a column a state."""
    names, assembly = around.names, around.assembly
    G = [size * np.isin(names, moved) for size, moved in _noise_sources(assembly, probes, misfit)]
    shown = {s: stage_names(s)[-1] if s in assembly.lagged else s for s in probes}
    C = [np.isin(names, [state, f"bias_{sensor}"]) for sensor, state in shown.items()]
    return np.array(G), np.array(C, dtype=float)


def reading_variances(
    plant: Plant, probes: Mapping[str, Probe], observed: np.ndarray
) -> np.ndarray:
    """A meter that several tanks share is read once for each, so each reading counts for less."""
    found = []
    for (name, probe), values in zip(probes.items(), observed.T, strict=True):
        mismatch = probe.spread * _MISMATCH.get(_species(name), _USUAL_MISMATCH)
        copies = len(plant.air_meters.get(name, [name]))
        found.append(copies * (mismatch**2 + sensor_noise(values) ** 2))
    return np.array(found)


def _misfit(free_run: np.ndarray, observed: np.ndarray, probes: Mapping[str, Probe]) -> float:
    """The worst sensor's RMSE beyond its noise, in spreads."""
    squares = np.nanmean((np.nan_to_num(free_run) - observed) ** 2, axis=0)
    beyond = (squares - np.square([sensor_noise(own) for own in observed.T])).clip(0)
    return float(np.max(np.sqrt(beyond) / [probe.spread for probe in probes.values()]))


def kalman_tuning(
    plant: Plant,
    model: str,
    probes: dict[str, Probe],
    values: Mapping[str, float],
    plans: Sequence[SimulationPlan],
) -> Tuning | None:
    """For a model with these `values`. None if it cannot follow the records of the `plans`."""
    around = Linearisation(plant, model, probes, values, plans)
    if not around.is_found:
        return None
    names, assembly = around.names, around.assembly
    observed = np.vstack([plan.observed for plan in plans if plan.observed is not None])
    free = BatchSimulator(plant, [plan.drive for plan in plans], list(probes), model, probes)
    misfit = _misfit(free.readings(values, COARSE)[0], observed, probes)
    G, C = noise_and_outputs(around, probes, misfit)
    R = reading_variances(plant, probes, observed)
    sizes = np.maximum(np.abs(around.mean) + 1.0, np.abs(G).max(axis=0))
    G, F = G / sizes, around.transition * sizes / sizes[:, None]
    P = steady_covariance(F, C * sizes, around.days * G.T @ G, R)
    shares, variances = sequential_gains(P, C * sizes, R)
    # Substrate and sludge follow from the loads. Moving them too gains nothing, and a probe that is
    # wrong for days would wreck them for weeks.
    hidden = tuple({"S_S", "X_S", "X_BH", "X_BA"} - {*map(_species, probes)})
    gains = {}
    for (sensor, probe), row, variance in zip(probes.items(), shares, variances, strict=True):
        gains[sensor] = {
            name: float(share * size * (probe.spread / mean if assembly.is_factor(name) else 1.0))
            for name, share, size, mean in zip(names, row, sizes, around.mean, strict=True)
            if name == f"bias_{sensor}"
            or (abs(share) * variance**0.5 > _NEGLIGIBLE and not name.startswith(hidden))
        }
    return Tuning(values=filter_values(list(probes)), probes=probes, gains=gains)
