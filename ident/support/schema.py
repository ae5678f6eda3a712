"""Validated settings: their base class, and plain errors for what fails."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from plant.errors import InputError

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]


class Strict(BaseModel):
    """Frozen settings that refuse unknown keys, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


Settings = TypeVar("Settings", bound=BaseModel)


def suggestion(name: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not among the known ones."""
    by_lower = {option.lower(): option for option in known}
    if close := difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.7):
        return f'Did you mean "{by_lower[close[0]]}"?'
    options = list(by_lower.values())
    return f"Use one of: {', '.join(options[:40])}{', …' if len(options) > 40 else ''}."


def check_choice(setting: str, given: object, known: Iterable[str]) -> None:
    known = list(known)
    if given not in known:
        raise InputError(f'{setting}: there is no "{given}". {suggestion(str(given), known)}')


def _keys_at(schema: Mapping[str, Any], place: tuple[int | str, ...]) -> list[str]:
    """The keys that a JSON Schema allows at a place."""

    def resolve(node: Mapping[str, Any]) -> Mapping[str, Any]:
        while (options := node.get("anyOf") or node.get("allOf") or []) or "$ref" in node:
            if "$ref" in node:
                node = schema["$defs"][node["$ref"].rpartition("/")[2]]
            else:
                node = next((o for o in options if "$ref" in o), options[0])
        return node

    node = resolve(schema)
    for key in place:
        inner = node.get("properties", {}).get(key) or node.get("items")
        node = resolve(inner or node.get("additionalProperties") or {})
    return list(node.get("properties", ()))


def explain(error: ValidationError, source: object, schema: Mapping[str, Any]) -> InputError:
    """The first problem pydantic found, as one message with file, place and remedy."""
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    unknown = ("extra_forbidden", "unexpected_keyword_argument")
    problem = min(error.errors(), key=lambda found: found["type"] not in unknown)
    place = problem["loc"]
    keys = [f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place]
    where = f"{source}, {''.join(keys).lstrip('.')}" if place else str(source)
    if problem["type"] in unknown:
        known = _keys_at(schema, place[:-1])
        if len(place) > 1 and place[-1] in _keys_at(schema, ()):
            return InputError(f"{where}: this key belongs at the top, above the first table.")
        return InputError(f"{where}: unknown key. {suggestion(str(place[-1]), known)}")
    if problem["type"] == "missing":
        return InputError(f"{where}: this key is missing. Add it.")
    if problem["type"] == "value_error":
        return InputError(f"{where}: {problem['msg'].removeprefix('Value error, ')}")
    wanted = problem["msg"].removeprefix("Input should be ")
    found = repr(problem["input"])[:60]
    if wanted == problem["msg"]:
        return InputError(f"{where}: {found} is not allowed. {wanted}.")
    return InputError(f"{where}: {found} is not allowed. Give {wanted}.")


def validated(model: type[Settings], values: Mapping[str, Any], source: object) -> Settings:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise explain(error, source, model.model_json_schema()) from None


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, table by table."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_tables else value
    return result


def updated(settings: Settings, changes: Mapping[str, Any], source: object) -> Settings:
    return validated(
        type(settings), merged(settings.model_dump(exclude_unset=True), changes), source
    )
