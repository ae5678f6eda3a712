"""From named parameters to the kernels' arrays. Values may be floats, arrays or traced terms."""

import math
from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np

from plant import tuning, week
from plant.layout import Plant, is_air_flow
from plant.parameters import EXTENSION, INFLUENT_FACTORS, KINETIC, PATTERNED, Variant
from plant.reduced import air, drift
from plant.reduced import indexing as at
from plant.reduced.equations import network, streams
from plant.reduced.probes import GAIN_DAYS
from plant.reduced.wiring import Wiring
from plant.symbols import fmin
from plant.tuning import Probe

Values = Mapping[str, Any]

_FORGETTING = 1 / 30  # 1/d; keeps factors that no sensor tells apart from drifting apart
FACTOR_BOUNDS = (0.25, 4.0)
_FAR, _FAR_AIR = 1e6, 1e12  # g/m³, m³/d
_MOST_SQUARE = 0.999  # share of the usual air that rises with the square of KLa


def state_names(plant: Plant, model: Variant) -> tuple[str, ...]:
    return (*plant.states, *(at.EXTRA_STATES if model == "extended" else ()))


def _air_curve(values: Values, k: int) -> tuple[Any, Any]:
    """The gain and the bend of `air.needed_air`, which has the exponent at the usual air flow."""
    gain = values.get(f"air_gain_{k}", 1.0)
    if f"air_exponent_{k}" not in values:
        return gain, 0.0
    square = fmin(1.0 / values[f"air_exponent_{k}"] - 1.0, _MOST_SQUARE)
    linear = 1.0 - square
    return gain / linear, square / (values[f"air_usual_{k}"] * linear * linear)


def _aeration(plant: Plant, values: Values, k: int) -> tuple[Any, Any]:
    """Tank k's gain and half. An exponent is the saturating curve's slope at the usual air flow."""
    aeration = plant.tanks[k - 1].aeration
    if aeration == "oxygen":
        return _air_curve(values, k)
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
        self.air_meters = [s for s in sensors if is_air_flow(s)]
        moving = self.net.stores or self._shapes or self.lagged or self.air_meters
        self.factors = (
            tuning.factors(plant, names) if self.tracks else tuning.LOADS if moving else ()
        )
        factor_row = len(plant.tanks) + at.N_OTHER_ROWS
        sensor_row = factor_row + len(self.factors)
        self.rows = sensor_row + 2 * len(sensors)
        self.places = self._places(factor_row, sensor_row)

        links = [self._links(sensor, names) for sensor in sensors]
        flat = [link for own in links for link in own]
        self._gains = [(name, sign) for name, sign, _ in flat]
        targets = [target for *_, target in flat]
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
                [(*self.places[t], self.is_factor(t)) for t in targets], dtype=np.int64
            ).reshape(-1, 3),
            np.array(list(map(self._bounds, targets)), dtype=float).reshape(-1, 2),
            np.array(list(map(self.sensors.index, self.air_meters)), dtype=np.int64),
            self._air_volumes(),
            factor_row,
            sensor_row,
            *np.cumsum(sizes).tolist(),
        )

    def _air_volumes(self) -> np.ndarray:
        volumes = np.zeros((len(self.air_meters), len(self.plant.tanks)))
        for row, name in zip(volumes, self.air_meters, strict=True):
            for k, share in self.plant.air_meters[name].items():
                row[k - 1] = share * self.plant.tanks[k - 1].volume
        return volumes

    def _places(self, factor_row: int, sensor_row: int) -> dict[str, tuple[int, int]]:
        places = {name: divmod(index, at.N_STATES) for index, name in enumerate(self.states)}
        if self.net.stores:
            places["stored_strength"] = (len(self.plant.tanks) + at.SEWER, at.MIXED)
        for j, sensor in enumerate(self.sensors):
            if sensor in self.air_meters:
                places[sensor] = (sensor_row + 2 * j, at.METERED)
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

    def _links(self, sensor: str, names: Container[str]) -> list[tuple[str, float, str]]:
        """Each gain's name and sign, and the state that it moves."""
        tuned = [s for s in self.sensors if f"{s}_to_bias" in names]
        if sensor not in tuned:
            gains = {tuning.gain_name(sensor, state): state for state in self.places}
            return [(name, 1.0, state) for name, state in gains.items() if name in names]
        return [
            (link.row.name, link.sign, place)
            for link in tuning.links(self.plant, tuned, sensor)
            if link.row.name in names
            for target in link.targets
            for place in (stage_names(sensor) if target.startswith("stages_") else [target])
        ]

    def _bounds(self, target: str) -> tuple[float, float]:
        if self.is_factor(target):
            return FACTOR_BOUNDS
        far = _FAR_AIR if "Q_air" in target else _FAR
        return (-far if target.startswith("bias_") else 0.0), far

    def is_factor(self, target: str) -> bool:
        """Or a factor's level. A correction moves these by a share of their value."""
        return target.removesuffix("_level") in self.factors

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

    def aeration_needed(self, x: Any, u: Any, theta: Any) -> dict[str, Any]:
        """Where oxygen is an input: each meter's air, and the KLa of the tanks that have none."""
        slopes = air.unaerated_slopes(x, u, theta, self.net)
        air.meter(x, slopes, u, theta, self.wiring)
        metered = {k for name in self.air_meters for k in self.plant.air_meters[name]}
        return {name: x[self.places[name]] for name in self.air_meters} | {
            f"KLa_{k}": air.needed_KLa(slopes[k - 1, at.S_O], u, k - 1)
            for k in self.plant.looped
            if k not in metered
        }

    def initialise_auxiliary_states(self, x: np.ndarray, theta: Any, u: np.ndarray) -> None:
        """Put all that is no part of the balances in its steady state, around tanks that are."""
        wiring = self.wiring
        x[len(self.plant.tanks) + at.SEWER, at.MIXED] = theta[at.MIXED_STRENGTH]
        x[wiring.factor_row : wiring.sensor_row] = 1.0
        if self.air_meters:
            with np.errstate(all="ignore"):  # a lane that failed
                air.meter(x, air.unaerated_slopes(x, u, theta, self.net), u, theta, wiring)
        for j, (row, column) in enumerate(wiring.places):
            own = wiring.sensor_row + 2 * j
            x[own], x[own + 1] = x[row, column], 0.0
            x[own + 1, at.AGE] = GAIN_DAYS


def stage_names(sensor: str) -> list[str]:
    return [*(f"delayed{k}_{sensor}" for k in range(1, at.N_DELAYS + 1)), f"lagged_{sensor}"]
