"""The inputs that an experiment may move, and the round values that it may give them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ident.advise.design.forecast import Forecast
from ident.advise.design.outlook import Outlook
from ident.advise.design.request import Limit, Request
from ident.advise.design.subject import Subject
from ident.data import units
from ident.data.aeration import at_limits
from ident.data.generation.excitation import HIGHEST, Excitation
from ident.data.generation.schedule import Schedule
from ident.support.schema import suggestion
from plant.errors import InputError
from plant.layout import unit_of

# For each moment but the last (rows) and each lever (columns), an index into the lever's levels.
Plan = np.ndarray

_FEWEST_STEPS = 8  # between a lever's limits
_DEFAULT_REACH = 0.3  # of the usual value, to either side
_OFTEN = 0.1  # of the time


@dataclass(frozen=True, eq=False)
class Lever:
    """`limits`, `levels` and `home` are in the canonical unit; levels are round in `unit`.

    `home` is the usual value, as far as the limits allow it. `narrowed_by` names the air whose
    blower narrows them.
    """

    name: str
    unit: str
    limits: tuple[float, float]
    levels: np.ndarray
    home: float
    narrowed_by: str = ""

    def shown(self, values: np.ndarray | Sequence[float]) -> np.ndarray:
        """Canonical values in the operator's unit."""
        return units.convert(np.asarray(values), unit_of(self.name), self.unit)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _round_levels(low: float, high: float) -> np.ndarray:
    """The limits, and between them the multiples of 1, 2 or 5 times a power of ten."""
    if low == high:
        return np.array([low])
    widest = (high - low) / _FEWEST_STEPS
    decade = 10.0 ** math.floor(math.log10(widest))
    step = max(factor * decade for factor in (1, 2, 5) if factor == 1 or factor * decade <= widest)
    inner = step * np.arange(math.ceil(low / step + 0.3), math.floor(high / step - 0.3) + 1)
    return np.array([low, *inner, high])


def _plants_unit(subject: Subject, name: str) -> str:
    """The unit of the plant's own files, which is the one its operators know."""
    signal = subject.reading.signals.get(name)
    plain = signal and signal.factor == 1
    return (signal and plain and signal.unit) or unit_of(name)


def _lever(name: str, limit: Limit, subject: Subject, usual: float) -> Lever:
    canonical = unit_of(name)
    given, unit = (
        (limit[2], limit[2]) if len(limit) == 3 else (canonical, _plants_unit(subject, name))
    )
    try:
        low, high = units.convert(np.array(limit[:2]), given, unit)
        lowest, highest = units.convert(np.array(limit[:2]), given, canonical)
    except InputError as error:
        raise InputError(f"limits, {name}: {error}") from None
    if subject.is_bsm1 and highest > HIGHEST.get(name, math.inf):
        raise InputError(
            f"limits, {name}: BSM1 takes up to {HIGHEST[name]:g} {canonical}. Lower it."
        )
    if given != unit:  # round limits become odd ones: round them inwards
        digit = 10.0 ** math.floor(math.log10((high - low or high or 1) / 30))
        inwards = digit * math.ceil(low / digit - 1e-9), digit * math.floor(high / digit + 1e-9)
        low, high = inwards if inwards[0] <= inwards[1] else (low, high)
    levels = units.convert(_round_levels(low, high), unit, canonical)
    home = units.convert(_rounded(units.convert(usual, canonical, unit), 3), unit, canonical)
    return Lever(name, unit, (lowest, highest), levels, float(np.clip(home, levels[0], levels[-1])))


def _default_limits(subject: Subject, outlook: Outlook, movable: list[str]) -> dict[str, Limit]:
    """The default excitation's on BSM1. Elsewhere, for air and recycles, what is usual there."""
    if subject.is_bsm1:
        return dict(Excitation().ranges)
    limits: dict[str, Limit] = {}
    for name in movable:
        usual = outlook.rest.get(name, 0.0)
        if name in ("Q_r", "Q_w", *subject.followers) or name not in subject.logged or not usual:
            continue
        reach = np.percentile(outlook.signals[name], [2, 98])
        if np.ptp(reach) < _DEFAULT_REACH * usual:
            reach = usual * np.array([1 - _DEFAULT_REACH, 1 + _DEFAULT_REACH])
        unit = _plants_unit(subject, name)
        low, high = units.convert(reach, unit_of(name), unit)
        limits[name] = (_rounded(low, 2), _rounded(high, 2), unit)
    if not limits:
        raise InputError(
            f"limits: the plant logs neither air nor a recycle. Name what may move, out of "
            f"{', '.join(movable)}, like --limit Q_r=10000:20000."
        )
    return limits


def levers_of(subject: Subject, outlook: Outlook, request: Request) -> tuple[Lever, ...]:
    plant = subject.plant
    movable = list(dict.fromkeys([*plant.aeration_signals, *plant.inputs]))
    if plant.sludge_age and "Q_w" not in plant.constants:
        movable.remove("Q_w")  # the sludge age stands for it
    for name in request.limits:
        if name not in movable:
            raise InputError(
                f'limits: "{name}" is no input of this plant. {suggestion(name, movable)}'
            )
    limits = request.limits or _default_limits(subject, outlook, movable)
    return tuple(
        _lever(name, limits[name], subject, outlook.rest.get(name, 0.0))
        for name in movable
        if name in limits
    )


def within_air_range(lever: Lever, forecast: Forecast) -> Lever:
    """Without the set-points that its blower would miss more often than it misses the usual one."""
    subject, meter = forecast.subject, lever.name.replace("S_O_", "Q_air_")
    if meter == lever.name or meter not in subject.blower_limits:
        return lever

    def missed(level: float) -> np.ndarray:
        inputs = {lever.name: np.full(len(forecast.outlook.time), level)}
        air = forecast.concentrations(inputs, [meter])[0, :, 0]
        return np.mean(at_limits(air, subject.blower_limits[meter]), axis=1)

    allowed = missed(lever.home) + _OFTEN
    kept = np.array(
        [level for level in lever.levels if (missed(level) <= allowed).all()] or [lever.home]
    )
    if len(kept) == len(lever.levels):
        return lever
    home = float(np.clip(lever.home, kept[0], kept[-1]))
    return replace(lever, limits=(kept[0], kept[-1]), levels=kept, home=home, narrowed_by=meter)


def schedule_of(plan: Plan, levers: Sequence[Lever], moments: Sequence[float]) -> Schedule:
    """The plan's values, and at the last moment the return to the usual ones."""
    values = {
        lever.name: np.append(lever.levels[column], lever.home)
        for lever, column in zip(levers, plan.T, strict=True)
    }
    return Schedule(np.array(moments), values)
