"""One of the thesis's controllers, as its settings."""

from math import inf
from typing import Annotated

from pydantic import Field, field_validator

from ident.support.schema import Positive, Strict, suggestion
from plant.layout import BSM1

SAMPLE_MINUTES = 15
SAMPLES_A_DAY = 1440 // SAMPLE_MINUTES
HANDLES = ("KLa_5", "Q_a")
LOWEST, HIGHEST = (20.0, 0.0), (240.0, 92230.0)
DISTURBANCES = ("Q_in", "S_NH_in")


class Output(Strict):
    """A concentration with soft limits, in g/m³. Its errors count in multiples of `unit`.

    `weight` is on the square of the distance from `setpoint`.
    """

    unit: Positive
    low: float = -inf
    high: float = inf
    setpoint: float | None = None
    weight: float = 0.0


class Handle(Strict):
    """An input that changes by at most `move` a sample, and counts in multiples of `unit`.

    Sample i of the horizon, from 0, has the weight `weight + i * growth` on the square of its
    move, or for an economic controller of its value.
    """

    unit: Positive
    move: Positive
    weight: float
    growth: float = 0.0


class Design(Strict):
    """Each unit outside a limit costs `penalty` at every sample, and each unit from a set-point
    costs `terminal` at the last.
    """

    horizon: Annotated[int, Field(ge=1, le=96)]
    outputs: Annotated[dict[str, Output], Field(min_length=1)]
    KLa_5: Handle
    Q_a: Handle
    penalty: float
    terminal: float = 0.0
    economic: bool = False
    reads_states: bool = False

    @field_validator("outputs")
    @classmethod
    def _states(cls, outputs: dict[str, Output]) -> dict[str, Output]:
        for name in outputs:
            if name not in BSM1.states:
                raise ValueError(f'"{name}" is no state. {suggestion(name, BSM1.states)}')
        return outputs

    @property
    def handles(self) -> tuple[Handle, Handle]:
        """In the order of HANDLES."""
        return self.KLa_5, self.Q_a
