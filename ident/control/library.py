"""The laws that a controller's file may name, and the controllers that have a name themselves."""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import resources
from pathlib import Path
from types import ModuleType
from typing import Any

from ident.control.controller import Context, Stack
from ident.control.settings import LOG_MINUTES, ControllerFile
from ident.data.text_files import read_toml
from ident.support.files import StrPath
from ident.support.schema import Strict, check_choice, merged, validated
from plant.errors import InputError

GENERAL_LAWS = {
    name: f"ident.control.laws.{name}"
    for name in ("affine", "economic", "exponential", "fuzzy", "mean", "pi", "switch")
}
_OWN = ("title", "description", "published")  # what a file does not take over from its base


def is_file(controller: StrPath) -> bool:
    return str(controller).lower().endswith(".toml")


@dataclass(frozen=True)
class Library:
    """`laws` has each one's module. The `packages` have named controllers in `controllers/`."""

    laws: Mapping[str, str]
    packages: Sequence[str]

    @cached_property
    def controllers(self) -> dict[str, Path]:
        folders = (Path(str(resources.files(name))) / "controllers" for name in self.packages)
        return dict(sorted((path.stem, path) for own in folders for path in own.glob("*.toml")))

    def law(self, name: object, place: str) -> ModuleType:
        check_choice(place, name, sorted(self.laws))
        return importlib.import_module(self.laws[str(name)])

    def settings(self, file: ControllerFile, source: object) -> list[tuple[Any, Strict]]:
        """Each law's module, with its checked settings. By default a table's name is its law."""
        found = []
        for name, table in file.laws.items():
            law = self.law(table.get("law", name), place := f"{source}, laws.{name}")
            given = {key: value for key, value in table.items() if key != "law"}
            found.append((law, validated(law.Settings, given, place)))
        return found

    def built(self, file: ControllerFile, context: Context) -> Stack:
        members = [law.build(own, context) for law, own in self.settings(file, file.title)]
        return Stack(members, context.handles, LOG_MINUTES)

    def load(self, controller: StrPath, changes: Mapping[str, Any] | None = None) -> ControllerFile:
        """A named controller or a file, with `changes` laid over it."""
        path = self._path(controller, Path(), "controller")
        content = {"title": path.stem} | merged(self._content(path), changes or {})
        file = validated(ControllerFile, content, controller)
        self.settings(file, controller)
        return file

    def _path(self, controller: StrPath, folder: Path, place: str) -> Path:
        if is_file(controller):
            return folder / controller
        check_choice(place, controller, self.controllers)
        return self.controllers[str(controller)]

    def _content(self, path: Path, below: tuple[Path, ...] = ()) -> dict[str, Any]:
        """With its `base` laid under it. Its own new laws come first, unless they say `last`."""
        content = read_toml(path)
        base = content.pop("base", None if {"laws", "default_loops"} & {*content} else "empc")
        if base is None:
            return content
        own = content.get("laws", {})
        tables = isinstance(own, dict) and all(isinstance(t, dict) for t in own.values())
        if not (isinstance(base, str) and tables):
            raise InputError(f"{path}: give base as a name, and each law as a table [laws.NAME].")
        other = self._path(base, path.parent, f"{path}, base")
        if other.resolve() in (below := (*below, path.resolve())):
            raise InputError(f"{path}, base: it leads back to this file. Name another.")
        under = {key: v for key, v in self._content(other, below).items() if key not in _OWN}
        last = [name for name, table in own.items() if table.pop("last", False)]
        new = [name for name in own if name not in (*under.get("laws", ()), *last)]
        whole = merged(under, content)
        order = [*new, *(n for n in whole.get("laws", ()) if n not in (*new, *last)), *last]
        return whole | {"laws": {name: whole["laws"][name] for name in order}}
