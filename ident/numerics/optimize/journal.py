"""Resuming any seeded optimiser: tell it again what it was told, and it asks the same again."""

from collections.abc import Callable

import numpy as np

from ident.numerics.optimize.driver import Points

Evaluate = Callable[[Points], np.ndarray]


class Journal:
    """The answers to an optimiser's questions, in order, as one vector.

    Each entry is a checksum of the points, the answer's length, and the answer. `earlier` entries
    are replayed as long as the points agree. `save` gets the whole vector after each new entry.
    """

    def __init__(
        self, earlier: np.ndarray | None = None, save: Callable[[np.ndarray], None] = lambda _: None
    ) -> None:
        self._tape = np.empty(0) if earlier is None else earlier
        self._place, self._end, self._save = 0, len(self._tape), save

    def through(self, evaluate: Evaluate) -> Evaluate:
        """`evaluate`, which returns a vector, with its answers kept and replayed."""

        def answer(points: Points) -> np.ndarray:
            checksum = float((points.ravel() * np.sqrt(np.arange(2, points.size + 2))).sum())
            first = self._place + 2
            # Another machine's rounding must not cost the work done so far.
            if first < self._end and abs(self._tape[self._place] - checksum) <= 1e-9 * checksum:
                self._place = first + int(self._tape[first - 1])
                return self._tape[first : self._place].copy()
            found = np.asarray(evaluate(points), dtype=float)
            self._append(np.concatenate([[checksum, len(found)], found]))
            return found

        return answer

    def _append(self, entry: np.ndarray) -> None:
        end = self._place + len(entry)
        if end > len(self._tape) or self._place < self._end:
            self._tape = np.concatenate([self._tape[: self._place], np.empty(end)])
        self._tape[self._place : end] = entry
        self._place = self._end = end
        self._save(self._tape[:end])
