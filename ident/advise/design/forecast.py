"""What the model expects of a trial: its concentrations, and how they answer the parameters."""

from collections.abc import Mapping, Sequence

import numpy as np

from ident.advise.design.outlook import Outlook
from ident.advise.design.subject import Subject
from plant.reduced.batch import COARSE, STANDARD, BatchSimulator
from plant.reduced.forcing import drive

Inputs = Mapping[str, np.ndarray]

_FINE = 2 * STANDARD
_SHIFT, _SINGLE_SHIFT = 1e-5, 1e-3  # in the unit box; the second stays clear of float32's noise


class Forecast:
    """Runs the subject through the outlook, with some inputs replaced."""

    def __init__(self, subject: Subject, outlook: Outlook) -> None:
        self.subject, self.outlook = subject, outlook
        self._point = subject.space.point({})

    def _simulator(self, inputs: Inputs, sensors: Sequence[str]) -> BatchSimulator:
        plant, settings, outlook = self.subject.plant, self.subject.settings, self.outlook
        signals = {**outlook.signals, **inputs}
        followers = self.subject.followers.items()
        signals |= {
            name: inputs[own] for name, own in followers if own in inputs and name not in inputs
        }
        driven = drive(plant, outlook.time, signals, outlook.rest, settings.composition)
        return BatchSimulator(plant, [driven], sensors, settings.model)

    def concentrations(
        self,
        inputs: Inputs,
        states: Sequence[str],
        members: Sequence[Mapping[str, float]] = ({},),
    ) -> np.ndarray:
        """Members by times by states, free of sensors' offsets. A member replaces parameters."""
        values = {
            row.name: np.array([member.get(row.name, row.nominal) for member in members])
            for row in self.subject.space.table
            if not row.name.startswith("offset_")
        }
        return self._simulator(inputs, states).readings(values, _FINE)

    def fisher(self, inputs: Inputs, noise: Mapping[str, float], rough: bool = False) -> np.ndarray:
        """For each sensor in `noise`, its Fisher information on the unit box's coordinates.

        `rough` is within about 1 % in bits, and three times as fast.
        """
        shifts = np.where(self._point < 0.5, 1, -1) * (_SINGLE_SHIFT if rough else _SHIFT)
        points = np.vstack([self._point, self._point + np.diag(shifts)])
        candidates = self.subject.space.candidates(points)
        swarm = self._simulator(inputs, list(noise))
        readings = swarm.readings(candidates, COARSE if rough else STANDARD, single=rough)
        slopes = np.moveaxis(readings[1:] - readings[0], -1, 0) / shifts[:, None]
        weights = [self.outlook.coverage.get(name, 1.0) / sd**2 for name, sd in noise.items()]
        return slopes @ slopes.transpose(0, 2, 1) * np.array(weights)[:, None, None]
