"""BSM2's protocol: steady state, then 609 days, of which the last 364 count."""

from plant.bsm1.driver import Control
from plant.bsm1.indexing import N_TANKS
from plant.bsm1.protocol import Benchmark
from plant.bsm1.streams import solids
from plant.bsm2 import adm1
from plant.bsm2.indices import bsm2_indices
from plant.bsm2.influent import DAYS, constant_influent
from plant.bsm2.simulator import BSM2Simulator
from plant.influent.record import COMPONENTS, Influent
from plant.kinetics import ASM1


def run_benchmark(
    influent: Influent,
    control: Control = "open",
    parameters: ASM1 | None = None,
    seed: int = 0,
    ideal: bool = False,
) -> Benchmark:
    """The whole trajectory, and its last year's indices."""
    simulator = BSM2Simulator(influent, control, parameters=parameters, seed=seed, ideal=ideal)
    trajectory = simulator.run(DAYS)
    return Benchmark(influent.name, control, trajectory, bsm2_indices(trajectory))


def steady_benchmark(control: Control = "open", parameters: ASM1 | None = None) -> Benchmark:
    """The steady state: a trajectory of one row, its indices, and every tank and stream."""
    influent = constant_influent()
    simulator = BSM2Simulator(influent, control, parameters=parameters, ideal=True)
    trajectory = simulator.trajectory()

    def content(names: tuple[str, ...], suffix: int | str) -> dict[str, float]:
        values = simulator.read(f"{name}_{suffix}" for name in names).values()
        return dict(zip(names, values, strict=True))

    tanks = {f"tank_{k}": content((*COMPONENTS, "T"), k) for k in range(1, N_TANKS + 1)}
    row = trajectory.iloc[0]
    results = {
        **bsm2_indices(trajectory.iloc[[0, 0]].assign(time=[0.0, 1.0]), 0.0, 1.0),
        **{name: tank | {"TSS": solids([*tank.values()])} for name, tank in tanks.items()},
        **simulator.streams(),
        "digester": content(adm1.STATES, "digester") | simulator.read(["pH", "Q_gas"]),
        "settler_TSS_top_to_bottom": row.filter(like="TSS_layer_").tolist(),
        "KLa_4": float(row["KLa_4"]),
    }
    return Benchmark(influent.name, control, trajectory, results)
