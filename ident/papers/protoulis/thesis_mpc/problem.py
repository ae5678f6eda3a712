"""What a controller minimises. Plans and outputs have a row a variable and a column a sample."""

from typing import Any, NamedTuple

import casadi
import numpy as np

from ident.papers.protoulis.thesis_mpc.design import Design


class SoftLimits(NamedTuple):
    """Each of `values` costs its `penalty` for every g/m³ outside `low` to `high`."""

    values: Any
    low: np.ndarray
    high: np.ndarray
    penalty: np.ndarray

    @property
    def excess(self) -> Any:
        return casadi.fmax(casadi.fmax(self.low - self.values, self.values - self.high), 0)


def moves(plan: Any, last: Any) -> Any:
    """The changes from sample to sample, starting from the input that is applied now."""
    return plan - casadi.horzcat(last, plan[:, :-1])


def squares(design: Design, plan: Any, outputs: Any, last: Any) -> Any:
    """The smooth part of the cost."""
    effort, cost = plan if design.economic else moves(plan, last), 0
    for row, handle in enumerate(design.handles):
        weights = handle.weight + handle.growth * np.arange(design.horizon)
        cost += casadi.dot(weights, (effort[row, :].T / handle.unit) ** 2)
    for row, output in enumerate(design.outputs.values()):
        if output.setpoint is not None:
            cost += output.weight * casadi.sumsqr((outputs[row, :] - output.setpoint) / output.unit)
    return cost


def soft_limits(design: Design, outputs: Any) -> SoftLimits:
    """The outputs' limits at every sample, and the set-points at the last."""
    rows = []
    for row, output in enumerate(design.outputs.values()):
        path = outputs[row, :].elements()
        rows += [(value, output.low, output.high, design.penalty / output.unit) for value in path]
        if output.setpoint is not None and design.terminal:
            rows.append((path[-1], output.setpoint, output.setpoint, design.terminal / output.unit))
    values, *numbers = zip(*rows, strict=True)
    return SoftLimits(casadi.vertcat(*values), *map(np.array, numbers))


def cost(design: Design, plan: Any, outputs: Any, last: Any) -> Any:
    limits = soft_limits(design, outputs)
    return squares(design, plan, outputs, last) + casadi.dot(limits.penalty, limits.excess)
