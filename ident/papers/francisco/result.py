"""The steady economic optimum, and the control structure that keeps a plant near it."""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ident.advise.optimum.economy import Economy
from ident.papers.francisco.combinations import Local
from ident.papers.francisco.pairing import Pairing, pairing
from ident.papers.francisco.structure import Structure, structure
from ident.support.progress import Listener, Progress
from plant.errors import InputError


@dataclass(frozen=True, eq=False)
class Optimum:
    """`cost` is money a day, and `active` names the limited outputs and the handles at a bound.

    `operation` has the `present` and `optimal` value of each handle and set-point, with its `lower`
    and `upper` bound, and for an active limit the `saving` a day if that were a unit higher.
    `warnings` are reasons not to trust it all, and with `objections` it is no advice. Without a
    free handle there is no `pairing`.

    Under a `load` that moves, `hold` has what to keep constant, and the other values are means. The
    `structure` and the `pairing` then belong to the `steady` optimum.
    """

    plant: str
    cost: float
    handles: dict[str, float]
    active: list[str]
    setpoints: dict[str, float]
    present_cost: float
    present_breaks: list[str]
    operation: pd.DataFrame
    structure: Structure
    pairing: Pairing | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    objections: tuple[str, ...] = ()
    load: str = "a constant load"
    hold: dict[str, float] = field(default_factory=dict)
    steady: "Optimum | None" = None

    def to_dict(self) -> dict[str, Any]:
        """As in optimum.json, where None stands for what is infeasible or not defined."""
        own, paired = self.structure, self.pairing
        held = dict(zip(own.controlled.names, own.controlled.setpoints.tolist(), strict=True))
        return {
            "cost": self.cost,
            "handles": self.handles,
            "active": self.active,
            "setpoints": self.setpoints,
            "hold": self.hold,
            "load": self.load,
            "plant": self.plant,
            "present_cost": self.present_cost,
            "operation": _rows(self.operation),
            "controlled": held,
            "combinations": _rows(own.combinations),
            "losses": _rows(own.losses),
            "sensors": own.sensors.to_dict("records"),
            "pairs": paired.pairs if paired else {},
            "rga": _rows(paired.steady) if paired else {},
            "rga_daily": _rows(paired.daily) if paired else {},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }


def _rows(frame: pd.DataFrame) -> dict[str, dict[str, float | None]]:
    return {
        name: {key: value if math.isfinite(value) else None for key, value in row.items()}
        for name, row in frame.to_dict("index").items()
    }


def neighbourhood(economy: Economy) -> Local:
    """That of the optimum."""
    local = Local(*economy.cheapest(), economy.spreads, economy.errors)
    if len(economy.errors) < local.freedom:
        raise InputError(
            f"measurements: the optimum leaves {local.freedom} variables to control, and there are "
            f"only {len(economy.errors)} measurements. Add some."
        )
    return local


def optimum_of(economy: Economy, progress: Listener) -> Optimum:
    progress(Progress("finding the optimum"))
    local, problem, present = neighbourhood(economy), economy.problem, economy.present
    progress(Progress("trying the disturbances"))
    point, chosen = local.point, structure(economy, local)
    shown = list(dict.fromkeys([*economy.shown, *problem.limits]))
    names = [*problem.handles, *shown]
    columns = {
        "present": dict(zip(names, present.of(names), strict=True)),
        "optimal": dict(zip(names, point.of(names), strict=True)),
        "lower": {name: low for name, (low, _) in problem.handles.items()},
        "upper": {name: high for name, (_, high) in problem.handles.items()} | {**problem.limits},
        "saving": dict(zip(local.limits, local.multipliers, strict=True)),
    }
    can_pair = local.handles and chosen.controlled.names
    return Optimum(
        plant=economy.name,
        cost=economy.cost(point),
        handles={name: point[name] for name in problem.handles},
        active=[*local.limits, *local.problem.active_bounds(point)],
        setpoints={name: point[name] for name in shown},
        present_cost=economy.cost(present),
        present_breaks=problem.broken(present),
        operation=pd.DataFrame(columns, index=names, dtype=float),
        structure=chosen,
        pairing=pairing(chosen.controlled, local) if can_pair else None,
        notes=(*economy.notes, *chosen.notes),
    )
