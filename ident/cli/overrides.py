"""Settings that the command line lays over those of a file."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import ident
from ident.cli import terminal
from plant.errors import InputError


def _value(text: str) -> Any:
    """A TOML value where the text is one, and else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def assignments(pairs: Sequence[str] | None, option: str) -> dict[str, Any]:
    """Nested settings from pairs like a.b=1."""
    from ident.support.schema import merged

    settings: dict[str, Any] = {}
    for pair in pairs or ():
        key, equals, text = pair.partition("=")
        if not (key and equals):
            raise InputError(f"{option} {pair}: write it as KEY=VALUE.")
        value = _value(text)
        for part in reversed(key.strip().split(".")):
            value = {part: value}
        settings = merged(settings, value)
    return settings


def fit_table(path: Path) -> dict[str, Any]:
    """The `[fit]` table of a recipe, a plant description, or a file with nothing else."""
    from ident.data.text_files import read_toml

    table = read_toml(path).get("fit")
    if not isinstance(table, dict):
        raise InputError(f"{path}: it has no [fit] table. Put the settings under that heading.")
    return table


def fit_changes(
    model: str | None,
    optimizer: str | None,
    fix: Sequence[str] | None,
    bounds: Sequence[str] | None,
    others: Sequence[str] | None,
    order: int | None = None,
) -> dict[str, Any]:
    """The `[fit]` settings that a command line gives."""
    pairs = list(others or ())
    for item in fix or ():
        name, equals, value = item.partition("=")
        pairs.append(f"parameters.{name}.fitted=false")
        if equals:
            pairs.append(f"parameters.{name}.value={value}")
    for item in bounds or ():
        name, _, limits = item.partition("=")
        lower, colon, upper = limits.partition(":")
        if not colon:
            raise InputError(f"--bounds {item}: write it as NAME=LOWER:UPPER, like mu_A=0.3:1.5.")
        pairs += [f"parameters.{name}.lower={lower}", f"parameters.{name}.upper={upper}"]
    return assignments(pairs, "--set") | _given(model=model, optimizer=optimizer, order=order)


def study_changes(
    subset: str | None,
    starts: int | None,
    bootstrap: int | None,
    profiles: bool,
    screen: Sequence[str] | None,
) -> dict[str, Any]:
    """The `[fit]` settings that ask for more than one search."""
    switches = _given(profiles=profiles or None, screening=screen or None)
    return _given(subset=subset, starts=starts, bootstrap=bootstrap) | switches


def _given(**options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def datasets(
    data: list[Path],
    description: "ident.Description",
    read: Sequence[str] | None,
    quiet: bool,
    holdout: float = 0.0,
) -> "list[ident.Dataset]":
    """The files as --read has them, with their notes, for a command whose page has none."""
    found = ident.read(data, description, options=assignments(read, "--read"), holdout=holdout)
    notes = (note for dataset in found for note in dataset.notes)
    terminal.show_notes(notes, quiet, "the report of `wwtp-ident inspect`")
    return found
