"""All that is found out about a fit's parameters once the search has ended."""

import numpy as np

from ident.assess import refits
from ident.assess.covariance import spread
from ident.assess.identifiability import identifiability
from ident.assess.screening import screening
from ident.calibrate.problem import Problem
from ident.data.fit_settings import FitSettings
from ident.models.space import slope_at, value_at
from ident.models.uncertainty import Uncertainty
from ident.support.progress import Progress
from ident.support.workers.studies import Studies


def uncertainty(
    problem: Problem, point: np.ndarray, settings: FitSettings, seed: int, studies: Studies
) -> Uncertainty:
    studies.progress(Progress("identifiability"))
    rows, fit = problem.space.fitted, problem.linearised(point)
    found = spread(fit)
    values = problem.space.values(point)
    units = np.array([slope_at(values[row.name], row.lower, row.upper) for row in rows])
    errors = np.sqrt(np.nanmean(fit.errors[:, -len(problem.means) :] ** 2, axis=0)) * problem.scales
    members = settings.bootstrap
    return Uncertainty(
        names=tuple(row.name for row in rows),
        covariance=tuple(map(tuple, (found.covariance * np.outer(units, units)).tolist())),
        intervals={
            row.name: tuple(value_at(own, row).tolist())
            for row, own, pinned in zip(rows, found.intervals(point), found.pinned, strict=True)
            if not pinned
        },
        block_days=found.block_days,
        correlation_days=float(found.correlation_days),
        residuals=dict(zip(problem.means, errors.tolist(), strict=True)),
        identifiability=identifiability(fit, found, rows, list(problem.means)),
        ensemble=refits.bootstrap(problem, point, found, members, seed, studies) if members else (),
        profiles=refits.profiles(problem, point, found, studies) if settings.profiles else {},
        screening=screening(problem, settings.screening, seed, studies),
    )
