"""The quadratic programme of equations 8, 9 and 11, with the energy recovery of equation 20."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ident.advise.optimum.optimiser import Bounds
from ident.advise.optimum.process import Steady, Values
from ident.numerics.linear import zero_order_hold
from ident.numerics.quadratic import solve_qp
from ident.papers.full_plant import ENERGY, RECOVERED, mixing_energy

_ROUNDS = 3  # of linearising the recovered energy
_SHORTFALL_WEIGHT = 1e6  # on the square of MWh/d that are not recovered


@dataclass(frozen=True, eq=False)
class Reference:
    """The steady state to keep near, and the weights on its outputs."""

    point: Steady
    weights: Values


class _Affine(NamedTuple):
    """A quantity as `constant` + `slope` · plan."""

    constant: np.ndarray
    slope: np.ndarray


def _energy(handles: Values) -> float:
    """In kWh/d."""
    return mixing_energy(handles) + sum(energy * handles[name] for name, energy in ENERGY.items())


class OutputPlanner:
    """A plan has each handle at each stage of `days`, as a share of its upper bound.

    What was recovered beyond the share `recovery`, or short of it, evens out over `account_days`.
    """

    def __init__(
        self, handles: Bounds, effort: Values, days: float, recovery: float, account_days: float
    ) -> None:
        self._account_days, self._surplus = account_days, 0.0  # kWh
        self._names, self._days, self._recovery = list(handles), days, recovery
        lower, self._upper = np.array([*handles.values()]).T
        self._least = lower / self._upper
        self._effort = np.array([effort[name] for name in handles]) * self._upper**2

    def first_move(
        self, x: np.ndarray, v: np.ndarray, references: Sequence[Reference]
    ) -> Values | None:
        """From the state x, with the influent of the signals v held; a reference a stage."""
        states = self._predicted(x, v, references)
        H, f = self._cost(states[1:], references)
        plan = self._solved(H, f, np.empty((0, len(f))), np.empty(0))
        if self._recovery:
            point = references[0].point
            now = dict(zip(point.process.signals, v.tolist(), strict=True))
            COD = self._underflow_COD(states[:-1], references)
            recovered = RECOVERED * now["Q_w"] * COD.constant[0]
            self._surplus += self._days * (recovered - self._recovery * _energy(now))
            plan = np.tile([now[name] for name in self._names] / self._upper, len(references))
            for _ in range(_ROUNDS):
                if plan is not None:
                    plan = self._solved(H, f, *self._recovering(plan, COD, now))
        return None if plan is None else self._handles(plan)[0]

    def _handles(self, plan: np.ndarray) -> list[dict[str, float]]:
        stages = plan.reshape(-1, len(self._names)).clip(self._least, 1.0) * self._upper
        return [dict(zip(self._names, row, strict=True)) for row in stages.tolist()]

    def _discretised(self, point: Steady, v: np.ndarray) -> tuple[np.ndarray, ...]:
        """A, B and the drift over a stage, at the reference but with the present influent."""
        columns, v = point.process.rows(self._names), v.copy()
        v[columns] = point.v[columns]
        slope, A, B = point.process.dynamics.linearised(point.x, v)
        sizes = np.abs(point.x)[:, None] + 1.0
        pushes = np.column_stack([B[:, columns] * self._upper, slope]) / sizes
        F, G = zero_order_hold(A * sizes.T / sizes, self._days, pushes)
        return sizes * F / sizes.T, sizes * G[:, :-1], (sizes * G)[:, -1]

    def _predicted(
        self, x: np.ndarray, v: np.ndarray, references: Sequence[Reference]
    ) -> list[_Affine]:
        """The state now and after each stage."""
        models = {own: self._discretised(own.point, v) for own in dict.fromkeys(references)}
        width = len(self._names)
        states = [_Affine(x, np.zeros((len(x), width * len(references))))]
        for stage, own in enumerate(references):
            (A, B, drift), last = models[own], states[-1]
            slope = A @ last.slope
            slope[:, stage * width : (stage + 1) * width] = B
            left = A @ (last.constant - own.point.x) - B @ (own.point.of(self._names) / self._upper)
            states.append(_Affine(own.point.x + left + drift, slope))
        return states

    def _cost(
        self, states: Sequence[_Affine], references: Sequence[Reference]
    ) -> tuple[np.ndarray, np.ndarray]:
        effort = np.tile(self._effort, len(references))
        aims = np.concatenate([own.point.of(self._names) / self._upper for own in references])
        H, f = np.diag(effort), -effort * aims
        for state, own in zip(states, references, strict=True):
            C = own.point.matrices[2][own.point.process.rows([*own.weights])]
            C = np.sqrt([*own.weights.values()])[:, None] * C
            slope = C @ state.slope
            H, f = H + slope.T @ slope, f + slope.T @ (C @ (state.constant - own.point.x))
        return H, f

    def _underflow_COD(self, states: Sequence[_Affine], references: Sequence[Reference]) -> _Affine:
        """At the start of each stage."""
        point = references[0].point
        (C,) = point.matrices[2][point.process.rows(["COD_u"])]
        constants = [point["COD_u"] + C @ (state.constant - point.x) for state in states]
        return _Affine(np.array(constants), np.array([C @ state.slope for state in states]))

    def _recovering(
        self, plan: np.ndarray, COD: _Affine, now: Values
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each stage's shortfall in MWh/d, linearised at `plan` with the mixers as they are in it.

        The result is the rows and the upper bounds that keep that at zero or below.
        """
        stages = [{**now} | own for own in self._handles(plan)]
        Q_w, strength = np.array([own["Q_w"] for own in stages]), COD.constant + COD.slope @ plan
        credit = self._surplus / self._account_days if self._account_days else 0.0
        used = np.array([_energy(own) for own in stages])
        shortfall = self._recovery * used - RECOVERED * Q_w * strength - credit
        energies = np.array([ENERGY.get(name, 0.0) for name in self._names]) * self._upper
        wasting = np.array([name == "Q_w" for name in self._names]) * self._upper
        rows = self._recovery * np.kron(np.eye(len(stages)), energies)
        rows -= RECOVERED * (Q_w[:, None] * COD.slope + np.kron(np.diag(strength), wasting))
        return rows / 1000, (rows @ plan - shortfall) / 1000

    def _solved(
        self, H: np.ndarray, f: np.ndarray, rows: np.ndarray, most: np.ndarray
    ) -> np.ndarray | None:
        """The last unknown is a slack, by which all `rows` may pass their bounds."""
        count = len(f)
        whole = np.pad(H, (0, 1))
        whole[-1, -1] = _SHORTFALL_WEIGHT
        upper = np.concatenate([np.ones(count), [np.inf], most])
        lower = np.concatenate([np.resize(self._least, count), [0.0], 0 * most - np.inf])
        slackened = np.column_stack([rows, -np.ones(len(rows))])
        plan = solve_qp(whole, np.append(f, 0.0), lower, upper, slackened)
        return None if plan is None else plan[:count]
