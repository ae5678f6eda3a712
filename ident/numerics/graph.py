"""Recording plain arithmetic as a graph, to print it in other languages and to differentiate it.

Equal subexpressions are recorded once. Constants fold, and adding 0 or multiplying by 1 or 0
leaves no trace. Nothing is reordered, so a replay rounds as the original does.
"""

import functools
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NoReturn

Operations = Mapping[str, Callable[..., Any]]

# Named as NumPy's functions are, because those arrive here by their names.
ON_FLOATS: Operations = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "power": operator.pow,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "fmax": max,
    "fmin": min,
    "greater": lambda a, b: float(a > b),
}


def _operator(name: str, reflected: bool = False) -> Callable[..., Any]:
    if reflected:
        return lambda self, other: apply(name, other, self)
    return lambda self, *other: apply(name, self, *other)


class Node:
    """An operation on earlier nodes and floats; or, as "variable", an entry of a named vector."""

    __slots__ = ("arguments", "graph", "number", "operation")

    def __init__(self, graph: "Graph", operation: str, arguments: tuple[Any, ...]) -> None:
        self.graph, self.operation, self.arguments = graph, operation, arguments
        self.number = len(graph.nodes)

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __neg__ = _operator("negative")

    def __array_ufunc__(self, function: Any, method: str, *arguments: Any) -> Any:
        if function.__name__ not in ON_FLOATS:
            self._refuse(name=f"np.{function.__name__}")
        return apply(function.__name__, *arguments)

    def _refuse(self, *_: Any, name: str = "A comparison, a branch or a conversion") -> NoReturn:
        raise TypeError(
            f"{name} of a traced value cannot be recorded. Write the equations with + − * / and "
            "**, and with NumPy's exp, log, sqrt, fmax and fmin."
        )

    __bool__ = __float__ = __int__ = __abs__ = _refuse
    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse
    __hash__ = object.__hash__


Term = Node | float


class Graph:
    """The nodes of one recording, in the order they arose."""

    def __init__(self) -> None:
        self.nodes: dict[tuple[Any, ...], Node] = {}

    def node(self, operation: str, *arguments: Any) -> Node:
        key = (operation, *arguments)
        if key not in self.nodes:
            self.nodes[key] = Node(self, operation, arguments)
        return self.nodes[key]

    def vector(self, name: str, size: int) -> list[Node]:
        return [self.node("variable", name, index) for index in range(size)]


def apply(operation: str, *arguments: Any) -> Any:
    on_floats = ON_FLOATS[operation]
    terms = [a if isinstance(a, Node) else float(a) for a in arguments]
    first, last = terms[0], terms[-1]
    traced = first if isinstance(first, Node) else last
    if not isinstance(traced, Node):
        return on_floats(*terms)
    left, right = ((operation, None if isinstance(t, Node) else t) for t in (first, last))
    if ("multiply", 0) in (left, right) or left == ("divide", 0):
        return 0.0
    if left in (("add", 0), ("multiply", 1)):
        return last
    if right in (("add", 0), ("subtract", 0), ("multiply", 1), ("divide", 1)):
        return first
    if left in (("subtract", 0), ("multiply", -1)):
        return traced.graph.node("negative", last)
    return traced.graph.node(operation, *terms)


TRACED: Operations = {name: functools.partial(apply, name) for name in ON_FLOATS}


def above(a: Any, b: Any) -> Any:
    """1 where a > b, or else 0."""
    return apply("greater", a, b)


def needed(results: Iterable[Term]) -> list[Node]:
    """The nodes that `results` rest on, each after its arguments."""
    found: set[Node] = set()
    waiting = list(results)
    while waiting:
        term = waiting.pop()
        if isinstance(term, Node) and term not in found:
            found.add(term)
            waiting += term.arguments
    return sorted(found, key=operator.attrgetter("number"))


def replay(
    results: Sequence[Term], vectors: Mapping[str, Any], operations: Operations = ON_FLOATS
) -> list[Any]:
    """The results for these values of the variables."""
    values: dict[Any, Any] = {}
    for node in needed(results):
        if node.operation == "variable":
            name, index = node.arguments
            values[node] = vectors[name][index]
        else:
            values[node] = operations[node.operation](*(values.get(a, a) for a in node.arguments))
    return [values.get(term, term) for term in results]


# An operation's change, from its result r, its arguments and the change d of one of them.
_CHAIN_RULES: Mapping[str, tuple[Callable[..., Any], ...]] = {
    "add": (lambda d, r, a, b: d, lambda d, r, a, b: d),
    "subtract": (lambda d, r, a, b: d, lambda d, r, a, b: -d),
    "multiply": (lambda d, r, a, b: d * b, lambda d, r, a, b: a * d),
    "divide": (lambda d, r, a, b: d / b, lambda d, r, a, b: d * -(r / b)),
    "negative": (lambda d, r, a: -d,),
    "power": (
        lambda d, r, a, b: d * (b * a ** (b - 1.0)),
        lambda d, r, a, b: d * (r * apply("log", a)),
    ),
    "exp": (lambda d, r, a: d * r,),
    "log": (lambda d, r, a: d / a,),
    "sqrt": (lambda d, r, a: d / (2.0 * r),),
    "fmax": (
        lambda d, r, a, b: d * (1.0 - apply("greater", b, a)),
        lambda d, r, a, b: d * apply("greater", b, a),
    ),
    "fmin": (
        lambda d, r, a, b: d * (1.0 - apply("greater", a, b)),
        lambda d, r, a, b: d * apply("greater", a, b),
    ),
}


def jacobian(results: Sequence[Term], variables: Sequence[Node]) -> dict[tuple[int, int], Term]:
    """The exact derivatives that are not always zero, by row and column."""
    slopes: dict[Any, dict[int, Any]] = {v: {column: 1.0} for column, v in enumerate(variables)}
    for node in needed(results):
        if node.operation in ("variable", "greater"):
            continue
        own = slopes[node] = {}
        for argument, rule in zip(node.arguments, _CHAIN_RULES[node.operation], strict=True):
            for column, change in slopes.get(argument, {}).items():
                own[column] = own.get(column, 0.0) + rule(change, node, *node.arguments)
    return {
        (row, column): slope
        for row, result in enumerate(results)
        for column, slope in sorted(slopes.get(result, {}).items())
        if isinstance(slope, Node) or slope
    }
