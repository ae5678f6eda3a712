"""The model and its estimator as C99 that needs only the standard library."""

import math
from typing import Any

from ident.export.bundle import Bundle
from ident.export.signals import signal_table
from ident.export.source import Language, column, entries, rendered, statements
from ident.models.system import System

_C = Language("const double {} = {};", "{} = {};", "{}[{}]", 0, {"power": "pow"})
# Some Windows SDKs define NAN as a call, which may not initialise a static.
_UNKNOWN = "(HUGE_VAL * 0.0)"
_ROW_MAJOR = "{matrix}[{flat}]"
_LONGEST_TEXT = 1000  # characters; C99 promises a string of 4095 bytes


def _literal(value: str | float) -> str:
    """In text, all but letters, digits and harmless marks become escapes of their UTF-8 bytes."""
    if not isinstance(value, str):
        return _UNKNOWN if math.isnan(value) else repr(float(value))
    codes = value[:_LONGEST_TEXT].encode(errors="replace")
    plain = (chr(c) if bytes([c]).isalnum() or c in b" _.,:-/" else f"\\{c:03o}" for c in codes)
    return f'"{"".join(plain)}"'


def _code(system: System) -> dict[str, list[str]]:
    results = {
        "derivatives": column("dxdt", system.slopes, _C),
        "outputs": column("y", system.readings, _C),
        "state_jacobian": entries(system, _ROW_MAJOR, "A"),
        "input_jacobians": entries(system, _ROW_MAJOR, "B", "G"),
    }
    return {name: statements(system, terms, _C) for name, terms in results.items()}


def files(bundle: Bundle) -> dict[str, bytes]:
    table, verdict = signal_table(bundle.about).drop(columns="kind"), bundle.about["verdict"]
    values: dict[str, Any] = bundle.estimator_code(_C) | {
        "signals": [list(map(_literal, row)) for row in table.itertuples(index=False)],
        "verdict": _literal(f"{verdict['grade']}, {verdict['forecast_grade']}"),
    }
    augmented = rendered("c", bundle.augmented, code=_code(bundle.augmented))
    return {
        **bundle.rendered("c", code=_code(bundle.plain), **values),
        **{name.replace("model", "augmented"): text for name, text in augmented.items()},
        **bundle.rendered("c-example"),
    }
