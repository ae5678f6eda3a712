"""A controller on a benchmark plant, beside PI and beside itself on the uncalibrated model."""

from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from ident.calibrate.calibration import Calibration
from ident.control.closed_loop import ClosedLoop, usual_days
from ident.control.controller import Context, Controller
from ident.control.plants.bench import Bench, parts_of
from ident.control.settings import LOG_MINUTES, BenchName, ControllerFile
from ident.data.influent_files import InfluentSource
from ident.data.weather import Stretch, from_day
from ident.papers.library import LIBRARY
from ident.support.files import StrPath
from ident.support.progress import Listener, Progress, ignore
from ident.support.schema import check_choice
from ident.support.workers.local import one_blas_thread
from plant.bsm1.arguments import check_parameters
from plant.bsm1.indexing import HIGHEST
from plant.bsm1.protocol import Protocol, Sensors
from plant.errors import InputError
from plant.influent.record import Influent
from plant.kinetics import ASM1
from plant.layout import Plant

WEATHERS = ("dry", "rain", "storm")
_SHORTEST, _LONGEST = 0.125, 365.0  # days
_ROWS_A_DAY = 1440 // LOG_MINUTES


def _layout(plant: Plant) -> dict[str, Any]:
    return {
        "tanks": [(tank.volume, tank.aeration) for tank in plant.tanks],
        "recycles": (plant.recycles, plant.return_to),
        "feed points": any(plant.feed[1:]),
    }


def _check(calibration: Calibration | None, file: ControllerFile, seed: int, days: float) -> None:
    ours, longest = parts_of(file.benchmark)[1], max(usual_days(file.benchmark), _LONGEST)
    if calibration and calibration.plant.tanks:
        theirs = _layout(calibration.plant)
        if unlike := [part for part, own in _layout(ours).items() if theirs[part] != own]:
            raise InputError(
                f'plant: this is a model of "{calibration.plant.name}", whose {unlike[0]} are not '
                f"those of {ours.name}. To try controllers on your own plant, give its data too: "
                "`wwtp-ident control PARAMETERS DATA...`."
            )
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"seed: it is {seed!r}. Give a whole number of 0 or more.")
    if not (isinstance(days, Real) and _SHORTEST <= days <= longest):
        raise InputError(f"days: it is {days!r}. Give {_SHORTEST:g} to {longest:g}.")


def _records(
    source: InfluentSource, weather: Any, days: float, direct: bool
) -> tuple[list[Influent], tuple[str, ...]]:
    """Dry weather to settle in, then the weather that counts; and notes on that."""
    check_choice("weather", weather, WEATHERS)
    record, start, notes = Stretch(source, weather, days, 0.0 if direct else days / 2).moved()
    source.check_weather(weather)
    if direct:
        return [record], notes
    dry = source.dry()
    if not start:
        return [dry.repeated(days), record], notes
    # The dry days lead up to the same hour and weekday.
    first = (start - days) % dry.days
    return [from_day(dry.repeated(first + days), first, days), record], notes


def _seasons(
    path: Path | None, weather: str | None, file: ControllerFile, days: float
) -> tuple[Influent, float]:
    """BSM2's one record, and the day from which it is scored."""
    from ident.data.bsm2_influent import bsm2_influent
    from plant.bsm2.influent import DAYS, YEAR

    if weather or file.protocol != "standard":
        raise InputError(
            "BSM2 has one record and one protocol. Leave out the weather and protocol."
        )
    return bsm2_influent(path, days), round(days * (1 - YEAR / DAYS) * _ROWS_A_DAY) / _ROWS_A_DAY


def uncalibrated(calibration: Calibration) -> Calibration:
    rows = {name: replace(row, value=row.nominal) for name, row in calibration.parameters.items()}
    return replace(calibration, parameters=rows)


def close_loop(
    calibration: Calibration | None = None,
    controller: StrPath = "ec-nmpc",
    weather: str | None = None,
    *,
    influent: StrPath | None = None,
    seed: int = 1,
    days: float | None = None,
    nominal: bool = True,
    progress: Listener = ignore,
    sensors: Sensors | None = None,
    protocol: Protocol | None = None,
    benchmark: BenchName | None = None,
    parameters: ASM1 | None = None,
    changes: dict[str, Any] | None = None,
) -> ClosedLoop:
    """Run full BSM1 from its steady state: `days` of dry weather, then `days` of `weather`.

    `controller` is a name or a TOML file. `sensors`, `protocol`, `benchmark` and any other
    `changes` overrule that. The indices are over the weather's second half, and its record begins
    on a later day if that half would miss the rain or storm. `influent` and the plant's
    `parameters` are as for `simulate`, and `seed` fixes the sensors' noise. With `nominal`, a
    controller that has a model runs a second time, on that model's nominal parameter values.
    """
    given = {"sensors": sensors, "protocol": protocol, "benchmark": benchmark}
    file = LIBRARY.load(controller, {k: v for k, v in given.items() if v} | (changes or {}))
    days = usual_days(file.benchmark) if days is None else days
    _check(calibration, file, seed, days)
    days = 2 * round(days * _ROWS_A_DAY / 2) / _ROWS_A_DAY  # each half is of whole samples
    path, direct = None if influent is None else Path(influent), file.protocol == "direct"
    if file.benchmark == "bsm2":
        record, scored_from = _seasons(path, weather, file, days)
        records, weather, notes = [record], "seasonal", tuple[str, ...]()
    else:
        source, scored_from = InfluentSource(path), 0.0 if direct else days / 2
        weather = (source.own_weather or "dry") if weather is None else weather
        records, notes = _records(source, weather, days, direct)
    biology, ideal = check_parameters(parameters or ASM1()), file.sensors == "ideal"
    bench = Bench(file.benchmark, records, scored_from, biology, ideal, int(seed))

    def built(own: ControllerFile, model: Calibration | None) -> Controller:
        layout, handles = parts_of(file.benchmark)[1], bench.handles(own)
        highest = (
            HIGHEST | {"Q_a": 5 * layout.influent["Q"]} if file.benchmark == "bsm2" else HIGHEST
        )
        return LIBRARY.built(
            own, Context(file.benchmark, layout, handles, highest, model, own, 0.0, progress)
        )

    name = Path(controller).stem
    with one_blas_thread():
        progress(Progress("building the controller"))
        law = built(file, calibration)
        own = bench.run(file, law, f"running {name}", progress)
        usual = ControllerFile(default_loops=True)
        if file.benchmark == "separator":
            usual = ControllerFile(start=file.start)
        pi = own if controller == "pi" else bench.run(usual, built(usual, None))
        other = None
        if nominal and law.uses_model and calibration and calibration.parameters:
            stage = f"running {name}, uncalibrated"
            other = bench.run(file, built(file, uncalibrated(calibration)), stage, progress)
    return ClosedLoop(
        controller=name,
        weather=weather,
        influent=records[-1].name,
        seed=int(seed),
        days=days,
        trajectory=own.trajectory,
        results=own.results,
        pi=pi,
        nominal=other,
        notes=notes,
        scored_from=scored_from,
        file=file,
        law=law,
    )
