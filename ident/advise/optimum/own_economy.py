"""The economic problem of a user's calibration, of any family, on the handles that it has."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np

from ident.advise.optimum.economy import Economy, check_names, check_values
from ident.advise.optimum.optimiser import Problem
from ident.advise.optimum.process import Named, Process
from ident.advise.optimum.settings import OptimumFile
from ident.calibrate.calibration import Calibration
from ident.control.mpc.problem import effluent_of, usual_flow
from ident.control.operation import (
    Blower,
    Handle,
    blowers_of,
    efficiency_notes,
    handles_of,
    usual_limits,
)
from ident.models.families import model_of
from ident.models.system import Setting, System
from ident.numerics.graph import TRACED, replay
from plant.errors import InputError
from plant.symbols import fmax

_ERROR = 0.025  # of a fitted range, as BSM1's sensors have it of theirs
_SPREAD, _WIDEST = 0.25, 0.2  # of a disturbance's fitted range, and at most of its value
_LEAST_LIMIT = 0.1  # g/m³


def _process(
    system: System, handles: Sequence[Handle], blowers: Sequence[Blower]
) -> tuple[Process, dict[str, str]]:
    """With the outputs that stand for the effluent's "ammonium", "nitrate" and "total"."""
    (ammonium, nitrate), weights, offsets = effluent_of(system)
    stands_for = {"ammonium": ammonium, "nitrate": nitrate}
    stands_for["total"] = nitrate and f"{ammonium} + {nitrate}"
    effluent = {kind: name for kind, name in stands_for.items() if name}
    shared = {name: (own.name, factor) for own in handles for name, factor in own.inputs.items()}
    followers = {name for name, (leader, _) in shared.items() if name != leader}
    usual = {name: value for name, value in system.point.items() if name not in followers}

    def vector(signals: Named) -> list[Any]:
        whole = {**signals} | {n: signals[own] * factor for n, (own, factor) in shared.items()}
        return [whole.get(name, 1.0) for name in (*system.inputs, *system.disturbances)]

    def slopes(x: Sequence[Any], signals: Named) -> Sequence[Any]:
        return system.replayed(system.slopes, x, vector(signals))

    def describe(x: Sequence[Any], signals: Named) -> Named:
        readings = replay(system.readings, {"x": x, "p": system.values["p"]}, TRACED)
        S_NH, S_NO = (
            sum(weight * state for weight, state in zip(row, x, strict=True)) + offset
            for row, offset in zip(weights.tolist(), offsets.tolist(), strict=True)
        )
        nitrogen = {"ammonium": S_NH, "nitrate": S_NO, "total": S_NH + S_NO}
        flow = signals["Q_in"] if "Q_in" in signals else usual_flow(system)
        air = system.replayed([*system.air.values()], x, vector(signals))
        energy = sum(own.energy * signals[own.name] for own in handles)
        for own, asked in zip(blowers, air, strict=True):
            energy += own.energy * fmax(asked, own.lower or 0.0)
        return {
            **dict(zip(system.air, air, strict=True)),
            **dict(zip(system.outputs, readings, strict=True)),
            **{name: nitrogen[kind] for kind, name in effluent.items()},
            **{f"{kind}_discharged": flow * nitrogen[kind] / 1000 for kind in effluent},  # kg/d
            "energy": energy,
        }

    guess = np.array(system.values["x"])
    return Process(slopes, describe, system.lowest.tolist(), guess, usual), effluent


def _check_offered(file: OptimumFile, effluent: dict[str, str]) -> None:
    priced = (
        name for name in ("nitrate", "sludge", "carbon") if name in file.prices.model_fields_set
    )
    for table, names in (("limits", file.steady_limits), ("prices", priced)):
        if lacking := [name for name in names if name not in effluent]:
            raise InputError(
                f"{table}.{lacking[0]}: this model does not predict that. Leave it out; the model "
                f"has {', '.join(effluent)}."
            )


def economy_of(calibration: Calibration, file: OptimumFile) -> Economy:
    """Without limits or a price on ammonium, the effluent is to be no worse than at present."""
    model, ranges, also = model_of(calibration), calibration.ranges, tuple(file.handles)
    check_values("at", file.at, model.system(Setting(also=also)).point)
    system = model.system(Setting(at=file.at, also=also))
    handles = handles_of(file, system, calibration.plant, usual_limits(calibration))
    blowers = blowers_of(system, file.prices)
    process, effluent = _process(system, handles, blowers)
    _check_offered(file, effluent)
    present, notes = process.steady({}), []
    limits = {effluent[kind]: most for kind, most in file.steady_limits.items()}
    if not limits and file.prices.ammonium is None:
        kept = (name for kind, name in effluent.items() if kind != "nitrate")
        limits = {name: max(present[name], _LEAST_LIMIT) for name in kept}
        notes.append(
            "No limits are given, so the effluent is kept as good as the model has it at present. "
            "Give your own under [limits] with --settings."
        )
    limits |= {own.name: max(own.upper, present[own.name]) for own in blowers if own.upper}
    notes += efficiency_notes(system, file.prices)
    prices = {"energy": fmean(file.prices.hourly)}
    for kind in ("ammonium", "nitrate"):
        prices |= {f"{kind}_discharged": price} if (price := getattr(file.prices, kind)) else {}
    bounds = {own.name: (own.lower, own.upper) for own in handles}
    loads = [name for name in process.signals if name not in bounds]
    check_names("spreads", file.spreads, loads)
    check_names("measurements", file.measurements, process.outputs)
    for name, case in file.cases.items():
        check_values(f"cases.{name}", case, loads)
    widths = {name: high - low for name, (low, high) in ranges.items() if high > low}
    spreads = file.spreads or {
        name: min(_SPREAD * widths[name], _WIDEST * abs(present[name]))
        for name in system.measured
        if name in widths and present[name]
    }
    stepped = {
        f"{name} {word}": {name: present[name] + sign * spread}
        for name, spread in spreads.items()
        for word, sign in (("lower", -1), ("higher", 1))
    }
    candidates = (*system.outputs, *system.measured, *bounds)
    return Economy(
        name=calibration.plant.name,
        problem=Problem(bounds, prices, limits=limits),
        present=present,
        starts=[{name: fmean(ends) for name, ends in bounds.items()}],
        spreads=spreads,
        errors=file.measurements or {n: _ERROR * widths[n] for n in candidates if n in widths},
        cases=file.cases or stepped,
        shown=list(dict.fromkeys([*system.outputs, *system.air, *effluent.values()])),
        notes=notes,
    )
