"""The equations as Python on CasADi's symbols, for the exports that are Python modules."""

from ident.export import empc
from ident.export.bundle import Bundle
from ident.export.source import PYTHON, statements
from ident.models.system import System


def equations(system: System) -> list[str]:
    """The body of `equations` in templates/equations.py.txt."""
    by_state = zip(system.states, system.safe_slopes, strict=True)
    by_sensor = zip(system.outputs, system.readings, strict=True)
    results = {f'slopes["{name}"]': term for name, term in by_state}
    results |= {f'readings["{name}"]': term for name, term in by_sensor}
    return statements(system, results, PYTHON)


def modules(bundle: Bundle) -> dict[str, bytes]:
    """The estimator, the augmented system, the week's patterns, the MPC and the examples' plant."""
    values = bundle.estimator_code(PYTHON)
    own = bundle.rendered("python", code=equations(bundle.augmented), **values)
    return own | bundle.rendered("week") | empc.files(bundle)
