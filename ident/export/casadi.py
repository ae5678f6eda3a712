"""The model as CasADi functions, and as a control problem for acados."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ident.calibrate.calibration import Calibration
from ident.export import python
from ident.export.bundle import Bundle
from ident.models.system import System
from ident.numerics.graph import ON_FLOATS, Term, replay
from ident.support import extras

# Fixed steps, collocation included, go wrong when aeration jumps: their iterations cross the poles
# that Monod terms have just below zero. An integrator that controls its error does not.
_CVODES = {"abstol": 1e-10, "reltol": 1e-8, "max_num_steps": 100_000}


def _function(system: System, name: str, terms: Sequence[Term], result: str) -> Any:
    casadi = extras.load("casadi")
    vectors = {
        vector: casadi.vertcat(*map(casadi.SX.sym, names)) for vector, names in system.names.items()
    }
    own = {name: getattr(casadi, name) for name in ("exp", "log", "sqrt", "fmax", "fmin")}
    column = casadi.vertcat(*map(casadi.SX, replay(terms, vectors, {**ON_FLOATS, **own})))
    return casadi.Function(name, list(vectors.values()), [column], list(vectors), [result])


def dynamics(calibration: Calibration) -> Any:
    """The `casadi.Function` (x, u, d, p) → dx/dt, per day, in the order of model.json."""
    system = Bundle(calibration).plain
    return _function(system, "dynamics", system.slopes, "xdot")


def _one_sample(slope: Any, days: float) -> Any:
    casadi = extras.load("casadi")
    x, *held = slope.sx_in()
    problem = {"x": x, "p": casadi.vertcat(*held), "ode": slope(x, *held)}
    integrator = casadi.integrator("sample", "cvodes", problem, 0.0, days, _CVODES)
    x, *held = slope.mx_in()
    end = integrator(x0=x, p=casadi.vertcat(*held))["xf"]
    return casadi.Function("step", [x, *held], [end], slope.name_in(), ["x_next"])


def _saved(function: Any) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "function")
        function.save(str(path))
        return path.read_bytes()


def _functions(system: System) -> dict[str, bytes]:
    slope = _function(system, "dynamics", system.slopes, "xdot")
    return {
        "model.casadi": _saved(slope),
        "step.casadi": _saved(_one_sample(slope, system.sample_days)),
        "output.casadi": _saved(_function(system, "output", system.readings, "y")),
    }


def files(bundle: Bundle) -> dict[str, bytes]:
    return {
        **_functions(bundle.plain),
        **{f"augmented_{name}": saved for name, saved in _functions(bundle.augmented).items()},
        **bundle.rendered("casadi", code=python.equations(bundle.plain)),
        **python.modules(bundle),
    }
