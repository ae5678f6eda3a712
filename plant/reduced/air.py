"""The air that a tank needs to keep its oxygen, where that is an input. It is plain arithmetic.

The transfer makes up for what the reactions and the streams take. What the tank's own water stores
is left out: a set-point's step of 1 g/m³ is about two minutes of uptake.
"""

from typing import Any

from plant.jit import inline
from plant.reduced import equations
from plant.reduced import indexing as at
from plant.reduced.equations import Network
from plant.reduced.wiring import Wiring
from plant.symbols import fmax

_LEAST_DEFICIT = 1.0  # g/m³; nearer to saturation, its own uncertainty would rule the result


@inline
def needed_KLa(unaerated: Any, u: Any, k: int) -> Any:
    """Of tank k at 15 °C, from the slope that its oxygen would have without aeration."""
    deficit = fmax(u[at.SATURATION] - u[at.AERATION + k], _LEAST_DEFICIT)
    return fmax(0.0 - unaerated, 0.0) / (deficit * u[at.WARM_KLA])


@inline
def needed_air(KLa: Any, theta: Any, k: int) -> Any:
    """Per volume. It is a parabola, since the inverse of a saturating curve would have a pole."""
    linear = KLa / theta[at.AIR + 2 * k]
    return linear * (1.0 + linear * theta[at.AIR + 2 * k + 1])


@inline
def meter(x: Any, unaerated: Any, u: Any, theta: Any, wiring: Wiring) -> None:
    """Write what each air meter measures into `x`. `unaerated` has those slopes, as a state."""
    for m in range(len(wiring.air_meters)):
        total = 0.0 * theta[0]
        for k in range(wiring.air_volumes.shape[1]):
            if wiring.air_volumes[m, k]:
                KLa = needed_KLa(unaerated[k, at.S_O], u, k)
                total = total + wiring.air_volumes[m, k] * needed_air(KLa, theta, k)
        x[wiring.sensor_row + 2 * wiring.air_meters[m], at.METERED] = total


def unaerated_slopes(x: Any, u: Any, theta: Any, net: Network) -> dict[tuple[int, int], Any]:
    """What `meter` takes, outside a step. The boundaries in `x` are overwritten."""
    named = at.Named(*theta[: at.N_NAMED])
    equations.set_boundaries(x, u, named, net)
    p = equations.warmed(named, u)
    return {
        (k, at.S_O): equations.unaerated_balance(
            equations.contents(x, k), p, named.i_XS, x, u, theta, net, k
        ).S_O
        for k in range(len(net.mode))
    }
