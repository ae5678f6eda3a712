"""The keys of a linear MPC's table."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from ident.control.laws import Minutes
from ident.control.rules.rule import Range, Switched
from ident.support.schema import Positive, Strict


class Tracked(Strict):
    """Another law may move the set-point, which is `<name>_setpoint`."""

    setpoint: float
    weight: Positive = 1.0


class Moved(Strict):
    """`also` has the handles that move with this one, each by a factor."""

    limits: Range
    move_weight: Positive
    also: dict[str, Positive] = Field(default_factory=dict)


class Experiment(Strict):
    """At constant influent, each input takes a new level within `spread` of its first value every
    `period_days`. With feedforward, the flow rises by `flow_step` halfway."""

    order: Annotated[int, Field(ge=1, le=20)] = 2
    days: Annotated[float, Field(ge=0.25, le=60)] = 7.0
    period_days: Annotated[float, Field(ge=0.01)] = 0.1
    spread: Annotated[float, Field(gt=0, le=1)] = 0.1
    flow_step: Annotated[float, Field(gt=0, le=1)] = 0.1
    sample_minutes: Minutes = 3.0
    seed: Annotated[int, Field(ge=0)] = 1


class Settings(Switched):
    """It plans `moves` steps and looks `horizon` steps ahead. The cost squares the weights.

    `estimator_gain` is the share of each new prediction error that is put down to a lasting
    disturbance of the output. The model is that of `parameters`, or else of the `experiment`.
    """

    measured: Annotated[dict[str, Tracked], Field(min_length=1)]
    sets: Annotated[dict[str, Moved], Field(min_length=1)]
    feedforward: tuple[str, ...] = ()
    minutes: Minutes = 1.0
    horizon: Annotated[int, Field(ge=1, le=500)] = 7
    moves: Annotated[int, Field(ge=1, le=50)] = 2
    estimator_gain: Annotated[float, Field(gt=0, le=1)] = 1.0
    experiment: Experiment = Experiment()
    parameters: Path | None = None

    @model_validator(mode="after")
    def _moves_within_horizon(self) -> Self:
        if self.moves > self.horizon:
            raise ValueError("moves reach beyond the horizon. Lower moves, or raise horizon.")
        return self
