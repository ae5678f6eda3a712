"""The full plant by the benchmark's protocol, on any influent."""

from pathlib import Path
from typing import get_args

from ident.data.influent_files import InfluentSource
from ident.support.files import StrPath
from ident.support.schema import check_choice
from plant.bsm1.protocol import Benchmark, Protocol, Sensors, run_benchmark, steady_benchmark
from plant.bsm1.simulator import Control
from plant.influent.synthetic import Weather
from plant.kinetics import ASM1


def simulate(
    weather: Weather | None = None,
    control: Control = "open",
    *,
    influent: StrPath | None = None,
    parameters: ASM1 | None = None,
    seed: int = 1,
    sensors: Sensors = "noisy",
    protocol: Protocol = "standard",
) -> Benchmark:
    """Steady state, a dry fortnight, then a fortnight of `weather`; "constant" stops at the first.

    `influent` is a folder with a file for each weather, or one file; without it the synthetic
    influent is used. `seed` fixes the noise of the PI loops' `sensors`, unless they are "ideal".
    The "direct" `protocol` leaves out the dry fortnight, and scores all 14 days.
    """
    check_choice("sensors", sensors, get_args(Sensors))
    check_choice("protocol", protocol, get_args(Protocol))
    source = InfluentSource(None if influent is None else Path(influent))
    if weather == "constant":
        return steady_benchmark(control, parameters)
    record = source.record(weather or "dry")
    if weather:
        source.check_weather(weather)
    dry = source.dry() if protocol == "standard" else None
    return run_benchmark(record, dry, control, parameters, seed, ideal=sensors == "ideal")
