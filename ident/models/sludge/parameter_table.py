"""Which parameters a fit of the balances has."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ident.data.fit_settings import FitSettings, Override
from ident.models.overrides import check_names, overridden
from ident.support.schema import suggestion
from plant.errors import InputError
from plant.layout import Plant, is_air_flow, tank_of
from plant.parameters import (
    INFLUENT_FACTORS,
    PATTERNS,
    SEWER,
    Parameter,
    air_lag_parameter,
    constant_parameters,
    exponent_parameters,
    gain_parameter,
    model_parameters,
    offset_parameter,
    response_parameters,
)

_ALWAYS = ("air_usual_", "lag_Q_air_")  # the model has these even where they are not fitted


def _chosen(table: str, choice: bool | Sequence[str], sensors: Sequence[str]) -> Sequence[str]:
    """The sensors that a setting names; `True` is all of them."""
    if isinstance(choice, bool):
        return sensors if choice else ()
    for name in choice:
        if name not in sensors:
            remedy = suggestion(name, sensors)
            raise InputError(f'fit.{table}: the data have no sensor "{name}". {remedy}')
    return choice


def _metered_tanks(plant: Plant, sensors: Sequence[str]) -> list[int]:
    return sorted({k for name in sensors for k in plant.air_meters.get(name, ())})


def _meter_ties(plant: Plant, settings: FitSettings) -> dict[str, Override]:
    """One meter cannot tell its tanks apart, so they share their parameters, unless the user's
    settings name one of them."""
    ties: dict[str, Override] = {}
    for shared, kind in itertools.product(plant.shared_meters, ("air_gain_{}", "lag_Q_air_{}")):
        names = [kind.format(tank_of(meter)) for meter in shared]
        free = [name for name in names if name not in settings.parameters]
        given = [name for name in names if name not in free]
        leader = (settings.parameters[given[0]].same_as or given[0]) if given else names[0]
        ties |= {name: Override(same_as=leader) for name in free if name != leader}
    return ties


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
    concentrations = [name for name in sensors if not is_air_flow(name)]
    offsets = _chosen("offsets", settings.offsets, concentrations)
    for meter in filter(is_air_flow, sensors):
        rows.append(replace(air_lag_parameter(meter), fitted=meter in lagged))
    rows += map(gain_parameter, _metered_tanks(plant, sensors))
    for sensor in concentrations:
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

    `usual_air` is the mean air flow per volume of each tank whose air is an input or measured.
    """
    _chosen("weights", list(settings.weights), sensors)
    optional = _optional_rows(plant, sensors, settings, usual_air or {})
    rows = {row.name: row for row in (*model_parameters(plant, settings.model), *optional)}
    check_names(settings.parameters, rows)
    given = _meter_ties(plant, settings) | settings.parameters
    # Tanks that share a gain have the same diffusers, and so the same exponent too.
    changes = {
        own: Override(same_as=other)
        for name, change in given.items()
        if (own := name.replace("air_gain_", "air_exponent_")) in rows
        and (other := (change.same_as or "").replace("air_gain_", "air_exponent_")) in rows
    } | given
    used = [
        row
        for name, row in rows.items()
        if row.fitted or name in settings.parameters or name.startswith(_ALWAYS)
    ]
    return overridden(used, changes, earlier)
