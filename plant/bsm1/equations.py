"""The balances of the full plant's 145 states."""

from typing import Any

import numpy as np

from plant.bsm1 import indexing as at
from plant.bsm1.indexing import LAST_TANK, N_COMPONENTS, N_LAYERS, N_TANKS, ROW
from plant.bsm1.loops import MINUTE
from plant.bsm1.settler import settler
from plant.bsm1.workspace import (
    AIR,
    CARBON,
    HANDLE,
    INFLOW,
    OUTFLOW,
    OUTSIDE,
    SLOPE,
    STATE,
    UPSTREAM,
    Workspace,
)
from plant.jit import inline
from plant.kinetics import (
    ASM1,
    OXYGEN_PER_AMMONIUM,
    OXYGEN_PER_NITRATE,
    Active,
    conversions,
    processes,
    switch,
)
from plant.symbols import fmax

_NITROGEN_PER_MOLE = 14.0


@inline
def _active(x: Any, i: int, stride: int) -> Active:
    return Active(
        x[i + stride * at.S_S],
        x[i + stride * at.X_S],
        x[i + stride * at.X_BH],
        x[i + stride * at.X_BA],
        x[i + stride * at.S_O],
        x[i + stride * at.S_NO],
        x[i + stride * at.S_NH],
    )


@inline
def _some_tanks(work: Workspace, block: int, nominal: ASM1) -> None:
    """Flow, reactions and aeration in one vector of tanks."""
    vectors, stride = work.vectors, ROW // work.width
    p, transfer, saturation = work.conditions(vectors, block, nominal)
    x, dx, upstream = vectors[STATE, block:], vectors[SLOPE, block:], vectors[UPSTREAM, block:]
    z = _active(x, 0, stride)
    rho = processes(z, p)
    ammonified = p.k_a * x[stride * at.S_ND] * z.X_BH
    made = conversions(z, p, rho, ammonified, 1.0)
    decayed = rho.heterotroph_decay + rho.nitrifier_decay
    freed = rho.hydrolysis * x[stride * at.X_ND]
    entering, leaving = vectors[INFLOW, block], vectors[OUTFLOW, block]
    for c in range(N_COMPONENTS):
        dx[stride * c] = entering * upstream[stride * c] - leaving * x[stride * c]
    dx[stride * at.S_S] += made.S_S + vectors[CARBON, block]
    dx[stride * at.X_S] += made.X_S
    dx[stride * at.X_BH] += made.X_BH
    dx[stride * at.X_BA] += made.X_BA
    dx[stride * at.X_P] += p.f_P * decayed
    dx[stride * at.S_O] += made.S_O + transfer * vectors[AIR, block] * (saturation - z.S_O)
    dx[stride * at.S_NO] += made.S_NO
    dx[stride * at.S_NH] += made.S_NH
    dx[stride * at.S_ND] += freed - ammonified
    dx[stride * at.X_ND] += (p.i_XB - p.f_P * p.i_XP) * decayed - freed
    # Alkalinity follows from the balance of charge between ammonium and nitrate.
    dx[stride * at.S_ALK] += (made.S_NH - made.S_NO) * (1.0 / _NITROGEN_PER_MOLE)


@inline
def pass_on(work: Workspace) -> None:
    """Put each tank upstream of the next. Upstream of the first stands its load in g/d, which the
    caller then fills in."""
    x, upstream = work.numbers[STATE], work.numbers[UPSTREAM]
    for i in range(1, at.SETTLER_TSS):
        upstream[i] = x[i - 1]


@inline
def tanks(work: Workspace, p: ASM1) -> Any:
    """Fill the tanks' part of the slope, and return the flow that leaves the last."""
    numbers, u = work.numbers, work.numbers[HANDLE]
    flow = numbers[OUTSIDE, N_COMPONENTS] + u[at.Q_A] + u[at.Q_R]
    for k in range(N_TANKS):
        numbers[INFLOW, k] = (flow if k else 1.0) * work.per_volume[k]
        flow = flow + u[at.Q_EC + k]
        numbers[OUTFLOW, k] = flow * work.per_volume[k]
        numbers[CARBON, k] = u[at.Q_EC + k] * (at.CARBON_SOURCE * work.per_volume[k])
        numbers[AIR, k] = u[at.KLA + k]
    for block in range(ROW // work.width):
        _some_tanks(work, block, p)
    return flow


@inline
def balances(work: Workspace, p: ASM1) -> None:
    """Fill the plant's part of the slope, under the handles as they reach the plant."""
    numbers = work.numbers
    x, u, influent, upstream = numbers[STATE], numbers[HANDLE], numbers[OUTSIDE], numbers[UPSTREAM]
    Q_in, Q_a, Q_r = influent[N_COMPONENTS], u[at.Q_A], u[at.Q_R]
    feed_solids = 0.0
    for c in at.SOLIDS:
        feed_solids += at.TSS_PER_COD * x[c * ROW + LAST_TANK]
    thickening = x[at.SETTLER_TSS + N_LAYERS - 1] / fmax(feed_solids, 1e-12)

    pass_on(work)
    for c in at.PARTICULATES:
        upstream[c * ROW] = Q_in * influent[c] + (Q_a + Q_r * thickening) * x[c * ROW + LAST_TANK]
    for j in range(len(at.SOLUBLES)):
        c, returned = at.SOLUBLES[j], Q_r * x[at.N_PLANT - ROW + j]
        upstream[c * ROW] = Q_in * influent[c] + Q_a * x[c * ROW + LAST_TANK] + returned
    flow, Q_u = tanks(work, p), Q_r + u[at.Q_W]
    settler(work, feed_solids, flow - Q_a - Q_u, Q_u)


@inline
def stiffness(work: Workspace, x: np.ndarray, nominal: ASM1, Q_in: float, u: np.ndarray) -> float:
    """A bound in 1/d on the fastest rate in the tanks during the next minute.

    Each soluble is taken at its stiffest, near zero, since it can get there within one step.
    """
    fastest = 0.0
    for k in range(N_TANKS):
        z = _active(x, k, ROW)
        p, transfer, _ = work.conditions(work.numbers, k, nominal)
        dosed = u[at.Q_EC + k] * (at.CARBON_SOURCE * MINUTE * work.per_volume[k])
        growth, nitrifiers = p.mu_H * z.X_BH / p.Y_H, p.mu_A * z.X_BA / p.Y_A
        respiration = growth * (1.0 - p.Y_H) * switch(z.S_S + dosed, p.K_S)
        oxygen = respiration / p.K_OH + OXYGEN_PER_AMMONIUM * nitrifiers / p.K_OA
        oxygen += transfer * u[at.KLA + k]
        nitrate = respiration * p.eta_g / (OXYGEN_PER_NITRATE * p.K_NO)
        others = max(nitrifiers / p.K_NH, p.k_h / p.K_X, p.k_a * z.X_BH)
        fastest = max(fastest, oxygen, nitrate, growth / p.K_S, others)
    return fastest + 2.0 * (Q_in + u[at.Q_A] + u[at.Q_R]) * max(work.per_volume)
