"""The estimator and the quadratic programme, condensed so that a step is one matrix product.

The product gives the new estimate, and the plan that would be best without limits. Only if that
plan breaks one is the programme solved.
"""

import numpy as np

from ident.control.controller import Context, Controller, Values
from ident.control.rules.rule import check_limits
from ident.models.model import Linear
from ident.numerics.linear import zero_order_hold
from ident.numerics.quadratic import solve_qp
from ident.papers.santin.linear_mpc.settings import Settings
from plant.errors import ComputationError


def condensed(settings: Settings, model: Linear) -> tuple[np.ndarray, np.ndarray]:
    """The matrix of a step, and the cost's Hessian in the plan, which is each move's inputs.

    The matrix takes [x, d, w] of the step before, the inputs u since, the readings w and y, the
    set-points r, and 1. It gives the new [x, d, w], and the plan. d disturbs the outputs, and w is
    the feedforward; both are taken to last.
    """
    n, p, m, f = len(model.A), len(model.C), len(settings.sets), len(settings.feedforward)
    sizes = [n, p, f, m, f, p, p, 1]
    x, d, w_before, u, w, y, r, one = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
    Phi, integral = zero_order_hold(model.A, settings.minutes / 1440)
    Gamma, v0, y0 = integral @ model.B, model.v0[:, None] * one, model.y0[:, None] * one
    x = Phi @ x + Gamma @ (np.vstack([u, w_before]) - v0)
    d = d + settings.estimator_gain * (y - y0 - model.C @ x - d)

    # Each weighted error or move is `by_plan` times the plan, plus `by_data` times the data.
    planned = np.split(np.eye(settings.moves * m), settings.moves)
    output_weights = np.diag([own.weight for own in settings.measured.values()])
    move_weights = np.diag([own.move_weight for own in settings.sets.values()])
    by_plan = [move_weights @ step for step in np.diff(planned, axis=0, prepend=0.0)]
    by_data = [-move_weights @ u, np.zeros(((settings.moves - 1) * m, sum(sizes)))]
    free, forced = x, np.zeros((n, settings.moves * m))
    for k in range(settings.horizon):
        free = Phi @ free + Gamma @ (np.vstack([0 * u, w]) - v0)
        forced = Phi @ forced + Gamma[:, :m] @ planned[min(k, settings.moves - 1)]
        by_plan.append(output_weights @ model.C @ forced)
        by_data.append(output_weights @ (model.C @ free + y0 + d - r))
    slopes = np.vstack(by_plan)
    plan = -np.linalg.lstsq(slopes, np.vstack(by_data))[0]
    return np.vstack([x, d, w, plan]), slopes.T @ slopes


class LinearMPC(Controller):
    """It reads back what it sets, so its estimate stays right while another law overrules it."""

    def __init__(self, settings: Settings, context: Context, model: Linear) -> None:
        self._settings, self._model, self.minutes = settings, model, settings.minutes
        self.defaults = {f"{name}_setpoint": y.setpoint for name, y in settings.measured.items()}
        self.marks = {"set-point": {name: [y.setpoint] for name, y in settings.measured.items()}}
        self._data = [*settings.sets, *settings.feedforward, *settings.measured, *self.defaults]
        self.reads = [*self._data, *settings.when, *settings.unless]
        self._factors = [
            (name, j, factor)
            for j, (first, own) in enumerate(settings.sets.items())
            for name, factor in {first: 1.0, **own.also}.items()
        ]
        self.sets = [name for name, _, _ in self._factors]
        self._limits = [own.limits for own in settings.sets.values()] * settings.moves
        for name, j, factor in self._factors:
            check_limits(name, factor * self._limits[j][0], factor * self._limits[j][1], context)
        self._step, self._hessian = condensed(settings, model)
        self._estimate: list[float] = []
        self._bounds = np.array(self._limits).T

    def _first_estimate(self, readings: Values) -> list[float]:
        """The plant is taken to be in a steady state."""
        settings, model = self._settings, self._model
        u = [readings[name] for name in settings.sets]
        w = [readings[name] for name in settings.feedforward]
        y = [readings[name] for name in settings.measured]
        x = np.linalg.solve(model.A, model.B @ (model.v0 - [*u, *w]))
        return [*x, *(y - model.y0 - model.C @ x), *w]

    def _within_limits(self, plan: list[float]) -> list[float]:
        found = solve_qp(self._hessian, -self._hessian.dot(plan), *self._bounds)
        if found is None:
            raise ComputationError(
                f"The linear MPC of {', '.join(self.sets)} found no plan. Raise its move_weight."
            )
        return found.tolist()

    def act(self, day: float, readings: Values) -> Values:
        before = self._estimate or self._first_estimate(readings)
        found = self._step.dot([*before, *[readings[name] for name in self._data], 1.0]).tolist()
        self._estimate, plan = found[: len(before)], found[len(before) :]
        if not self._settings.allowed(readings):
            return {}
        for value, (low, high) in zip(plan, self._limits, strict=True):
            if not low <= value <= high:
                plan = self._within_limits(plan)
                break
        return {name: factor * plan[j] for name, j, factor in self._factors}
