"""plant.toml: a real plant, its signals, and how to fit it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from ident.data import units
from ident.data.fit_settings import FitSettings
from ident.data.site.reading import Cleaning, DataOptions, Reading, Signal, measured_in
from ident.data.text_files import read_text, read_toml
from ident.support.files import StrPath
from ident.support.schema import Strict, suggestion, validated
from plant.errors import InputError
from plant.layout import NEEDED_INFLUENT, Aeration, Plant, Recycle, Tank, possible, unit_of

GUESS = "# GUESS"
FOR_PLANTS = {"loss": "soft_l1", "objective": "forecast"}

# Shares of total COD, and ammonium's share of TKN, in BSM1's settled municipal sewage.
_COD_SHARES = {"S_S": 69.5 / 381.19, "X_S": 202.32 / 381.19, "X_BH": 28.17 / 381.19}
_AMMONIUM_SHARE = 31.56 / 54.43


Concentration = Annotated[float, measured_in("g/m³"), Field(ge=0)]
TankReference = int | str


class _Tank(Strict):
    name: str = ""
    volume: Annotated[float, measured_in("m³"), Field(gt=0)]
    aeration: Aeration = "none"
    feed: Annotated[float, Field(ge=0, le=1)] | None = None


class _Recycle(Strict):
    source: TankReference = Field(alias="from")
    target: TankReference = Field(alias="to")


class _Influent(Strict):
    Q: Annotated[float, measured_in("m³/d"), Field(gt=0)] | None = None
    storage: Annotated[float, measured_in("d"), Field(ge=0)] = 0.0
    COD: Concentration | None = None
    TKN: Concentration | None = None
    S_S: Concentration | None = None
    X_S: Concentration | None = None
    X_BH: Concentration | None = None
    X_BA: Concentration | None = None
    S_O: Concentration | None = None
    S_NO: Concentration | None = None
    S_NH: Concentration | None = None


class _File(Strict):
    format_version: Literal[1] = 1
    name: str | None = None
    tanks: tuple[_Tank, ...] | None = None
    recycles: tuple[_Recycle, ...] | None = None
    return_to: TankReference = 1
    sludge_age: Annotated[float, measured_in("d"), Field(gt=0)] | None = None
    influent: _Influent = _Influent()
    operating_point: dict[str, float] | None = None
    limits: dict[str, tuple[float, float]] = Field(default_factory=dict)
    signals: dict[str, Signal] = Field(default_factory=dict)
    data: DataOptions = DataOptions()
    cleaning: Cleaning = Cleaning()
    fit: FitSettings = FitSettings.model_validate(FOR_PLANTS)

    @field_validator("operating_point", mode="before")
    @classmethod
    def _with_units(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return {name: units.quantity(value, unit_of(name)) for name, value in table.items()}

    @field_validator("limits", mode="before")
    @classmethod
    def _pairs_with_units(cls, table: Any) -> Any:
        return units.quantity_pairs(table, unit_of)

    @field_validator("fit", mode="before")
    @classmethod
    def _for_plants_by_default(cls, table: Any) -> Any:
        return FOR_PLANTS | table if isinstance(table, dict) else table


@dataclass(frozen=True)
class Description:
    """A plant.toml: the plant, how to read its files, and how to fit it."""

    plant: Plant
    reading: Reading = field(default_factory=Reading)
    fit: FitSettings = field(default_factory=FitSettings)
    guesses: int = 0  # lines of a starter file that its user has not yet checked
    needs_all_sensors: bool = True  # for a fit, a missing column is likelier a typing error
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # of the equipment

    @classmethod
    def load(cls, path: StrPath) -> "Description":
        """Read and check a plant description."""
        content = read_toml(Path(path))
        constants = _take_constants(content, path)
        file = validated(_File, content, path)
        try:
            name = file.name or Path(path).stem
            plant = _of_columns(file, name) if file.tanks is None else _plant(file, constants, name)
            _check_signals(file, plant)
            check_limits(plant, file.limits)
        except InputError as error:
            raise InputError(f"{path}, {error}") from None
        reading = Reading(data=file.data, signals=file.signals, cleaning=file.cleaning)
        guesses = len(re.findall(rf"{GUESS}\b", read_text(Path(path))))
        return cls(plant, reading, file.fit, guesses, limits=file.limits)


def _take_constants(content: dict[str, Any], path: StrPath) -> dict[str, float]:
    """Remove from [signals] the entries that are values, not columns."""
    signals, constants = content.get("signals"), {}
    for name, given in list(signals.items() if isinstance(signals, dict) else ()):
        if isinstance(given, str | int | float) and not isinstance(given, bool):
            try:
                constants[name] = float(units.quantity(given, unit_of(name)))
            except InputError as error:
                is_amount = str(given).lstrip()[:1].isdigit()
                hint = "" if is_amount else f' For a column, write {{ column = "{given}" }}.'
                raise InputError(f"{path}, signals.{name}: {error}{hint}") from None
            del content["signals"][name]
    return constants


def _number(reference: TankReference, file: _File, place: str) -> int:
    if isinstance(reference, int):
        return reference
    names = [tank.name for tank in file.tanks or ()]
    if names.count(reference) != 1:
        raise InputError(f'{place}: not exactly one tank is called "{reference}". Use its number.')
    return names.index(reference) + 1


def _influent(given: _Influent, ammonium_is_logged: bool) -> dict[str, float]:
    means = {}
    if given.COD is not None:
        means = {name: share * given.COD for name, share in _COD_SHARES.items()}
    # A logged S_NH_in has a mean of its own, which beats a share of TKN.
    if given.TKN is not None and not ammonium_is_logged:
        means["S_NH"] = _AMMONIUM_SHARE * given.TKN
    return means | given.model_dump(exclude_none=True, exclude={"COD", "TKN", "storage"})


def _of_columns(file: _File, name: str) -> Plant:
    """Without tanks, the names of the signals say what they are."""
    if not file.signals or {"recycles", "return_to", "sludge_age"} & file.model_fields_set:
        raise InputError("tanks: this key is missing. Add a [[tanks]] table for each tank.")
    return Plant(name, (), columns=tuple(file.signals))


def _plant(file: _File, constants: dict[str, float], title: str) -> Plant:
    tanks = file.tanks or ()
    named = {*file.signals, *constants}
    if file.recycles is not None:
        recycles = tuple(
            Recycle(_number(r.source, file, "recycles"), _number(r.target, file, "recycles"))
            for r in file.recycles
        )
    else:
        recycles = (Recycle(len(tanks), 1),) if "Q_a" in named and len(tanks) > 1 else ()
    shares = [tank.feed for tank in tanks]
    layout: dict[str, Any] = {
        "name": title,
        "tanks": tuple(Tank(tank.volume, tank.aeration, tank.name) for tank in tanks),
        "recycles": recycles,
        "return_to": _number(file.return_to, file, "return_to"),
        "feed": tuple(s or 0.0 for s in shares) if any(s is not None for s in shares) else (),
        "sludge_age": file.sludge_age,
        "influent": _influent(file.influent, "S_NH_in" in named),
        "constant_load": "S_NH_in" not in named,
        "storage": file.influent.storage,
    }
    bare = Plant(**layout)
    for name in (*constants, *file.signals):
        known = bare.signals if name in constants else (*bare.signals, *bare.measurable)
        if name not in known:
            kind = "input" if name in constants else "signal"
            remedy = suggestion(name, known)
            if name in bare.air_meters:
                remedy = "Where oxygen is the input, the air is a measurement. Give it a column."
            elif name.startswith(("Q_air_", "KLa_")):
                mode = "air" if name.startswith("Q_air") else "KLa"
                remedy = f'Set aeration = "{mode}" for tank {name.rpartition("_")[2]}.'
            raise InputError(
                f"signals.{name}: with these tanks, their aeration and the recycles, the plant "
                f"has no such {kind}. {remedy}"
            )
        if constants.get(name, 0) < 0:
            raise InputError(f"signals.{name}: it is negative. Give zero or more.")
    return Plant(
        **layout,
        constants=constants,
        operating_point=file.operating_point,
        shared_meters=_shared_meters(bare, file.signals),
    )


def _shared_meters(plant: Plant, signals: Mapping[str, Signal]) -> tuple[dict[str, float], ...]:
    """Measured air that is read from one column. Factors split it; without, each is the whole."""
    by_source: dict[tuple[Any, ...], dict[str, float]] = {}
    for name in plant.air_meters:
        if signal := signals.get(name):
            by_source.setdefault(signal.source, {})[name] = signal.factor
    return tuple(
        factors
        if set(factors.values()) == {1.0}
        else {name: factor / sum(factors.values()) for name, factor in factors.items()}
        for factors in by_source.values()
        if len(factors) > 1
    )


def _check_signals(file: _File, plant: Plant) -> None:
    named = {*file.signals, *plant.constants}
    if file.sludge_age is not None and "Q_w" in named:
        raise InputError("sludge_age: Q_w under [signals] sets the wastage too. Remove one.")
    if plant.storage and "S_NH_in" in named:
        raise InputError(
            "influent.storage: it shapes a constant load, but S_NH_in is given. Remove one."
        )
    if missing := [name for name in plant.required if name not in named]:
        name = missing[0]
        other = " Or give sludge_age at the top of the file." if name == "Q_w" else ""
        raise InputError(
            f"signals: {', '.join(missing)} is missing. Add a column, like {name} = "
            f'{{ column = "…", unit = "…" }}, or a constant, like {name} = "100 {unit_of(name)}".'
            + other
        )
    for name, signal in file.signals.items():
        if name in plant.signals and (signal.lag or signal.delay):
            raise InputError(f"signals.{name}: only a measurement has a lag or a delay. Remove it.")
        if name in plant.air_meters and signal.delay:
            raise InputError(f"signals.{name}: measured air has a lag, but no delay. Remove it.")
        try:
            units.convert(1.0, signal.unit or unit_of(name), unit_of(name))
        except InputError as error:
            raise InputError(f"signals.{name}.unit: {error}") from None
    for period in file.cleaning.exclude:
        for name in period.signals:
            if name not in file.signals:
                remedy = suggestion(name, file.signals)
                raise InputError(f'cleaning.exclude: "{name}" is not under [signals]. {remedy}')
    unknown = [n for n in NEEDED_INFLUENT if n not in plant.influent and f"{n}_in" not in named]
    if unknown and plant.tanks:
        raise InputError(
            f"influent: its mean {', '.join(unknown)} is not known. Give COD and TKN, or the "
            "fractions, under [influent]."
        )


def check_limits(plant: Plant, limits: Mapping[str, tuple[float, float]]) -> None:
    handles = (*plant.handles, *plant.air_meters)
    for name, (low, high) in limits.items():
        if name not in handles:
            raise InputError(f'limits: "{name}" is no input. {suggestion(name, handles)}')
        if not possible(name)[0] <= low < high:
            raise InputError(f"limits.{name}: give [lower, upper], rising from zero or more.")
