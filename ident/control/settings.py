"""A controller's file: its laws, and how it is tried."""

from typing import Any, Literal

from pydantic import Field

from ident.control.operation import Terms
from ident.support.schema import Strict
from plant.bsm1.protocol import Protocol, Sensors
from plant.sensors import Sensor

BenchName = Literal["bsm1", "bsm2", "separator"]
LOG_MINUTES = 15


class Published(Strict):
    """A paper's indices for this controller, by weather."""

    source: str
    results: dict[str, dict[str, float]]


class ControllerFile(Terms):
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
