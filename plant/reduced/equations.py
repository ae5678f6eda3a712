"""The reduced model's balances (Protoulis, 2023, chapter 3), for any layout.

`balances` is plain arithmetic over indexable containers: the kernels run it on vector lanes, and
Python runs it on floats or CasADi symbols.
"""

from collections.abc import Container
from typing import Any, NamedTuple, get_args

import numpy as np

from plant.jit import inline
from plant.kinetics import Active, conversions, processes, switch
from plant.layout import Aeration, Plant
from plant.parameters import Variant
from plant.reduced import extension
from plant.reduced import indexing as at
from plant.reduced.indexing import AERATION, N_STATES, S_NH, S_NO, S_O, S_S, X_BA, X_BH, X_S
from plant.symbols import fmax

_MODES = get_args(Aeration)
_SATURATING, _OXYGEN = _MODES.index("air-saturating"), _MODES.index("oxygen")

# ASM1 lets heterotrophs take up ammonium that is not there. Fading their uptake out around this
# concentration (g/m³) keeps S_NH from going negative, and is far below any sensor's resolution.
AMMONIUM_FLOOR = 1e-4


class Network(NamedTuple):
    """A layout as arrays. Streams first[k] to first[k + 1] enter tank k, each from its `source`.

    A source is a row of the state: a tank, the influent or the settler's underflow. `stores` says
    that the influent's strength is a state, and `shifted` that some constant flow is a parameter.
    """

    mode: np.ndarray
    first: np.ndarray
    source: np.ndarray
    extended: bool
    stores: bool
    shifted: bool


def streams(plant: Plant) -> list[tuple[int, int, dict[str, float]]]:
    """Every stream into a tank, as (target, source, flow as a weighted sum of signals)."""
    count = len(plant.tanks)
    feed = plant.feed or (1.0, *[0.0] * (count - 1))
    recycles = dict(zip(plant.recycle_signals, plant.recycles, strict=True))
    found: list[tuple[int, int, dict[str, float]]] = []
    onward: dict[str, float] = {}
    for k in range(count):
        entering = [(count + at.INFLUENT, "Q_in", feed[k])] if feed[k] else []
        entering += [(count + at.UNDERFLOW, "Q_r", 1.0)] if plant.return_to == k + 1 else []
        entering += [(r.source - 1, name, 1.0) for name, r in recycles.items() if r.target == k + 1]
        if onward:
            found.append((k, k - 1, dict(onward)))
        for source, name, share in entering:
            found.append((k, source, {name: share}))
            onward[name] = onward.get(name, 0.0) + share
        for name, recycle in recycles.items():
            if recycle.source == k + 1:
                del onward[name]
    return found


def network(plant: Plant, model: Variant = "reduced", parameters: Container[str] = ()) -> Network:
    """`parameters` are names: the optional ones among them switch their parts on."""
    targets, sources, _ = zip(*streams(plant), strict=True)
    modes = [
        _SATURATING
        if f"air_exponent_{k}" in parameters and tank.aeration != "oxygen"
        else _MODES.index(tank.aeration)
        for k, tank in enumerate(plant.tanks, 1)
    ]
    return Network(
        np.array(modes, dtype=np.int64),
        np.searchsorted(targets, np.arange(len(plant.tanks) + 1)).astype(np.int64),
        np.array(sources, dtype=np.uint64),
        model == "extended",
        "storage" in parameters,
        any(name in parameters for name in plant.guessable),
    )


@inline
def warmed(p: Any, u: Any) -> Any:
    return at.Kinetic(
        mu_H=p.mu_H * u[at.WARM_MU_H],
        K_S=p.K_S,
        K_OH=p.K_OH,
        K_NO=p.K_NO,
        b_H=p.b_H * u[at.WARM_B_H],
        eta_g=p.eta_g,
        Y_H=p.Y_H,
        mu_A=p.mu_A * u[at.WARM_MU_A],
        K_NH=p.K_NH,
        K_OA=p.K_OA,
        b_A=p.b_A * u[at.WARM_B_A],
        Y_A=p.Y_A,
        k_h=p.k_h * u[at.WARM_K_H],
        K_X=p.K_X,
        eta_h=p.eta_h,
        i_XB=p.i_XB,
        f_P=p.f_P,
        alpha_3=p.alpha_3 * u[at.WARM_ALPHA],
    )


@inline
def thickening(u: Any, named: Any, net: Network) -> Any:
    """The forcing's ratio of solids in the underflow to those in the last tank, as shifted."""
    fed = u[at.THICKENING] + named.fed_shift * u[at.PER_DRAWN]
    if net.shifted:
        return fmax(fed, 0.0) / (1.0 + named.drawn_shift * u[at.PER_DRAWN])
    return fed


@inline
def _excess_strength(u: Any, named: Any, net: Network) -> Any:
    """By how much the water from storage exceeds the strength that the forcing inferred."""
    return (u[at.INFERRED] if net.stores else 0.0) * (named.strength - u[at.STRENGTH])


@inline
def extension_balances(x: Any, u: Any, named: Any, net: Network, dx: Any) -> None:
    strength = u[at.STRENGTH] + _excess_strength(u, named, net)
    extension.balances(x, u, named, strength, thickening(u, named, net), len(net.mode), dx)


@inline
def set_boundaries(x: Any, u: Any, named: Any, net: Network) -> None:
    """Write what the forcing dictates into `x`: measured oxygen, the influent, the underflow."""
    count = len(net.mode)
    influent, underflow = count + at.INFLUENT, count + at.UNDERFLOW
    for k in range(count):
        if net.mode[k] == _OXYGEN:
            x[k, S_O] = u[AERATION + k]
    for s in range(N_STATES):
        x[influent, s] = u[s]
        x[underflow, s] = x[count - 1, s]
    excess = _excess_strength(u, named, net)
    for s, guessed in ((S_S, at.GUESSED_S_S), (X_S, at.GUESSED_X_S), (X_BH, at.GUESSED_X_BH)):
        x[influent, s] = named.COD_factor * (u[s] + u[guessed] * excess)
    x[influent, S_NH] = named.NH_factor * (u[S_NH] + u[at.GUESSED_S_NH] * excess)
    factor = thickening(u, named, net)
    for s in (X_S, X_BH, X_BA):
        x[underflow, s] = x[count - 1, s] * factor
    if net.extended:
        extension.set_boundaries(x, u, named, u[at.STRENGTH] + excess, count)


@inline
def contents(x: Any, k: Any) -> Active:
    return Active(x[k, S_S], x[k, X_S], x[k, X_BH], x[k, X_BA], x[k, S_O], x[k, S_NO], x[k, S_NH])


@inline
def oxygen_is_free(net: Network, k: int) -> float:
    """1, or 0 for a tank whose oxygen is an input."""
    return 0.0 if net.mode[k] == _OXYGEN else 1.0


@inline
def transfer(u: Any, theta: Any, net: Network, k: int) -> Any:
    """KLa of tank k at the water's temperature."""
    signal = u[AERATION + k]
    KLa = theta[at.AIR + 2 * k] * (signal * u[at.WARM_KLA])
    if net.mode[k] == _SATURATING:
        return KLa * switch(theta[at.AIR + 2 * k + 1], signal)
    return KLa


@inline
def reactions(z: Active, p: Any, i_XS: Any) -> Active:
    """What the processes make of each component. In the reduced model `i_XS` is 0."""
    rho = processes(z, p)
    ammonified = p.alpha_3 * z.X_BH + i_XS * (rho.hydrolysis * z.X_S)
    return conversions(z, p, rho, ammonified, switch(z.S_NH, AMMONIUM_FLOOR))


@inline
def unaerated_balance(
    z: Active, p: Any, i_XS: Any, x: Any, u: Any, theta: Any, net: Network, k: int
) -> Active:
    """What its reactions and streams do to tank k, which holds `z`."""
    count, d = len(net.mode), reactions(z, p, i_XS)
    for stream in range(net.first[k], net.first[k + 1]):
        rate = u[AERATION + count + stream] + theta[at.AIR + 2 * count + stream]
        source = contents(x, net.source[stream])
        d = Active(
            d.S_S + rate * (source.S_S - z.S_S),
            d.X_S + rate * (source.X_S - z.X_S),
            d.X_BH + rate * (source.X_BH - z.X_BH),
            d.X_BA + rate * (source.X_BA - z.X_BA),
            d.S_O + rate * (source.S_O - z.S_O),
            d.S_NO + rate * (source.S_NO - z.S_NO),
            d.S_NH + rate * (source.S_NH - z.S_NH),
        )
    return d


@inline
def with_aeration(d: Active, z: Active, KLa: Any, u: Any, net: Network, k: int) -> Active:
    """The time derivatives of tank k, from its `unaerated_balance`."""
    d_S_O = (d.S_O + KLa * (u[at.SATURATION] - z.S_O)) * oxygen_is_free(net, k)
    return Active(d.S_S, d.X_S, d.X_BH, d.X_BA, d_S_O, d.S_NO, d.S_NH)


@inline
def balances(x: Any, u: Any, named: Any, theta: Any, net: Network, dx: Any) -> None:
    """Fill `dx` with the time derivatives of `x` under the forcing `u`.

    The rows of `x` for the influent and the underflow are overwritten.
    """
    p = warmed(named, u)
    set_boundaries(x, u, named, net)
    for k in range(len(net.mode)):
        z = contents(x, k)
        unaerated = unaerated_balance(z, p, named.i_XS, x, u, theta, net, k)
        d = with_aeration(unaerated, z, transfer(u, theta, net, k), u, net, k)
        for s in range(N_STATES):
            dx[k, s] = d[s]
    if net.extended:
        extension_balances(x, u, named, net, dx)
