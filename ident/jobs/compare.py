"""Models side by side: fitted here to the first part of some records, or earlier."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ident.assess.comparison import compare
from ident.assess.ranking import Entry, ModelComparison, ranked
from ident.assess.validation import after, checked_horizon
from ident.calibrate.calibration import Calibration
from ident.calibrate.fit import Data, as_datasets
from ident.data.fit_settings import FitSettings
from ident.data.site.description import Description
from ident.jobs.fit import described_for, fit
from ident.jobs.reduce import reduce
from ident.models.families import family_of
from ident.support.progress import Listener, Progress, ignore
from plant.errors import InputError
from plant.layout import Plant

HOLDOUT = 0.3


def compare_models(
    data: Data,
    models: Sequence[str] | Mapping[str, str | Calibration],
    plant: Plant | Description | None = None,
    *,
    settings: FitSettings | None = None,
    holdout: float = HOLDOUT,
    horizon_hours: float | None = None,
    seed: int = 1,
    progress: Listener = ignore,
) -> ModelComparison:
    """Score models on the rows that none of them was fitted to, and recommend one.

    A model is a calibration, or the name of a family, which is fitted without the last `holdout`
    of each record. One that is made from another model is made from the one that `settings` name.
    The other arguments are those of `fit`.
    """
    datasets = as_datasets(data)
    named = dict(models) if isinstance(models, Mapping) else {name: name for name in models}
    if isinstance(models, str) or not named:
        raise InputError('models: give a list like ["reduced", "state-space"].')
    families = [model for model in named.values() if isinstance(model, str)]
    if [family_of(model) for model in families] and not holdout > 0:
        raise InputError("holdout is 0, which leaves nothing to compare on. Give a share like 0.3.")
    usual = settings or (plant.fit if isinstance(plant, Description) else None)
    hours = checked_horizon(horizon_hours) or (usual or FitSettings()).horizon_hours
    fitted: dict[str, tuple[Calibration, float]] = {}

    def made(model: str) -> tuple[Calibration, float]:
        if model in fitted:
            return fitted[model]

        def told(step: Progress) -> None:
            progress(replace(step, stage=f"{model}: {step.stage}"))

        described = described_for(datasets, plant, model)
        own = usual or described.fit
        if family_of(model).reduces:
            source, before = made(own.model if family_of(own.model).has_balances else "reduced")
            began = time.perf_counter() - before
            found = reduce(
                source, datasets, method=model, holdout=holdout, seed=seed, progress=told
            )
        else:
            own = own.model_copy(update={"model": model, "horizon_hours": hours})
            began = time.perf_counter()
            found = fit(
                datasets, described, settings=own, seed=seed, holdout=holdout, progress=told
            )
        fitted[model] = found, time.perf_counter() - began
        return fitted[model]

    entries = {}
    for name, model in named.items():
        calibration, seconds = made(model) if isinstance(model, str) else (model, None)
        progress(Progress(f"{name}: scoring"))
        began = time.perf_counter()
        comparisons = [compare(calibration, d, after(d, 0.0), hours) for d in datasets]
        entries[name] = Entry(calibration, comparisons, seconds, time.perf_counter() - began)
    return ranked(entries)
