"""What a simulator keeps of its run, in the pieces in which it arrives."""

from collections.abc import Iterator

import numpy as np

_BLOCK = 4096  # rows; a year described at once would double the memory


class Log:
    """A row for `every` samples: the influent, the state and the sensors' readings at its time, and
    the handles applied from then on."""

    def __init__(self, every: int, *first: np.ndarray) -> None:
        self._every, self._rows = every, 1
        self._pieces = [[values[None].copy() for values in first]]
        self._applied: list[np.ndarray] = []

    def add(self, before: int, applied: np.ndarray, *at_ends: np.ndarray) -> None:
        """Take the samples that follow the first `before`, a row each."""
        every, count = self._every, len(applied)
        if (first := -before % every) < count:
            self._applied.append(applied[first::every].copy())
        if (first := -(before + 1) % every) < count:
            self._pieces.append([values[first::every].copy() for values in at_ends])
            self._rows = (before + count) // every + 1

    def applied(self, at_first: np.ndarray) -> np.ndarray:
        """Each row's handles. The last ones stay, and before any sample they are `at_first`."""
        applied = np.concatenate(self._applied or [at_first[None]])
        return np.concatenate([applied, applied[-1:]])[: self._rows]

    def blocks(self) -> Iterator[list[np.ndarray]]:
        """The influent, states and readings of some thousand rows at a time, a row a quantity."""
        size = max(_BLOCK * len(self._pieces) // self._rows, 1)
        for first in range(0, len(self._pieces), size):
            kinds = zip(*self._pieces[first : first + size], strict=True)
            yield [np.concatenate(pieces).T for pieces in kinds]
