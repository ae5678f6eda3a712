"""From named parameters to the kernels' arrays. Values may be floats, arrays or traced terms."""

import math
from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np

from plant import tuning, week
from plant.layout import Plant
from plant.parameters import EXTENSION, INFLUENT_FACTORS, KINETIC, PATTERNED, Variant
from plant.reduced import drift
from plant.reduced import indexing as at
from plant.reduced.equations import network, streams
from plant.reduced.probes import GAIN_DAYS
from plant.reduced.wiring import Wiring
from plant.tuning import Probe

Values = Mapping[str, Any]

_FORGETTING = 1 / 30  # 1/d; keeps factors that no sensor tells apart from drifting apart
_FACTOR_BOUNDS = (0.25, 4.0)
_FAR = 1e6  # g/m³


def state_names(plant: Plant, model: Variant) -> tuple[str, ...]:
    return (*plant.states, *(at.EXTRA_STATES if model == "extended" else ()))


def _aeration(plant: Plant, values: Values, k: int) -> tuple[Any, Any]:
    """Tank k's gain and half. An exponent is the saturating curve's slope at the usual air flow."""
    aeration = plant.tanks[k - 1].aeration
    gain = values[f"air_gain_{k}"] if aeration.startswith("air") else 1.0
    if f"air_exponent_{k}" in values:
        exponent = values[f"air_exponent_{k}"]
        return gain / exponent, values[f"air_usual_{k}"] * exponent / (1.0 + 1e-9 - exponent)
    return gain, values[f"air_half_{k}"] if aeration == "air-saturating" else 1.0


def parameter_vector(plant: Plant, values: Values, model: Variant = "reduced") -> list[Any]:
    """What the balances read. Optional entries that `values` leaves out are neutral."""
    stated = plant.guessable
    shift = {name: values[name] - stated[name] for name in stated if name in values}
    lost = 0.0
    if "sludge_age" in shift:
        lost = plant.volume / values["sludge_age"] - plant.volume / stated["sludge_age"]
    Q_r, Q_w = shift.get("Q_r", 0.0), shift.get("Q_w", 0.0)
    vector = [values[row.name] for row in KINETIC]
    vector += [values[row.name] if model == "extended" else 0.0 for row in EXTENSION]
    vector += [values.get(row.name, row.nominal) for row in INFLUENT_FACTORS]
    vector += [1.0, Q_r - lost, Q_r + Q_w, Q_r / plant.volume]
    for k in range(1, len(plant.tanks) + 1):
        vector += _aeration(plant, values, k)
    for target, _, flow in streams(plant):
        added = sum(share * shift.get(name, 0.0) for name, share in flow.items())
        vector.append(added / plant.tanks[target].volume)
    return vector


class Assembly:
    """A plant's model with its sensors, and with the parts that the parameters' `names` call for.

    `places` has the row and column of each state that moves, under its name.
    """

    def __init__(
        self,
        plant: Plant,
        model: Variant,
        sensors: Sequence[str],
        names: Container[str],
        probes: Mapping[str, Probe] | None = None,
    ) -> None:
        self.plant, self.model, self.sensors = plant, model, tuple(sensors)
        self.net, self.states = network(plant, model, names), state_names(plant, model)
        self.tracks = "load_memory" in names
        self._shapes = week.SHAPES if plant.flow_pattern else ()
        self.lagged = [s for s in sensors if f"lag_{s}" in names or f"delay_{s}" in names]
        moving = self.net.stores or self._shapes or self.lagged
        self.factors = tuning.factors(plant) if self.tracks else tuning.LOADS if moving else ()
        factor_row = len(plant.tanks) + at.N_OTHER_ROWS
        sensor_row = factor_row + len(self.factors)
        self.rows = sensor_row + 2 * len(sensors)
        self.places = self._places(factor_row, sensor_row)

        tuned = [s for s in sensors if f"{s}_to_bias" in names]
        links = [self._links(tuned, s, names) if s in tuned else [] for s in sensors]
        flat = [link for own in links for link in own]
        self._gains = [(link.row.name, link.sign) for link, _ in flat]
        bounds = [self._bounds(target) for _, target in flat]
        known = [(probes or {}).get(sensor, Probe()) for sensor in sensors]
        sizes = (
            at.AIR + 2 * len(plant.tanks) + len(self.net.source),
            at.N_SEWER_ENTRIES,
            len(PATTERNED) * len(self._shapes),
            at.N_FACTOR_ENTRIES * len(self.factors),
            at.N_SENSOR_ENTRIES * len(sensors),
        )
        self.wiring = Wiring(
            np.array([self._scaled(name) for name in self.factors], dtype=np.int64),
            np.array([self.places[s] for s in sensors], dtype=np.int64).reshape(-1, 2),
            np.array([s in self.lagged for s in sensors], dtype=bool),
            np.array([probe.limits for probe in known], dtype=float).reshape(-1, 2),
            np.array([probe.spread for probe in known], dtype=float),
            np.cumsum([0, *map(len, links)], dtype=np.int64),
            np.array(
                [(*self.places[t], t in self.factors) for _, t in flat], dtype=np.int64
            ).reshape(-1, 3),
            np.array(bounds, dtype=float).reshape(-1, 2),
            factor_row,
            sensor_row,
            *np.cumsum(sizes).tolist(),
        )

    def _places(self, factor_row: int, sensor_row: int) -> dict[str, tuple[int, int]]:
        places = {name: divmod(index, at.N_STATES) for index, name in enumerate(self.states)}
        if self.net.stores:
            places["stored_strength"] = (len(self.plant.tanks) + at.SEWER, at.MIXED)
        for j, sensor in enumerate(self.sensors):
            if sensor in self.lagged:
                names = enumerate(stage_names(sensor))
                places |= {name: (sensor_row + 2 * j, stage) for stage, name in names}
        if self.tracks:
            for row, name in enumerate(self.factors, factor_row):
                places |= {name: (row, at.VALUE), f"{name}_level": (row, at.LEVEL)}
            for kind, column in (("bias", at.BIAS), ("age", at.AGE), ("surprise", at.SURPRISE)):
                rows = enumerate(self.sensors)
                places |= {f"{kind}_{s}": (sensor_row + 2 * j + 1, column) for j, s in rows}
        return places

    def _links(
        self, tuned: Sequence[str], sensor: str, names: Container[str]
    ) -> list[tuple[tuning.Link, str]]:
        return [
            (link, place)
            for link in tuning.links(self.plant, tuned, sensor)
            if link.row.name in names
            for target in link.targets
            for place in (stage_names(sensor) if target.startswith("stages_") else [target])
        ]

    def _bounds(self, target: str) -> tuple[float, float]:
        if target in self.factors:
            return _FACTOR_BOUNDS
        return (-_FAR if target.startswith("bias_") else 0.0), _FAR

    @staticmethod
    def _scaled(factor: str) -> int:
        if factor.startswith("transfer_"):
            return at.AIR + 2 * (int(factor.removeprefix("transfer_")) - 1)
        named = {"NH_ratio": "NH_factor", "COD_ratio": "COD_factor", tuning.ACTIVITY: "mu_A"}
        return at.Named._fields.index(named[factor])

    def vector(self, values: Values) -> list[Any]:
        """The whole parameter vector."""
        vector = parameter_vector(self.plant, values, self.model)
        sewer = ("storage", 1.0), ("rain_dilution", 1.0), ("bypass", 0.0), ("swing_share", 0.0)
        vector += [values.get(name, neutral) for name, neutral in sewer]
        vector += [values.get(f"{s}_{shape}", 0.0) for s in PATTERNED for shape in self._shapes]
        for name, entry in zip(self.factors, self.wiring.scaled, strict=True):
            kind = "transfer" if name.startswith("transfer_") else name
            memory = "load_memory" if name in tuning.LOADS else "transfer_memory"
            times = (values.get(key, math.inf) for key in (f"{kind}_time", memory))
            vector += [vector[entry], *(1.0 / time for time in times), _FORGETTING]
        for sensor in self.sensors:
            species = sensor.rpartition("_")[0]
            vector += [values.get(f"{kind}_{sensor}", 0.0) for kind in ("offset", "lag", "delay")]
            vector.append(1.0 / values.get(f"{sensor}_bias_time", math.inf))
            vector += [values.get(f"{species}_reach", 1.0), values.get(f"{species}_scarce", 1.0)]
        return vector + [sign * values[name] for name, sign in self._gains]

    def steady_strength(self, theta: Any, rest: np.ndarray) -> Any:
        """The influent's strength under a constant forcing."""
        return drift.arriving(rest[at.FLOW], 1.0, theta, self.wiring) if self.net.stores else 1.0

    def surround(self, x: np.ndarray, strength: Any) -> None:
        """Put all that is no part of the balances at rest, around tanks that are."""
        wiring = self.wiring
        x[len(self.plant.tanks) + at.SEWER, at.MIXED] = strength
        x[wiring.factor_row : wiring.sensor_row] = 1.0
        for j, (row, column) in enumerate(wiring.places):
            own = wiring.sensor_row + 2 * j
            x[own], x[own + 1] = x[row, column], 0.0
            x[own + 1, at.AGE] = GAIN_DAYS


def stage_names(sensor: str) -> list[str]:
    return [*(f"delayed{k}_{sensor}" for k in range(1, at.N_DELAYS + 1)), f"lagged_{sensor}"]
