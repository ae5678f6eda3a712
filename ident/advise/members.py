"""Models that the fit finds as likely as its own, and that can follow the record as well."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np

from ident.calibrate.calibration import Calibration
from ident.control.plants.replay import Replay
from ident.models.families import model_of
from plant.errors import ComputationError, InputError
from plant.threads import mapped

_HALVINGS = 3
_WORSE, _NEGLIGIBLE = 1.25, 0.05  # times the fit's misfit; spreads


def variants(calibration: Calibration, members: int, seed: int) -> list[Calibration]:
    """So many models as likely as this one; or none, if its fit has no uncertainty."""
    for name, number in (("members", members), ("seed", seed)):
        if not (
            isinstance(number, Integral) and 0 <= number <= (1000 if name == "members" else 2**63)
        ):
            raise InputError(f"{name}: it is {number!r}. Give a whole number of 0 or more.")
    return model_of(calibration).variants(calibration, members, np.random.default_rng(seed))


def _halfway(fit: Calibration, member: Calibration) -> Calibration:
    space = fit.space
    values = space.values((space.point({}) + space.point(member.values)) / 2)
    rows = {name: replace(row, value=values[name]) for name, row in fit.parameters.items()}
    return replace(member, parameters=rows)


def followers(
    models: Sequence[Calibration], replayed: Callable[[Calibration], Replay]
) -> dict[int, Replay]:
    """The replay of the first model, which is the fit, and of each other that follows the record.

    A draw from a wide covariance can leave the curved valley of good fits, and lose its nitrifiers.
    Such a member is moved towards the fit.
    """
    first = replayed(models[0])

    def following(member: Calibration) -> Replay | None:
        for _ in range(1 + _HALVINGS):
            with contextlib.suppress(ComputationError):
                if (found := replayed(member)).misfit < _WORSE * first.misfit + _NEGLIGIBLE:
                    return found
            member = _halfway(models[0], member)
        return None

    return {k: own for k, own in enumerate([first, *mapped(following, models[1:])]) if own}
