"""A fit from end to end: the search, the choice of parameters, and how far to trust the result."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ident.assess.covariance import spread
from ident.assess.identifiability import (
    STILL_ACCEPTABLE,
    collinearity,
    gram_matrix,
    identifiable,
    verdicts,
)
from ident.assess.trust import uncertainty
from ident.assess.validation import Validation, validate_fit
from ident.assess.verdict import with_verdict
from ident.calibrate.calibration import Calibration
from ident.calibrate.checkpoint import Checkpoint, as_begun, checkpointed
from ident.calibrate.fit import Data, Fit, as_datasets
from ident.calibrate.identified import calibration_of
from ident.data.columns import of_names
from ident.data.dataset import check_holdout
from ident.data.fit_settings import FitSettings
from ident.data.site.description import Description
from ident.estimate.hindcast import with_corrections
from ident.models.families import family_of
from ident.models.record import Record
from ident.support.files import StrPath
from ident.support.progress import Listener, Progress, ignore
from ident.support.workers.local import one_blas_thread
from ident.support.workers.studies import Studies
from plant.errors import InputError
from plant.layout import BSM1, Plant

_MOST_LOST = 0.02  # of mean R², to a subset


def _narrow(job: Fit, saved: Checkpoint, studies: Studies) -> None:
    """Refit the largest identifiable subset, and narrow it if its own estimates call for that.

    The others go back to their first values, unless the data determine them or the fit would
    suffer. Then they keep their estimates.
    """
    acceptable, best = 0.0, job.problem.mean_r2(job.found.point)
    while True:
        around = job.problem.linearised(job.found.point)
        gram, subset = gram_matrix(around), identifiable(around)
        if len(subset) in (0, len(gram)) or collinearity(gram) < acceptable:
            return
        rows, before = job.problem.space.fitted, (job.problem, job.found)
        sure = verdicts(around, spread(around), rows)
        left = [row for index, row in enumerate(rows) if index not in subset]
        estimates = {row.name: job.values[row.name] for row in left}
        resets = {r.name: job.first_value(r) for r in left if sure[r.name] != "determined"}
        job.hold(estimates | resets)
        job.search(saved, studies)
        if (lost := np.max(best - job.problem.mean_r2(job.found.point))) > _MOST_LOST:
            job.problem, job.found = before
            job.hold(estimates)
            job.note(
                f"keeping {len(left)} parameters at their estimates, since their first values "
                f"would cost {lost:.2f} of R²"
            )
        acceptable = STILL_ACCEPTABLE


def parameters_alone(data: Data, plant: Plant, settings: FitSettings) -> Calibration:
    """For studies of many fits: the values and their uncertainty, with no estimator or verdict."""
    job, studies = Fit(data, Description(plant), settings, 1, 0.0, None), Studies()
    return replace(_with_uncertainty(job, Checkpoint(None, {}, False), studies, 1), estimator=None)


def _with_uncertainty(job: Fit, saved: Checkpoint, studies: Studies, seed: int) -> Calibration:
    job.search(saved, studies)
    job.look_further(studies)
    if job.settings.subset == "auto":
        _narrow(job, saved, studies)
    trust = uncertainty(job.problem, job.found.point, job.settings, seed, studies)
    return replace(job.calibration(), uncertainty=trust)


def described_for(data: Data, plant: Plant | Description | None, model: str) -> Description:
    """Without a plant: BSM1, or the data's columns for a family that needs no tanks."""
    if plant is None and not family_of(model).has_balances:
        datasets = as_datasets(data)
        return of_names((name for own in datasets for name in own.frame), datasets[0].name)
    return plant if isinstance(plant, Description) else Description(plant or BSM1)


def unused_settings(settings: FitSettings) -> list[str]:
    """Those that were given, and that the family does not read."""
    family, given = family_of(settings.model), settings.model_dump(exclude_defaults=True)
    if family.is_searched:
        return ["order"] if settings.order else []
    return [name for name in given if name not in ("model", *family.settings)]


def judged(
    calibration: Calibration,
    records: Sequence[Record],
    validate: Callable[[Calibration], Validation],
    progress: Listener,
) -> tuple[Calibration, Validation]:
    """With the correction and bands that these records teach, and with its verdict."""
    calibration = replace(calibration, estimator=with_corrections(calibration, records))
    progress(Progress("validating"))
    validation = validate(calibration)
    return with_verdict(calibration, validation), validation


def fit_and_validate(
    data: Data,
    plant: Plant | Description | None,
    validate: Callable[[Calibration, Data], Validation] = validate_fit,
    *,
    settings: FitSettings | None,
    seed: int,
    holdout: float = 0.0,
    start: Calibration | None = None,
    checkpoint: StrPath | None,
    resume: bool,
    scheduler: str | None,
    progress: Listener,
) -> tuple[Calibration, Validation]:
    """As `fit`, and the validation on which its verdict rests."""
    check_holdout(holdout)
    if seed < 0:
        raise InputError(f"seed is {seed}. Give 0 or more.")
    described = described_for(data, plant, (settings or FitSettings()).model)
    settings = settings or described.fit

    def validated(calibration: Calibration) -> Validation:
        return validate(calibration, data)

    if not (family := family_of(settings.model)).is_searched:
        with one_blas_thread():
            found = calibration_of(
                as_datasets(data),
                described,
                settings,
                seed,
                holdout,
                lambda own: family.identify(own, progress),
            )
            return judged(*found, validated, progress)
    settings, fitted_gains = as_begun(settings, checkpoint, resume)
    job = Fit(data, described, settings, seed, holdout, start, fitted_gains)
    with (
        checkpointed(checkpoint, job.identity, resume) as saved,
        Studies(scheduler, saved, progress) as studies,
        one_blas_thread(),
    ):
        calibration = _with_uncertainty(job, saved, studies, seed)
        calibration = replace(calibration, estimator=job.estimator())
        calibration, validation = judged(calibration, job.records, validated, progress)
        saved.keep_best(calibration.to_json)
        return calibration, validation


def fit(
    data: Data,
    plant: Plant | Description | None = None,
    *,
    settings: FitSettings | None = None,
    seed: int = 1,
    holdout: float = 0.0,
    start: Calibration | None = None,
    checkpoint: StrPath | None = None,
    resume: bool = False,
    scheduler: str | None = None,
    progress: Listener = ignore,
) -> Calibration:
    """Fit a model to one record or several.

    Without a `plant` it is BSM1, or for a state-space model whatever the columns name.
    `holdout` is the share at each record's end that the fit does not see. `start` is an earlier
    calibration to begin from. Without `settings`, a description's own `[fit]` table applies.
    `checkpoint` is a folder in which the work so far is kept, and `resume` goes on from there.
    `scheduler` is the address of a Dask cluster for the fit's studies.
    """
    calibration, _ = fit_and_validate(
        data,
        plant,
        settings=settings,
        seed=seed,
        holdout=holdout,
        start=start,
        checkpoint=checkpoint,
        resume=resume,
        scheduler=scheduler,
        progress=progress,
    )
    return calibration
