"""A controller's file: its laws, and how it is tried. The named ones lie in `controllers/`."""

from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from ident.control.controller import Context, Stack
from ident.control.laws import law_named
from ident.data.text_files import read_toml
from ident.mpc.operation import Operation
from ident.support.files import StrPath
from ident.support.schema import Strict, check_choice, merged, validated
from plant.bsm1.protocol import Protocol, Sensors
from plant.errors import InputError
from plant.sensors import Sensor

BenchName = Literal["bsm1", "bsm2", "separator"]
LOG_MINUTES = 15
_FOLDER = Path(str(resources.files("ident.control"))) / "controllers"
_OWN = ("title", "description", "published")  # what a file does not take over from its base


class Published(Strict):
    """A paper's indices for this controller, by weather."""

    source: str
    results: dict[str, dict[str, float]]


class ControllerFile(Operation):
    """docs/controllers.md explains each key. `laws` act in their order."""

    format_version: Literal[1] = 1
    title: str = ""
    description: str = ""
    benchmark: BenchName = "bsm1"
    sensors: Sensors = "noisy"
    protocol: Protocol = "standard"
    default_loops: bool = False
    start: dict[str, float] = Field(default_factory=dict)
    noisy: dict[str, Sensor] = Field(default_factory=dict)
    laws: dict[str, dict[str, Any]] = Field(default_factory=dict)
    published: Published | None = None

    def settings(self, source: object) -> list[tuple[Any, Strict]]:
        """Each law's module, with its checked settings. By default a table's name is its law."""
        found = []
        for name, table in self.laws.items():
            law = law_named(table.get("law", name), place := f"{source}, laws.{name}")
            given = {key: value for key, value in table.items() if key != "law"}
            found.append((law, validated(law.Settings, given, place)))
        return found

    def built(self, context: Context) -> Stack:
        members = [law.build(settings, context) for law, settings in self.settings(self.title)]
        return Stack(members, context.handles, LOG_MINUTES)


def names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def is_file(controller: StrPath) -> bool:
    return str(controller).lower().endswith(".toml")


def _content(path: Path, below: tuple[Path, ...] = ()) -> dict[str, Any]:
    """With its `base` laid under it. Its own new laws come first, unless they say `last`."""
    content = read_toml(path)
    base = content.pop("base", None if "laws" in content or "default_loops" in content else "empc")
    if base is None:
        return content
    own = content.get("laws", {})
    if not (
        isinstance(base, str)
        and isinstance(own, dict)
        and all(isinstance(t, dict) for t in own.values())
    ):
        raise InputError(f"{path}: give base as a name, and each law as a table [laws.NAME].")
    if is_file(base):
        other = path.parent / base
    else:
        check_choice(f"{path}, base", base, names())
        other = _FOLDER / f"{base}.toml"
    if other.resolve() in (below := (*below, path.resolve())):
        raise InputError(f"{path}, base: it leads back to this file. Name another.")
    under = {key: value for key, value in _content(other, below).items() if key not in _OWN}
    last = [name for name, table in own.items() if table.pop("last", False)]
    new = [name for name in own if name not in (*under.get("laws", ()), *last)]
    whole = merged(under, content)
    order = [*new, *(name for name in whole.get("laws", ()) if name not in (*new, *last)), *last]
    return whole | {"laws": {name: whole["laws"][name] for name in order}}


def load(controller: StrPath, changes: Mapping[str, Any] | None = None) -> ControllerFile:
    """A named controller or a file, with `changes` laid over it."""
    if not is_file(controller):
        check_choice("controller", controller, names())
    path = Path(controller) if is_file(controller) else _FOLDER / f"{controller}.toml"
    content = {"title": path.stem} | merged(_content(path), changes or {})
    file = validated(ControllerFile, content, controller)
    file.settings(controller)
    return file
