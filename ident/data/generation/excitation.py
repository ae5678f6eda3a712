"""Test signals for the plant's inputs."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from ident.support.schema import Strict, suggestion
from plant.bsm1.indexing import HANDLES
from plant.influent.record import Influent

_HIGHEST_OF_KIND = {"KLa": 1000.0, "Q_a": 500_000.0, "Q_r": 200_000.0, "Q_w": 5000.0}
# The inputs that a dataset may move. The reduced model has no carbon dosing.
HIGHEST = {name: _HIGHEST_OF_KIND[name[:3]] for name in HANDLES if not name.startswith("Q_EC")}
_MOST_SINES = 24  # an input


class Excitation(Strict):
    """`period_days` is a step's length, the PRBS's clock, or the multisine's shortest period.

    The record begins in the steady state of the inputs' nominal values, or of those in `start`.
    Halfway, the influent's flow rises by the share `flow_step`.
    A `schedule` file takes the place of all this in the fitted record, but not in the validation's.
    """

    kind: Literal["steps", "aprbs", "multisine"] = "steps"
    period_days: Annotated[float, Field(ge=0.01)] = 1.0
    stagger_hours: Annotated[float, Field(ge=0)] = 2.0
    ranges: dict[str, tuple[float, float]] = Field(
        default={
            "KLa_3": (120.0, 300.0),
            "KLa_4": (120.0, 300.0),
            "KLa_5": (40.0, 240.0),
            "Q_a": (20000.0, 90000.0),
        }
    )
    schedule: Path | None = None
    start: dict[str, float] = Field(default_factory=dict)
    flow_step: Annotated[float, Field(ge=-0.9, le=3)] = 0.0

    @field_validator("start")
    @classmethod
    def _possible(cls, start: dict[str, float]) -> dict[str, float]:
        cls._usable({name: (value, value) for name, value in start.items()})
        return start

    @field_validator("ranges")
    @classmethod
    def _usable(cls, ranges: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        for name, (low, high) in ranges.items():
            if name not in HIGHEST:
                raise ValueError(f'"{name}" is no input. {suggestion(name, HIGHEST)}')
            highest = HIGHEST[name]
            if not 0 <= low <= high <= highest:
                raise ValueError(
                    f"{name} is [{low:g}, {high:g}]. Give [lower, upper], in that order and "
                    f"within 0 to {highest:g}."
                )
        return ranges


def _aprbs(count: int, rng: np.random.Generator) -> np.ndarray:
    """A maximum-length sequence in which each run gets its own level, low and high in turn."""
    from scipy.signal import max_len_seq  # slow to import

    bits = max(count.bit_length(), 3)
    sequence = max_len_seq(bits)[0]
    sequence = np.resize(np.roll(sequence, rng.integers(len(sequence))), count)
    run = np.concatenate([[0], np.cumsum(np.diff(sequence) != 0)])
    return (sequence + rng.random(run[-1] + 1)[run]) / 2


def _multisine(
    time: np.ndarray, shortest: float, index: int, inputs: int, rng: np.random.Generator
) -> np.ndarray:
    """Harmonics of the record's length. No two inputs share one, so they are uncorrelated."""
    own = np.arange(index + 1, max(time[-1] / shortest, inputs) + 1, inputs)
    own = own[np.unique(np.geomspace(1, len(own), _MOST_SINES).round().astype(int)) - 1]
    wave = np.zeros_like(time)
    for harmonic in own:
        wave += np.sin(2 * np.pi * (harmonic * time / time[-1] + rng.random()))
    return (wave - wave.min()) / max(np.ptp(wave), 1e-12)


def excite(
    excitation: Excitation,
    time: np.ndarray,
    rng: np.random.Generator,
    usual: Mapping[str, float] = HANDLES,
) -> dict[str, np.ndarray]:
    """Each input's value at each time. Before its first step an input keeps its nominal value."""
    ranges = {name: excitation.ranges[name] for name in HIGHEST if name in excitation.ranges}
    return pattern(excitation, ranges, {**usual, **excitation.start}, time, rng)


def stepped(influent: Influent, excitation: Excitation, days: float) -> Influent:
    """With the step in its flow, for a record of so many days."""
    if not excitation.flow_step:
        return influent
    return replace(
        influent, flow=influent.flow * (1 + excitation.flow_step * (influent.time > days / 2))
    )


def pattern(
    excitation: Excitation,
    ranges: Mapping[str, tuple[float, float]],
    usual: Mapping[str, float] | Mapping[str, np.ndarray],
    time: np.ndarray,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """The excitation's kind of signal on any plant's inputs, within `ranges`."""
    signals = {}
    for index, (name, (low, high)) in enumerate(ranges.items()):
        if excitation.kind == "multisine":
            wave = _multisine(time, excitation.period_days, index, len(ranges), rng)
            signals[name] = low + (high - low) * wave
            continue
        since = time - index * excitation.stagger_hours / 24
        slot = np.floor(since / excitation.period_days + 1e-9).astype(int)
        count = max(int(slot[-1]) + 1, 1)
        levels = rng.random(count) if excitation.kind == "steps" else _aprbs(count, rng)
        signals[name] = np.where(slot < 0, usual[name], low + (high - low) * levels[slot.clip(0)])
    return signals
