"""The parameter table as the user has changed it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ident.data.fit_settings import FitSettings, Override
from ident.support.schema import suggestion
from plant.errors import InputError
from plant.layout import Plant
from plant.parameters import (
    INFLUENT_FACTORS,
    PATTERNS,
    SEWER,
    Parameter,
    constant_parameters,
    exponent_parameters,
    impossible,
    model_parameters,
    offset_parameter,
    response_parameters,
)


def _overridden(row: Parameter, change: Override, earlier: float | None) -> Parameter:
    given = change.model_dump(exclude_none=True)
    if change.same_as:
        if len(given) > 1:
            raise InputError(
                f"fit.parameters.{row.name}: it is the same as {change.same_as}, so it has no "
                f"settings of its own. Give them to {change.same_as}."
            )
        return replace(row, fitted=False, same_as=change.same_as)
    value = given.pop("value", None)
    # Bounds on an optional parameter can only mean that it is to be fitted.
    given.setdefault("fitted", row.fitted or bool(given))
    row = replace(row, **given)
    place = f"fit.parameters.{row.name}"
    if row.lower >= row.upper:
        raise InputError(
            f"{place}: the lower bound {row.lower:g} is not below the upper bound {row.upper:g}. "
            "Give both bounds."
        )
    for number in (row.lower, row.upper, row.nominal if value is None else value):
        if problem := impossible(row.name, number):
            raise InputError(f"{place}: {problem}")
    if not row.fitted:
        fixed = next(v for v in (value, earlier, row.nominal) if v is not None)
        return replace(row, nominal=fixed)
    if value is not None and not row.lower <= value <= row.upper:
        raise InputError(
            f"{place}: the value {value:g} is outside the bounds {row.lower:g} to {row.upper:g}. "
            "Widen them, or set fitted = false."
        )
    return row if value is None else replace(row, nominal=value)


def _chosen(table: str, choice: bool | Sequence[str], sensors: Sequence[str]) -> Sequence[str]:
    """The sensors that a setting names; `True` is all of them."""
    if isinstance(choice, bool):
        return sensors if choice else ()
    for name in choice:
        if name not in sensors:
            remedy = suggestion(name, sensors)
            raise InputError(f'fit.{table}: the data have no sensor "{name}". {remedy}')
    return choice


def _check_ties(rows: Sequence[Parameter]) -> None:
    by_name = {row.name: row for row in rows}
    for row in rows:
        if row.same_as is None:
            continue
        place, other = f"fit.parameters.{row.name}.same_as", by_name.get(row.same_as)
        if other is None:
            raise InputError(
                f'{place}: this fit has no "{row.same_as}". {suggestion(row.same_as, by_name)}'
            )
        if other.same_as:
            raise InputError(f"{place}: {other.name} is the same as another. Name a free one.")
        if other.unit != row.unit:
            raise InputError(f"{place}: {other.name} has another unit. Name one of its kind.")
        if problem := impossible(row.name, other.lower) or impossible(row.name, other.upper):
            raise InputError(f"{place}: within the bounds of {other.name}, {problem}")


def _optional_rows(
    plant: Plant, sensors: Sequence[str], settings: FitSettings, usual_air: Mapping[int, float]
) -> list[Parameter]:
    """What a plant's model may have beyond its kinetics. Those not in use are not `fitted`."""
    forecast = settings.objective == "forecast"
    rows = [*INFLUENT_FACTORS, *constant_parameters(plant)]
    if plant.flow_pattern:
        rows += PATTERNS
        if plant.constant_load:
            stated = min(plant.storage, SEWER[0].upper) or SEWER[0].nominal
            rows += [replace(SEWER[0], nominal=max(stated, SEWER[0].lower)), *SEWER[1:]]
    for k, usual in usual_air.items():
        exponent, reference = exponent_parameters(k, usual)
        if forecast or exponent.name in settings.parameters:
            rows += [exponent, reference]
    # Oxygen probes answer within a row; analysers for nitrogen, and the water to them, take longer.
    slow = [name for name in sensors if forecast and not name.startswith("S_O_")]
    lagged = _chosen("lags", slow if settings.lags is None else settings.lags, sensors)
    offsets = _chosen("offsets", settings.offsets, sensors)
    for sensor in sensors:
        rows.append(replace(offset_parameter(sensor), fitted=sensor in offsets))
        rows += (replace(row, fitted=sensor in lagged) for row in response_parameters(sensor))
    return rows


def parameter_table(
    plant: Plant,
    sensors: Sequence[str],
    settings: FitSettings,
    earlier: Mapping[str, float],
    usual_air: Mapping[int, float] | None = None,
) -> tuple[Parameter, ...]:
    """Every parameter of this fit's model. A fixed one has its value as `nominal`.

    `usual_air` is the mean air flow per volume of each tank whose aeration is "air".
    """
    _chosen("weights", list(settings.weights), sensors)
    optional = _optional_rows(plant, sensors, settings, usual_air or {})
    rows = {row.name: row for row in (*model_parameters(plant, settings.model), *optional)}
    for name in settings.parameters:
        if name not in rows:
            raise InputError(f'fit.parameters: there is no "{name}". {suggestion(name, rows)}')
    # Tanks that share a gain have the same diffusers, and so the same exponent too.
    changes = {
        own: Override(same_as=other)
        for name, change in settings.parameters.items()
        if (own := name.replace("air_gain_", "air_exponent_")) in rows
        and (other := (change.same_as or "").replace("air_gain_", "air_exponent_")) in rows
    } | settings.parameters
    table_rows = tuple(
        _overridden(row, changes.get(name, Override()), earlier.get(name))
        for name, row in rows.items()
        if row.fitted or name in settings.parameters or name.startswith("air_usual_")
    )
    _check_ties(table_rows)
    if not any(row.fitted for row in table_rows):
        raise InputError("fit.parameters: every parameter is fixed. Leave at least one to fit.")
    return table_rows
