"""A parameter table as the user has changed it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from ident.data.fit_settings import Override
from ident.support.schema import suggestion
from plant.errors import InputError
from plant.parameters import Parameter, impossible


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


def check_names(given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f'fit.parameters: there is no "{name}". {suggestion(name, known)}')


def overridden(
    rows: Sequence[Parameter], changes: Mapping[str, Override], earlier: Mapping[str, float]
) -> tuple[Parameter, ...]:
    """A fixed parameter has its value as `nominal`: the given one, or else the `earlier`."""
    found = [_overridden(r, changes.get(r.name, Override()), earlier.get(r.name)) for r in rows]
    _check_ties(found)
    if not any(row.fitted for row in found):
        raise InputError("fit.parameters: every parameter is fixed. Leave at least one to fit.")
    return tuple(found)
