"""The exported model over a horizon, with its derivatives by the planned inputs."""

from collections.abc import Mapping, Sequence
from typing import Any

import casadi
import numpy as np

from ident.numerics.dynamics import GAMMA, rosenbrock
from ident.papers.protoulis.thesis_mpc.design import DISTURBANCES, HANDLES, SAMPLES_A_DAY

_STEPS = 6  # a sample
_STEP = 1 / (SAMPLES_A_DAY * _STEPS)  # d


class Predictor:
    """`dynamics` and `model` (the content of model.json) as functions of HANDLES and DISTURBANCES.

    All other signals stay at the operating point. `advance(x, u, d)` is the state a sample later.
    """

    def __init__(self, dynamics: casadi.Function, model: Mapping[str, Any]) -> None:
        self.states: list[str] = list(model["states"])
        self.rest = np.array(model["x0"], dtype=float)
        x = casadi.SX.sym("x", len(self.states))
        u, d = casadi.SX.sym("u", len(HANDLES)), casadi.SX.sym("d", len(DISTURBANCES))
        free: dict[str, Any] = dict(
            zip((*HANDLES, *DISTURBANCES), u.elements() + d.elements(), strict=True)
        )
        signals = [
            casadi.vertcat(
                *(free.get(n, v) for n, v in zip(model[names], model[values], strict=True))
            )
            for names, values in (("inputs", "u0"), ("disturbances", "d0"))
        ]
        slope = casadi.cse(dynamics(x, *signals, model["p"]))

        def function(name: str, *results: Any) -> casadi.Function:
            return casadi.Function(name, [x, u, d], casadi.cse(list(results)))

        # Below zero the rates have poles, so no concentration is let there.
        slopes, by_state = function("slopes", slope), casadi.jacobian(slope, x)
        damping = 1 / (1 - GAMMA * _STEP * casadi.fmin(casadi.diag(by_state), 0))
        end, stage = rosenbrock(x, slope, lambda z: slopes(casadi.fmax(z, 0), u, d), damping, _STEP)
        self._step = function("step", casadi.fmax(end, 0), casadi.fmax(stage, 0), damping)
        self._jacobians = function("jacobians", by_state, casadi.jacobian(slope, u))
        later = x
        for _ in range(_STEPS):
            later = self._step(later, u, d)[0]
        self.advance = casadi.Function("advance", [x, u, d], [later])

    def _symbols(self, horizon: int) -> list[casadi.MX]:
        shapes = {"plan": (len(HANDLES), horizon), "x": (len(self.states), 1)}
        return [*map(casadi.MX.sym, shapes, shapes.values()), casadi.MX.sym("d", len(DISTURBANCES))]

    def outputs(self, names: Sequence[str], horizon: int) -> casadi.Function:
        """(plan, x, d) → the named states. Plan and result have a column a sample."""
        plan, x, d = arguments = self._symbols(horizon)
        path = self.advance.mapaccum(horizon)(x, plan, d)
        return casadi.Function("outputs", arguments, [path[list(map(self.states.index, names)), :]])

    def sensitivities(self, names: Sequence[str], horizon: int) -> casadi.Function:
        """(plan, x, d) → the derivatives of `outputs` by the plan, both read by columns.

        The variational equations take the same steps as the state. That is several times as fast
        as differentiating the steps, because the sparse products run in CasADi's compiled code.
        """
        plan, x, d = arguments = self._symbols(horizon)
        rows, blocks = list(map(self.states.index, names)), []
        change = casadi.MX(len(self.states), 0)
        for sample in range(horizon):
            u = plan[:, sample]
            change = casadi.horzcat(change, casadi.MX.zeros(len(self.states), len(HANDLES)))
            for _ in range(_STEPS):
                x, change = self._varied_step(x, u, d, change)
            later = casadi.MX(len(rows), plan.numel() - change.size2())
            blocks.append(casadi.horzcat(change[rows, :], later))
        return casadi.Function("sensitivities", arguments, [casadi.vertcat(*blocks)])

    def _varied_step(self, x: Any, u: Any, d: Any, change: Any) -> tuple[Any, Any]:
        """A step of x and of `change`, its derivative by all inputs so far, of which u is last."""

        def slope(state: Any, change: Any) -> Any:
            by_state, by_input = self._jacobians(state, u, d)
            earlier = casadi.MX(change.size1(), change.size2() - len(HANDLES))
            return casadi.mac(by_state, change, casadi.densify(casadi.horzcat(earlier, by_input)))

        end, stage, damping = self._step(x, u, d)
        damping = casadi.repmat(damping, 1, change.size2())
        return end, rosenbrock(change, slope(x, change), lambda z: slope(stage, z), damping, _STEP)[
            0
        ]
