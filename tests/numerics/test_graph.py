"""The recorder, on operations and orders that today's equations do not all use."""

import math
import types

import numpy as np
import pytest

from ident.export.source import Language, statements
from ident.numerics.graph import Graph, jacobian, replay

POINT = [0.7, 1.9]


def formulas(a, b):
    return [
        a - (b - a) / (a / b) * -(a + b) - -2.0,
        np.sqrt(a) * np.log(b) / np.exp(-a),
        a**b + 2.0**a + b**-1.5,
        np.fmax(a, b) * np.fmin(a, b * b) + np.fmax(1.0, b) - np.fmin(b, 1.0),
        np.float64(3.0) * a + (0.0 - b) * 1.0 + 0.0 * a + -1.0 * a,
    ]


def test_replayed_and_printed_formulas_round_as_the_originals():
    results = formulas(*Graph().vector("x", 2))
    expected = pytest.approx(formulas(*POINT), rel=1e-15)
    assert replay(results, {"x": POINT}) == expected
    python = Language("{} = {}", "{} = {}", "{}[{}]", 0, {})
    system = types.SimpleNamespace(names={"x": ["a", "b"]})
    lines = statements(system, {f"y[{k}]": term for k, term in enumerate(results)}, python)
    names = {**vars(np), "x": POINT, "y": {}}
    exec("\n".join(lines), names)
    assert list(names["y"].values()) == expected


def test_derivatives_match_central_differences():
    x = Graph().vector("x", 2)
    entries = jacobian(formulas(*x), x)
    found = np.reshape(replay(list(entries.values()), {"x": POINT}), (-1, 2))
    for column, shift in enumerate(1e-6 * np.eye(2)):
        change = np.subtract(formulas(*(POINT + shift)), formulas(*(POINT - shift)))
        assert found[:, column] == pytest.approx(change / 2e-6, rel=1e-6)


def test_a_branch_on_a_traced_value_is_refused():
    (a,) = Graph().vector("x", 1)
    with pytest.raises(TypeError, match="branch"):
        bool(a)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (np.tanh, "np.tanh of a traced value"),
        (lambda x: 1.0 if x == 0 else x, "A comparison"),
        (lambda x: max(x, 0.0), "A comparison"),
        (math.exp, "a conversion"),
    ],
)
def test_what_cannot_be_traced_is_named(formula, words):
    with pytest.raises(TypeError, match=words):
        formula(*Graph().vector("x", 1))
