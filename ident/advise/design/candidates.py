"""The usual kinds of test signal, as plans. They are ranked, and the best starts the search."""

from collections.abc import Sequence

import numpy as np

from ident.advise.design.levers import Lever, Plan


def top_levels(levers: Sequence[Lever]) -> np.ndarray:
    return np.array([len(lever.levels) - 1 for lever in levers])


def usual_levels(levers: Sequence[Lever]) -> np.ndarray:
    return np.array([np.abs(lever.levels - lever.home).argmin() for lever in levers])


def candidates(levers: Sequence[Lever], rows: int, rng: np.random.Generator) -> dict[str, Plan]:
    """Plans by name. A turn is the time from one possible change to the next."""
    top, usual = top_levels(levers), usual_levels(levers)
    turn, index = np.arange(rows)[:, None], np.arange(len(levers))

    def between(low: np.ndarray | int, shares: np.ndarray) -> Plan:
        return np.round(low + (top - low) * shares).astype(int)

    def coin(hold: int) -> np.ndarray:
        return rng.integers(2, size=(rows, len(levers)))[turn[:, 0] // hold]

    plans = {
        "random levels": between(0, rng.random((rows, len(levers)))),
        "low or high at random": between(0, coin(1)),
        "low or high, held for two turns": between(0, coin(2)),
        "low or high, held for four turns": between(0, coin(4)),
        "usual or high at random": between(usual, coin(1)),
        "all high, then all low, by turns": between(0, (turn + 1) % 2 + 0 * index),
        "one low at a time, the others high": between(0, turn % (len(levers) + 1) != index + 1),
        "slow waves": between(0, (1 + np.cos(2 * np.pi * (index + 1) * turn / rows)) / 2),
    }
    for j, lever in enumerate(levers):
        plans[f"{lever.name} alone, high and low"] = np.where(
            index == j, between(0, (turn + 1) % 2), usual
        )
    return plans
