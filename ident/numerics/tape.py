"""Evaluating a graph for many points at once, without compiling it.

One kernel interprets any graph. It takes each operation across all points, in vector lanes, so a
batch of finite differences costs little more than a single point.
"""

import math
from collections.abc import Sequence

import numpy as np

from ident.numerics.graph import ON_FLOATS, Node, Term, needed
from plant import lanes
from plant.jit import kernel, shared

_CODES = {name: code for code, name in enumerate(ON_FLOATS)}
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _NEGATIVE, _POWER, _EXP = range(7)
_LOG, _SQRT, _FMAX, _FMIN, _GREATER = range(7, len(_CODES))


@shared
def interpret(storage: np.ndarray, numbers: np.ndarray, program: np.ndarray) -> None:
    """One pass of a tape's `program` over its `registers`."""
    r, blocks = lanes.of(storage), range(storage.shape[1])
    for line in range(len(program)):
        code, to, a, b = program[line, 0], program[line, 1], program[line, 2], program[line, 3]
        if code == _MULTIPLY:
            for j in blocks:
                r[to, j] = r[a, j] * r[b, j]
        elif code == _ADD:
            for j in blocks:
                r[to, j] = r[a, j] + r[b, j]
        elif code == _SUBTRACT:
            for j in blocks:
                r[to, j] = r[a, j] - r[b, j]
        elif code == _DIVIDE:
            for j in blocks:
                r[to, j] = r[a, j] / r[b, j]
        elif code == _NEGATIVE:
            for j in blocks:
                r[to, j] = 0.0 - r[a, j]
        elif code == _FMAX:
            for j in blocks:
                r[to, j] = lanes.if_less(r[a, j], r[b, j], r[b, j], r[a, j])
        elif code == _FMIN:
            for j in blocks:
                r[to, j] = lanes.if_less(r[b, j], r[a, j], r[b, j], r[a, j])
        elif code == _GREATER:
            for j in blocks:
                r[to, j] = lanes.if_less(r[b, j], r[a, j], 1.0, 0.0)
        elif code == _SQRT:
            for j in blocks:
                r[to, j] = lanes.sqrt(r[a, j])
        else:
            for j in range(numbers.shape[1]):
                x, y = numbers[a, j], numbers[b, j]
                # Neighbours often share their value, as they do a temperature.
                if j == 0 or x != numbers[a, j - 1] or y != numbers[b, j - 1]:
                    value = x**y if code == _POWER else math.exp(x) if code == _EXP else np.log(x)
                numbers[to, j] = value


@kernel
def _run(
    storage: np.ndarray, numbers: np.ndarray, program: np.ndarray, fed: np.ndarray, passes: int
) -> None:
    """After each pass, the registers in `fed` pass their values on to the first ones."""
    r = lanes.of(storage)
    for _ in range(passes):
        interpret(storage, numbers, program)
        for line in range(len(fed)):
            for j in range(storage.shape[1]):
                r[line, j] = r[fed[line], j]


class Tape:
    """`results` as functions of `variables`. It keeps its memory, so give each thread its own."""

    def __init__(self, results: Sequence[Term], variables: Sequence[Node]) -> None:
        nodes = [node for node in needed(results) if node.operation != "variable"]
        terms = [*results, *(argument for node in nodes for argument in node.arguments)]
        self._constants = list(dict.fromkeys(t for t in terms if not isinstance(t, Node)))
        register: dict[Term, int] = {t: k for k, t in enumerate([*variables, *self._constants])}
        last_use = {a: node for node in nodes for a in node.arguments if a not in register}
        kept, program, self._size = set(results), [], len(register)
        free: list[int] = []
        for node in nodes:
            register[node] = free.pop() if free else self._size
            self._size = max(self._size, register[node] + 1)
            a, b = node.arguments[0], node.arguments[-1]
            program.append((_CODES[node.operation], register[node], register[a], register[b]))
            free += [register[t] for t in {a: 0, b: 0} if last_use.get(t) is node and t not in kept]
        self.program = np.array(program, dtype=np.uint32).reshape(-1, 4)
        self.results = np.array([register[term] for term in results], dtype=np.int64)
        self._count, self._memory = len(variables), dict[int, tuple[np.ndarray, np.ndarray]]()

    def __call__(self, *parts: np.ndarray, fed_back: int = 0, passes: int = 1) -> np.ndarray:
        """The results, a row each. `parts` are the variables in turn, with a column for each point
        or one for all. Over several `passes`, the first `fed_back` results are the next variables.
        """
        points = max(part.shape[1] for part in parts)
        storage, numbers = self.registers(-(-points // lanes.WIDTH))
        first = 0
        for part in parts:
            numbers[first : first + len(part), :points] = part
            first += len(part)
        numbers[:first, points:] = numbers[:first, :1]
        _run(storage, numbers, self.program, self.results[:fed_back], passes)
        return numbers[self.results, :points]

    def registers(self, blocks: int) -> tuple[np.ndarray, np.ndarray]:
        """The same memory as lanes and as numbers. The variables come first."""
        if blocks not in self._memory:
            if len(self._memory) > 8:
                self._memory.clear()
            storage = lanes.zeros(self._size, blocks)
            numbers = storage.reshape(self._size, -1)
            numbers[self._count :][: len(self._constants)] = np.reshape(self._constants, (-1, 1))
            self._memory[blocks] = storage, numbers
        return self._memory[blocks]
