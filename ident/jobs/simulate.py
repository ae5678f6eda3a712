"""A full plant by its benchmark's protocol, on any influent."""

from pathlib import Path
from typing import get_args

from ident.data.influent_files import BenchmarkName, InfluentSource
from ident.support.files import StrPath
from ident.support.schema import check_choice
from plant.bsm1.protocol import Benchmark, Protocol, Sensors, run_benchmark, steady_benchmark
from plant.bsm1.simulator import Control
from plant.errors import InputError
from plant.influent.synthetic import Weather
from plant.kinetics import ASM1


def _check_for_bsm2(weather: Weather | None, protocol: Protocol) -> None:
    if weather not in (None, "constant"):
        raise InputError(
            f'weather: BSM2 has one record with all weathers, and no "{weather}" one. '
            'Leave it out, or give "constant" for the steady state.'
        )
    if protocol != "standard":
        raise InputError(f'protocol: "{protocol}" is for BSM1 only. Leave it out.')


def _simulate_bsm2(
    weather: Weather | None,
    control: Control,
    path: Path | None,
    parameters: ASM1 | None,
    seed: int,
    ideal: bool,
) -> Benchmark:
    from ident.data.bsm2_influent import bsm2_influent
    from plant.bsm2 import protocol

    if weather == "constant":
        return protocol.steady_benchmark(control, parameters)
    influent = bsm2_influent(path, protocol.DAYS)
    return protocol.run_benchmark(influent, control, parameters, seed, ideal)


def simulate(
    weather: Weather | None = None,
    control: Control = "open",
    *,
    influent: StrPath | None = None,
    parameters: ASM1 | None = None,
    seed: int = 1,
    sensors: Sensors = "noisy",
    protocol: Protocol = "standard",
    benchmark: BenchmarkName = "bsm1",
) -> Benchmark:
    """Steady state, a dry fortnight, then a fortnight of `weather`; "constant" stops at the first.

    `influent` is a folder with a file for each weather, or one file; without it the synthetic
    influent is used. `seed` fixes the noise of the PI loops' `sensors`, unless they are "ideal".
    The "direct" `protocol` leaves out the dry fortnight, and scores all 14 days.

    The `benchmark` "bsm2" runs 609 days of one influent from steady state, and scores the last 364.
    """
    check_choice("sensors", sensors, get_args(Sensors))
    check_choice("protocol", protocol, get_args(Protocol))
    check_choice("benchmark", benchmark, get_args(BenchmarkName))
    path = None if influent is None else Path(influent)
    if benchmark == "bsm2":
        _check_for_bsm2(weather, protocol)
        return _simulate_bsm2(weather, control, path, parameters, seed, ideal=sensors == "ideal")
    source = InfluentSource(path)
    if weather == "constant":
        return steady_benchmark(control, parameters)
    record = source.record(weather or "dry")
    if weather:
        source.check_weather(weather)
    dry = source.dry() if protocol == "standard" else None
    return run_benchmark(record, dry, control, parameters, seed, ideal=sensors == "ideal")
