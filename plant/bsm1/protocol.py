"""The benchmark's protocol: steady state, a dry fortnight, then the fortnight that counts."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from plant.bsm1 import indexing as at
from plant.bsm1 import streams
from plant.bsm1.indices import indices
from plant.bsm1.simulator import Control, Simulator
from plant.influent.record import COMPONENTS, Influent, constant_influent
from plant.kinetics import ASM1

DAYS = 14.0
Protocol = Literal["standard", "direct"]
Sensors = Literal["noisy", "ideal"]


@dataclass(frozen=True, eq=False)
class Benchmark:
    """A run by the protocol. `influent` names the records used."""

    influent: str
    control: Control
    trajectory: pd.DataFrame
    results: dict[str, Any]


def run_benchmark(
    influent: Influent,
    dry: Influent | None,
    control: Control = "open",
    parameters: ASM1 | None = None,
    seed: int = 0,
    ideal: bool = False,
) -> Benchmark:
    """The trajectory of 14 days of `influent`, after 14 of `dry`, and its second week's indices.

    Without `dry` the protocol is direct: the weather meets the steady state, and all of it counts.
    """
    first = (dry or influent).repeated(DAYS)
    simulator = Simulator(first, control, parameters=parameters, seed=seed, ideal=ideal)
    if dry:
        simulator.run()
        simulator.restart(influent.repeated(DAYS))
    trajectory = simulator.run()
    results = indices(trajectory, DAYS / 2 if dry else 0.0)
    return Benchmark(influent.name, control, trajectory, results)


def steady_benchmark(control: Control = "open", parameters: ASM1 | None = None) -> Benchmark:
    """The steady state, as a trajectory of one row and as the benchmark's table."""
    influent = constant_influent()
    trajectory = Simulator(influent, control, parameters=parameters).trajectory()
    row = trajectory.iloc[0]

    def stream(suffix: int | str) -> dict[str, float]:
        values = np.array([row[f"{name}_{suffix}"] for name in COMPONENTS])
        named = dict(zip(COMPONENTS, values.tolist(), strict=True))
        return named | {"TSS": float(streams.solids(values))}

    results = {
        **{f"tank_{k}": stream(k) for k in range(1, at.N_TANKS + 1)},
        "underflow": stream("u"),
        "effluent": stream("e"),
        "settler_TSS_top_to_bottom": row.filter(like="TSS_layer_").tolist(),
        "Q_a": float(row["Q_a"]),
        "KLa_5": float(row["KLa_5"]),
    }
    return Benchmark(influent.name, control, trajectory, results)
