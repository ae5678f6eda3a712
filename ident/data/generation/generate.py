"""Running the full plant under test signals and logging what its sensors would."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ident.data.dataset import MAX_ROWS, Dataset
from ident.data.generation.excitation import HIGHEST, Excitation, excite, stepped
from ident.data.generation.field import AERATED, Air, Drift, Feedback, Loads, wandering
from ident.data.generation.loops import AIR, HIGHEST_SETPOINT, OXYGEN, Loops, tick_minutes
from ident.data.generation.noise import Noise, corrupt
from ident.data.generation.operating import operated
from ident.data.generation.schedule import Schedule, read_schedule
from ident.data.influent_files import BenchmarkName, InfluentSource
from ident.support.schema import Strict, suggestion
from plant.bsm1.arguments import check_parameters, ticks_of
from plant.bsm1.driver import Driver
from plant.bsm1.simulator import Simulator
from plant.errors import InputError
from plant.influent.record import MAX_DAYS, Influent
from plant.influent.synthetic import Weather
from plant.kinetics import ASM1
from plant.layout import BSM1, Aeration, Plant

Days = Annotated[float, Field(ge=0.25, le=MAX_DAYS)]

THESIS_SENSORS = ("S_NO_2", "S_O_3", "S_O_4", "S_O_5", "S_NO_5", "S_NH_5")
_COMPOSITION = ("S_S_in", "X_S_in", "X_BH_in")


class Record(Strict):
    """What is simulated and logged. `move_events` lets the seed move and rescale rain."""

    weather: Weather = "rain"
    days: Days = 28.0
    move_events: bool = True
    sample_minutes: Annotated[int | float, Field(ge=0.1, le=120)] = 15
    measure: Annotated[tuple[str, ...], Field(min_length=1)] = THESIS_SENSORS
    measure_ammonium: bool = True
    measure_composition: bool = False

    @field_validator("measure")
    @classmethod
    def _states(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in BSM1.states:
                raise ValueError(f'"{name}" is no state. {suggestion(name, BSM1.states)}')
        return tuple(dict.fromkeys(names))

    @property
    def time(self) -> np.ndarray:
        """Of the rows, in days."""
        ticks, per_minute = ticks_of(self.sample_minutes)
        samples = int(self.days * 1440 * per_minute / ticks + 1e-4)
        return np.arange(samples + 1) * ticks / (1440 * per_minute)

    @model_validator(mode="after")
    def _not_too_long(self) -> Self:
        ticks_of(self.sample_minutes)
        if self.days * 1440 / self.sample_minutes >= MAX_ROWS:
            raise ValueError(f"That makes over {MAX_ROWS:,} rows. Raise sample_minutes.")
        return self


class Generation(Strict):
    """The part of a recipe that makes a dataset."""

    benchmark: BenchmarkName = "bsm1"
    record: Record = Record()
    excitation: Excitation = Excitation()
    noise: Noise = Noise()
    asm1: dict[str, float] = Field(default_factory=dict)
    loads: Loads | None = None
    air: Air | None = None
    feedback: Feedback | None = None
    loops: Loops | None = None
    drift: Drift | None = None

    @property
    def sensors(self) -> tuple[str, ...]:
        """What a fit compares the model with. Under loops, the air takes the oxygen's place."""
        if self.loops is None:
            return self.record.measure
        return (*(name for name in self.record.measure if name not in OXYGEN), *AIR)

    @property
    def plant(self) -> Plant:
        """The line as the record shows it: by its air, or without its influent's ammonium."""
        line = BSM1
        if self.benchmark == "bsm2":
            from plant.bsm2.layout import LINE

            line = LINE
        if self.air is None and self.record.measure_ammonium:
            start = line.operating_point and {**line.operating_point, **self.excitation.start}
            return replace(line, operating_point=start)
        aeration: Aeration = "oxygen" if self.loops else "air"
        tanks = tuple(
            replace(tank, aeration=aeration) if self.air and k in AERATED else tank
            for k, tank in enumerate(line.tanks, 1)
        )
        unmeasured = not self.record.measure_ammonium
        return replace(line, tanks=tanks, operating_point=None, constant_load=unmeasured)

    def columns(self, moved: Iterable[str]) -> list[str]:
        """Those of a record in which these inputs are moved."""
        composition = _COMPOSITION if self.record.measure_composition else ()
        wanted = {*self.plant.required, *moved, *self.excitation.start, *composition}
        wanted |= {"T"} if self.benchmark == "bsm2" else set()
        return [
            "time",
            *(name for name in self.plant.signals if name in wanted),
            *self.sensors,
        ]

    @field_validator("asm1")
    @classmethod
    def _parameters(cls, values: dict[str, float]) -> dict[str, float]:
        for name in values:
            if name not in ASM1._fields:
                raise ValueError(f'"{name}" is no parameter. {suggestion(name, ASM1._fields)}')
        check_parameters(ASM1(**values))
        return values

    @model_validator(mode="after")
    def _sensors_match(self) -> Self:
        if stray := set(self.noise.sensors) - set(self.record.measure):
            raise ValueError(f"noise.sensors has {min(stray)}. Add it to record.measure too.")
        if self.feedback and self.feedback.sensor not in self.record.measure:
            raise ValueError(
                f"feedback.sensor is {self.feedback.sensor}. Add it to record.measure."
            )
        if self.loops and not (self.air and {*OXYGEN} <= {*self.record.measure}):
            raise ValueError(
                f"loops need the table [air], and {', '.join(OXYGEN)} in record.measure. Add them."
            )
        if self.noise.kind == "sensors":
            for name in self.record.measure:
                if self.noise.sensor(name) is None:
                    raise ValueError(f"{name} has no usual sensor. Give one under noise.sensors.")
        return self


def influent_for(record: Record, source: InfluentSource, seed: int) -> Influent:
    return source.record(record.weather, record.days, seed if record.move_events else None)


def schedule_for(recipe: Generation) -> Schedule | None:
    path = recipe.excitation.schedule
    if path is None:
        return None
    schedule = read_schedule(
        path, HIGHEST | dict.fromkeys(OXYGEN if recipe.loops else (), HIGHEST_SETPOINT)
    )
    if schedule.time[-1] >= recipe.record.days:
        last = int(schedule.time[-1]) + 1
        raise InputError(
            f"{path}: it runs until day {last}, and the record is {recipe.record.days:g} days "
            f"long. Set days = {last} under [record]."
        )
    return schedule


def simulate_dataset(
    recipe: Generation,
    influent: Influent,
    seed: np.random.SeedSequence,
    name: str,
    schedule: Schedule | None = None,
    simulated: type[Driver] = Simulator,
    **options: Any,
) -> Dataset:
    """One record from the plant's steady state, under `schedule` or else test signals."""
    record, noise, usual = recipe.record, recipe.noise, simulated.facts.handles
    exciting, sensing, corrupting, loading, looping = np.random.default_rng(seed).spawn(5)
    time, loops = record.time, recipe.loops
    setpoints = loops.drawn(time, looping) if loops else {}
    unscheduled: dict[str, Any] = {**usual, **recipe.excitation.start, **setpoints}
    inputs = setpoints | (
        schedule.signals(time, unscheduled)
        if schedule
        else excite(recipe.excitation, time, exciting, usual)
    )
    minutes = tick_minutes(record.sample_minutes) if loops else record.sample_minutes
    chosen = {n: noise.sensor(n) for n in record.measure if noise.kind == "sensors"}
    simulator = simulated(
        wandering(stepped(influent, recipe.excitation, time[-1]), recipe.loads or Loads(), loading),
        start=recipe.excitation.start,
        parameters=ASM1(**recipe.asm1),
        sensors={n: sensor for n, sensor in chosen.items() if sensor},
        sample_minutes=minutes,
        log_every=round(record.sample_minutes / minutes),
        seed=int(sensing.integers(2**63)),
        **options,
    )
    trajectory = operated(simulator, time, inputs, recipe.air, recipe.feedback, loops, recipe.drift)

    truth = trajectory[recipe.columns(inputs)]
    logged = {
        n: corrupt(trajectory[f"{n}_sensor" if chosen else n].to_numpy(), time, noise, rng)
        for n, rng in zip(record.measure, corrupting.spawn(len(record.measure)), strict=True)
    }
    if loops:
        logged |= {name: logged[name].clip(min=0) for name in OXYGEN}
        logged |= {n: truth[n] * looping.normal(1, loops.air_noise, len(time)).clip(0) for n in AIR}
    hidden = dict(trajectory.filter(like="air_gain_").items())
    if recipe.loads or not record.measure_ammonium:
        flow = trajectory["Q_in"] / 1000  # makes kg/d
        hidden["NH_load"] = flow * trajectory["S_NH_in"]
        hidden["COD_load"] = flow * trajectory[list(_COMPOSITION)].sum(axis=1)
    source = f"BSM1 on influent {influent.name}"
    return Dataset(truth.assign(**logged), name, source=source, truth=truth.assign(**hidden))
