"""The one loop, which runs any controller on any plant that can be stepped."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Protocol

from ident.control.controller import Controller
from ident.support.progress import Listener, Progress, ignore

_REPORTS = 200  # of progress, in a run


class Steppable(Protocol):
    """A plant whose sample is the controller's."""

    def read(self, names: Iterable[str]) -> dict[str, float]: ...

    def advance(self, handles: Mapping[str, float]) -> None: ...


def reporting(samples: range, total: int, stage: str, progress: Listener) -> Iterator[int]:
    """The samples, with a word on the progress now and then."""
    for done in samples:
        if done % (total // _REPORTS + 1) == 0:
            progress(Progress(stage, done, total))
        yield done


class Loop:
    """`sensed` has the plant's own name for each reading that comes through a sensor.

    Progress is that of `stage`, which is to last `days` in all.
    """

    def __init__(
        self,
        plant: Steppable,
        controller: Controller,
        sensed: Mapping[str, str],
        days: float,
        stage: str = "",
        progress: Listener = ignore,
    ) -> None:
        self._plant, self._controller, self._stage = plant, controller, stage
        self._sources = [sensed.get(name, name) for name in controller.reads]
        self._progress, self._done, self._total = progress, 0, self._samples(days)

    def _samples(self, days: float) -> int:
        return round(days * 1440 / self._controller.minutes)

    def run(self, days: float) -> None:
        plant, controller = self._plant, self._controller
        samples = range(self._done, self._done + self._samples(days))
        for done in reporting(samples, self._total, self._stage, self._progress):
            readings = dict(zip(controller.reads, plant.read(self._sources).values(), strict=True))
            plant.advance(controller.act(done * controller.minutes / 1440, readings))
        self._done += self._samples(days)
