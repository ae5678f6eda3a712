"""How much of the processor's arithmetic the kernel uses, and whether its code is packed."""

import inspect
import re
from functools import partial
from pathlib import Path
from typing import Any, cast
from unittest import mock

import numba
import numpy as np
from llvmlite import binding

from benchmarks import case
from benchmarks.timing import fastest, on_threads
from ident.models.sludge.record import prepare
from ident.numerics.graph import Graph, needed
from plant import BSM1, lanes
from plant.jit import OPTIONS
from plant.reduced import equations, implicit, stepping
from plant.reduced.batch import COARSE
from plant.reduced.indexing import N_NAMED, N_OTHER_ROWS, N_STATES, Named

_CHAINS, _ROUNDS = 6, 5_000_000  # 12 registers, enough to hide a multiply-add's latency
_UPDATES = 9 * N_STATES  # operations a tank that combine the stages
_ARITHMETIC = r"^\tv?(?:add|sub|mul|div|fn?m(?:add|sub)\d+)([ps])[sd]\b"


def processor() -> str:
    return binding.get_host_cpu_name()


@numba.njit(**OPTIONS)
def _multiply_add(values: Any) -> None:
    x = lanes.of(values)
    a, b, c, d, e, f, k = x[0], x[1], x[2], x[3], x[4], x[5], x[6]
    for _ in range(_ROUNDS):
        a, b, c, d, e, f = a * k + k, b * k + k, c * k + k, d * k + k, e * k + k, f * k + k
    x[0] = a + b + c + d + e + f


def _operations_a_step() -> int:
    """Counted by tracing the kernel's own functions, with equal subexpressions once."""
    graph, net, tanks = cast(Any, Graph()), equations.network(BSM1), len(BSM1.tanks)
    theta, span = graph.vector("p", N_NAMED + 2 * tanks + len(net.source)), graph.vector("h", 1)[0]
    named, factors = Named(*theta[:N_NAMED]), {}
    results: list[Any] = []
    for stage in "12":
        x = np.reshape(graph.vector(f"x{stage}", (tanks + N_OTHER_ROWS) * N_STATES), (-1, N_STATES))
        u, dx = graph.vector(f"u{stage}", 64), np.empty_like(x)
        equations.balances(x, u, named, theta, net, dx)
        for k in range(tanks):
            if k not in factors:
                p, KLa = equations.warmed(named, u), equations.transfer(u, theta, net, k)
                factors[k] = implicit.factorise(equations.contents(x, k), p, KLa, 1.0, span)
            results += implicit.solve(factors[k], equations.contents(dx, k))
    return sum(node.operation != "variable" for node in needed(results)) + tanks * _UPDATES


def share_of_peak(influent: Path | None) -> None:
    record = case.default_record(influent)
    problem = case.problem_of(record)
    values = lanes.zeros(_CHAINS + 1, single=True)
    values[:] = 0.5
    batch = partial(problem.costs, case.near_nominal(problem, 64), COARSE)
    with on_threads(1):
        ours, pure = fastest(9, batch, partial(_multiply_add, values))
    steps = prepare(record, BSM1, "scaled", None).drives[0].steps.sum()
    reached = 64 * steps * _operations_a_step() / ours / 1e9
    peak = 2 * _CHAINS * _ROUNDS * lanes.SINGLE_WIDTH / pure / 1e9
    print(f"  {reached:.0f} GFLOP/s of {peak:.0f} in pure multiply-adds: {reached / peak:.0%}")

    fresh = numba.njit(**OPTIONS)(inspect.unwrap(stepping.advance))  # a cached one has no assembly
    with mock.patch.object(stepping, "advance", fresh), on_threads(1):
        batch()
    if kinds := re.findall(_ARITHMETIC, fresh.inspect_asm(fresh.signatures[0]), re.M):
        print(f"  {kinds.count('p')} of its {len(kinds)} arithmetic instructions are packed")
