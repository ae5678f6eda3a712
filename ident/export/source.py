"""Printing traced equations as source code, and filling in a target's templates.

Only numbers and the model's own names are printed. A calibration refuses any other name for a
parameter or a signal. No template prints a user's text, but for the literals that `c.py` escapes.
"""

import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jinja2

from ident.export.estimator import Routine
from ident.models.system import System
from ident.numerics.graph import Node, Term, needed
from ident.version import __version__

_SUM, _PRODUCT, _ATOM = range(3)  # how tightly an expression binds
_INFIX = {
    "add": ("+", _SUM),
    "subtract": ("-", _SUM),
    "multiply": ("*", _PRODUCT),
    "divide": ("/", _PRODUCT),
}
_LONGEST_INLINED = 44  # characters; two of these and an assignment fill a line


@dataclass(frozen=True)
class Language:
    """Patterns for `str.format`. A function that `calls` leaves out keeps NumPy's name."""

    definition: str
    assignment: str
    entry: str
    first_index: int
    calls: Mapping[str, str]


_CASADI = {name: f"casadi.{name}" for name in ("power", "exp", "log", "sqrt", "fmax", "fmin")}
PYTHON = Language("{} = {}", "{} = {}", "{}[{}]", 0, _CASADI)


def statements(
    system: System | Routine, results: Mapping[str, Term], language: Language
) -> list[str]:
    """Lines that read the system's vectors, and then assign each of `results` to its key."""
    nodes = needed(results.values())
    uses = Counter([*results.values(), *(a for node in nodes for a in node.arguments)])
    printed: dict[Node, tuple[str, int]] = {}
    lines, temporaries = [], 0

    def text(term: Term, binding: int = _SUM) -> str:
        if isinstance(term, Node):
            code, own = printed[term]
        else:
            code, own = repr(float(term)), _ATOM if term >= 0 else _SUM
        return code if own >= binding else f"({code})"

    for node in nodes:
        operation, arguments, name = node.operation, node.arguments, None
        if operation == "variable":
            vector, index = arguments
            code = language.entry.format(vector, index + language.first_index)
            name, binding = system.names[vector][index], _ATOM
        elif operation in _INFIX:
            # The right side is bracketed at equal binding too, which keeps the order of rounding.
            sign, binding = _INFIX[operation]
            code = f"{text(arguments[0], binding)} {sign} {text(arguments[1], binding + 1)}"
        elif operation == "negative":
            code, binding = f"-{text(arguments[0], _ATOM)}", _SUM
        elif operation == "greater":
            code, binding = f"({text(arguments[0])} > {text(arguments[1])})", _ATOM
        else:
            function = language.calls.get(operation, operation)
            code, binding = f"{function}({', '.join(map(text, arguments))})", _ATOM
        if name is None and (uses[node] > 1 or len(code) > _LONGEST_INLINED):
            temporaries += 1
            name = f"t{temporaries}"
        if name:
            lines.append(language.definition.format(name, code))
        printed[node] = (name, _ATOM) if name else (code, binding)
    return lines + [language.assignment.format(key, text(term)) for key, term in results.items()]


def column(name: str, terms: Sequence[Term], language: Language) -> dict[str, Term]:
    """`terms` as the entries of the vector `name`."""
    numbered = enumerate(terms, language.first_index)
    return {language.entry.format(name, index): term for index, term in numbered}


def routine_code(routine: Routine, language: Language) -> list[str]:
    """Lines that fill the vector `out`, or else assign those entries of z that change."""
    results = column("z" if routine.in_place else "out", [*routine.results.values()], language)
    if routine.in_place:
        results = {
            key: term
            for index, (key, term) in enumerate(results.items())
            if not (
                isinstance(term, Node)
                and term.operation == "variable"
                and term.arguments == ("z", index)
            )
        }
    return statements(routine, results, language)


def entries(system: System, pattern: str, *matrices: str) -> dict[str, Term]:
    """The Jacobians' entries. In `pattern`, `row` and `column` count from 1, and `flat` from 0."""
    found = {}
    for matrix in matrices:
        for (i, j), term in system.jacobians[matrix].items():
            flat = i * system.shape(matrix)[1] + j
            found[pattern.format(matrix=matrix, row=i + 1, column=j + 1, flat=flat)] = term
    return found


@functools.cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("ident.export"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def rendered(target: str, system: System, **values: Any) -> dict[str, bytes]:
    """A file for each template in the target's folder."""
    augmented = system.plain is not None
    prefix = "wwtp_augmented" if augmented else "wwtp"
    values |= {
        "augmented": augmented,
        "stem": "augmented" if augmented else "model",
        "prefix": prefix,
        "PREFIX": prefix.upper(),
        "signed": len(system.signed),
        "measured": system.measured,
        "names": system.names | {"y": system.outputs},
        "values": system.values,
        "sample_days": system.sample_days,
        "origin": f"Written by wwtp-ident {__version__}.",
    }
    return {
        path.removeprefix(f"{target}/").removesuffix(".jinja"): (
            _templates().get_template(path).render(values).encode()
        )
        for path in _templates().list_templates(["jinja"])
        if path.startswith(f"{target}/")
    }
