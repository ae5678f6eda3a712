"""What a simulator's driver needs to know of its plant."""

from collections.abc import Mapping
from typing import NamedTuple


class Facts(NamedTuple):
    """What tells one benchmark plant from another, apart from its equations."""

    name: str
    volumes: tuple[float, ...]  # m³
    handles: Mapping[str, float]  # at their open-loop values
    setpoints: Mapping[str, float]  # of the default loops
    controlled: tuple[str, ...]  # the handles that those loops set
    entering: Mapping[str, int]  # the influent's columns
    states: Mapping[str, int]  # what can be read straight from the state
    logged: int  # how much of the state the kernel returns for each sample
    description: tuple[str, ...]
    derived: tuple[str, ...] = ()  # the trajectory's last columns, which need the handles
