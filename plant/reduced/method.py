"""One step of the model, in plain arithmetic: kernels run it on lanes, and exports trace it.

It is a two-stage Rosenbrock-W method (Hairer and Wanner, Solving Ordinary Differential
Equations II), which is of second order whatever matrix stands in for the Jacobian. Here that is
each tank's own reactions and aeration: oxygen in an anoxic tank relaxes in seconds, while flows
between tanks, the settler and the sewer are slow enough to stay explicit.
"""

from typing import Any

from plant.jit import inline
from plant.kinetics import Active
from plant.reduced import air, drift, equations, implicit, probes
from plant.reduced.equations import Network
from plant.reduced.implicit import N_FACTORS
from plant.reduced.indexing import EXTRA_STATES, FLOW, N_NAMED, N_STATES, S_O, Named
from plant.reduced.wiring import Wiring
from plant.symbols import first, fmax

# The method's γ, and the time of its second stage. Being equal, they make that stage a
# backward-Euler step, which does not overshoot; below 0.5 clipping at zero can feed a blow-up.
GAMMA = 0.7
_N_EXTRA = len(EXTRA_STATES)


@inline
def named_part(theta: Any) -> Any:
    return Named(*first(theta, N_NAMED))


@inline
def _first_stage(x: Any, u: Any, named: Any, theta: Any, net: Network, h: float, work: Any) -> None:
    stage, slope, _, factors = work
    p = equations.warmed(named, u)
    equations.set_boundaries(x, u, named, net)
    for k in range(len(net.mode)):
        z, KLa = equations.contents(x, k), equations.transfer(u, theta, net, k)
        unaerated = equations.unaerated_balance(z, p, named.i_XS, x, u, theta, net, k)
        derivative = equations.with_aeration(unaerated, z, KLa, u, net, k)
        matrix = implicit.factorise(z, p, KLa, equations.oxygen_is_free(net, k), GAMMA * h)
        k1 = implicit.solve(matrix, derivative)
        for j in range(N_FACTORS):
            factors[k, j] = matrix[j]
        for s in range(N_STATES):
            slope[k, s] = k1[s]
            stage[k, s] = fmax(z[s] + (GAMMA * h) * k1[s], 0.0)
    if net.extended:
        equations.extension_balances(x, u, named, net, slope)
        for extra in range(_N_EXTRA):
            k, s = len(net.mode) + extra // N_STATES, extra % N_STATES
            stage[k, s] = fmax(x[k, s] + (GAMMA * h) * slope[k, s], 0.0)


@inline
def _second_stage(
    x: Any, u: Any, named: Any, theta: Any, net: Network, h: float, work: Any
) -> None:
    stage, slope, later, factors = work
    share = 0.5 / GAMMA
    p = equations.warmed(named, u)
    equations.set_boundaries(stage, u, named, net)
    for k in range(len(net.mode)):
        z, KLa = equations.contents(stage, k), equations.transfer(u, theta, net, k)
        unaerated = equations.unaerated_balance(z, p, named.i_XS, stage, u, theta, net, k)
        derivative = equations.with_aeration(unaerated, z, KLa, u, net, k)
        later[k, S_O] = unaerated.S_O  # for the air meters
        k1 = equations.contents(slope, k)
        k2 = implicit.solve(first(factors[k], N_FACTORS), _less(share, derivative, k1))
        for s in range(N_STATES):
            x[k, s] = fmax(x[k, s] + h * ((2.0 - share) * k1[s] + k2[s]), 0.0)
    if net.extended:
        equations.extension_balances(stage, u, named, net, later)
        for extra in range(_N_EXTRA):
            k, s = len(net.mode) + extra // N_STATES, extra % N_STATES
            mean = (1.0 - share) * slope[k, s] + share * later[k, s]
            x[k, s] = fmax(x[k, s] + h * mean, 0.0)


@inline
def _less(share: float, a: Active, b: Active) -> Active:
    """share · a − b."""
    return Active(
        share * a.S_S - b.S_S,
        share * a.X_S - b.X_S,
        share * a.X_BH - b.X_BH,
        share * a.X_BA - b.X_BA,
        share * a.S_O - b.S_O,
        share * a.S_NO - b.S_NO,
        share * a.S_NH - b.S_NH,
    )


@inline
def step(
    x: Any,
    now: Any,
    later: Any,
    flow: Any,
    pattern: Any,
    theta: Any,
    net: Network,
    wiring: Wiring,
    h: Any,
    work: Any,
) -> None:
    """Move `x` on by `h`. `now` is the forcing at the step's start and `later` that at GAMMA of it;
    the relative `flow` and the week's `pattern` are those of its middle."""
    if len(wiring.scaled):
        drift.advance(x, flow, pattern, theta, net, wiring, h)
        probes.remember(x, wiring)
    named = named_part(theta)
    _first_stage(x, now, named, theta, net, h, work)
    _second_stage(x, later, named, theta, net, h, work)
    if len(wiring.scaled):
        air.meter(x, work[2], later, theta, wiring)
        probes.follow(x, theta, wiring, h)


@inline
def step_between(
    x: Any,
    begin: Any,
    end: Any,
    k: Any,
    count: Any,
    days: Any,
    theta: Any,
    net: Network,
    wiring: Wiring,
    u: Any,
    work: Any,
) -> None:
    """Take step k of `count`, in `days` through which the forcing runs from `begin` to `end`.

    Its last three entries are the week's pattern. `u` is room for three such vectors.
    """
    share = 1.0 / count
    for j in range(len(begin)):
        change = share * (end[j] - begin[j])
        u[0, j] = begin[j] + k * change
        u[1, j], u[2, j] = u[0, j] + GAMMA * change, u[0, j] + 0.5 * change
    pattern = u[2, -3], u[2, -2], u[2, -1]
    step(x, u[0], u[1], u[2, FLOW], pattern, theta, net, wiring, days * share, work)
