"""Control laws. Each module has `Settings`, and `build(settings, context)` for its controller.

A controller's file names a law by its module, with hyphens.
"""

import importlib
import pkgutil
from types import ModuleType
from typing import Annotated

from pydantic import AfterValidator

from ident.support.schema import check_choice
from plant.bsm1.arguments import ticks_of


def _usable_period(minutes: float) -> float:
    ticks, per_minute = ticks_of(minutes)
    return ticks / per_minute


Minutes = Annotated[float, AfterValidator(_usable_period)]  # whole ones, or a part of one


def law_named(name: object, place: str) -> ModuleType:
    check_choice(
        place, name, (own.name.replace("_", "-") for own in pkgutil.iter_modules(__path__))
    )
    return importlib.import_module(f"{__name__}.{str(name).replace('-', '_')}")
