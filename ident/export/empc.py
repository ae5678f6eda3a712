"""The economic MPC for the exports that are Python: the product's own source, and its problem."""

from importlib import resources

from ident.control.mpc.problem import Tuning, problem_of
from ident.control.operation import Terms, handles_of, questioned, usual_limits
from ident.export.bundle import Bundle
from ident.export.source import PYTHON, column, statements
from ident.support.files import json_bytes
from plant.errors import InputError

_SOURCES = ("planner", "loads", "economic", "checks", "supervisor")


def files(bundle: Bundle) -> dict[str, bytes]:
    """None for a model that lacks what it needs: ammonium, the flow, and an input of known
    energy."""
    calibration, system = bundle.calibration, bundle.augmented
    terms, tuning = bundle.controller or (Terms(), Tuning())
    limits = {name: tuple(bundle.about["limits"][name]) for name in system.inputs}
    usual = usual_limits(calibration)
    limits |= {name: usual[name] for name in bundle.about["assumed_limits"] if name in usual}
    try:
        handles = handles_of(terms, system, calibration.plant, limits)
        problem = problem_of(system, calibration.plant, handles, terms, tuning, system.point)
    except InputError:
        if bundle.controller:
            raise
        return {}
    if bundle.controller and (doubts := questioned(terms.handles, calibration)):
        raise InputError(doubts[0])
    package = resources.files("ident.control.mpc")
    z = system.routines.restore({name: system.symbols[name] for name in system.states})
    results = column("z", [z.get(name, 0.0) for name in bundle.estimator.names], PYTHON)
    results |= column("air", [*system.air.values()], PYTHON)
    return {
        "empc.json": json_bytes(problem),
        **{f"empc_{name}.py": (package / f"{name}.py").read_bytes() for name in _SOURCES},
        **bundle.rendered("empc", code=statements(system, results, PYTHON)),
    }
