"""The families, under their names in `parameters.json` and after --model."""

from ident.models.fitted import Fitted
from ident.models.model import Model
from ident.models.piecewise.model import PiecewiseLinear
from ident.models.sludge.model import Sludge
from ident.models.state_space.model import StateSpace
from ident.support.schema import check_choice

FAMILIES: dict[str, type[Model]] = {
    "reduced": Sludge,
    "extended": Sludge,
    "state-space": StateSpace,
    "tpwl": PiecewiseLinear,
    "tpwl-pod": PiecewiseLinear,
}


def family_of(name: str) -> type[Model]:
    check_choice("model", name, FAMILIES)
    return FAMILIES[name]


def model_of(fitted: Fitted) -> Model:
    return family_of(fitted.model)(fitted)
