"""A piecewise-linear model of the full plant or of a calibration, validated on other inputs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ident.assess.comparison import compare
from ident.assess.fitness import MADE_UP
from ident.assess.validation import Validation, after, fit_comparisons, score
from ident.calibrate.calibration import Calibration
from ident.calibrate.fit import Data, as_datasets
from ident.calibrate.identified import calibration_of
from ident.data.dataset import Dataset, check_holdout
from ident.data.fit_settings import FitSettings
from ident.data.generation import traced
from ident.data.generation.excitation import Excitation, excite, pattern, stepped
from ident.data.generation.generate import influent_for
from ident.data.generation.noise import corrupt
from ident.data.influent_files import InfluentSource
from ident.data.site.description import Description
from ident.data.typical_day import repeated
from ident.estimate.hindcast import rows_of
from ident.jobs.fit import judged
from ident.jobs.recipe import Recipe
from ident.models.families import model_of
from ident.models.piecewise import courses
from ident.models.piecewise.reduction import Reduction, reduced
from ident.models.system import Setting
from ident.models.training import Identified, Training
from ident.support.files import StrPath
from ident.support.progress import Listener, Progress, ignore
from ident.support.schema import check_choice, validated
from ident.support.workers.local import one_blas_thread
from plant.errors import InputError
from plant.kinetics import ASM1
from plant.layout import BSM1

# Zhang and Liu give the handles' ranges, and not their training signal.
PAPER: dict[str, Any] = {
    "record": {"weather": "dry", "days": 14, "measure_composition": True},
    "excitation": {"period_days": 0.25, "ranges": {"KLa_5": (0, 240), "Q_a": (0, 92230)}},
}
_STEPS = Excitation(period_days=0.25, stagger_hours=1.0)
_DAYS, _SWING = 14, 0.6  # of made-up records, and their share of each signal's fitted range
_ON_A_DAY = 0.5
_UNSEEN = "unseen steps"


def _finished(
    made: tuple[Calibration, Any], fitted: Data, unseen: Sequence[Dataset], progress: Listener
) -> tuple[Calibration, Validation]:
    def validate(calibration: Calibration) -> Validation:
        others = (compare(calibration, dataset, after(dataset, 0.0)) for dataset in unseen)
        return score(calibration, [*fit_comparisons(calibration, fitted), *others])

    return judged(*made, validate, progress)


def full_plant_records(
    recipe: Recipe, settler: traced.Settler
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The trajectories to learn from and to validate on. They differ in their steps alone."""
    if (
        recipe.air
        or recipe.feedback
        or recipe.loads
        or recipe.excitation.schedule
        or recipe.excitation.start
    ):
        raise InputError(
            "recipe: a reduction has no use for [air], [feedback], [loads], a schedule or a start. "
            "Remove them, or fit a model to that recipe's data and reduce that."
        )
    if recipe.benchmark != "bsm1":
        raise InputError("recipe: only BSM1's equations can be reduced. Remove its benchmark.")
    plant = traced.PLANTS[settler](ASM1(**recipe.asm1))
    influent = influent_for(recipe.record, InfluentSource(recipe.influent), recipe.seed)
    influent = stepped(influent, recipe.excitation, recipe.record.days)
    time, generators = recipe.record.time, np.random.default_rng(recipe.seed).spawn(2)
    first, second = (
        traced.simulated(plant, influent, time, excite(recipe.excitation, time, rng))
        for rng in generators
    )
    return first, second


def _of_full_plant(
    recipe: Recipe, settler: traced.Settler, reduction: Reduction, progress: Listener
) -> tuple[Calibration, Validation]:
    progress(Progress("simulating the full plant"))
    learnt, unseen = full_plant_records(recipe, settler)
    plant = traced.PLANTS[settler](ASM1(**recipe.asm1))
    name = "BSM1" if settler == "layers" else "BSM1 with an ideal separator"
    columns = recipe.columns(recipe.excitation.ranges)
    noisy = pd.DataFrame({column: learnt[column] for column in columns})
    for sensor, rng in zip(
        recipe.record.measure, np.random.default_rng([recipe.seed, 1]).spawn(99), strict=False
    ):
        noisy[sensor] = corrupt(learnt[sensor], learnt["time"], recipe.noise, rng)
    source = f"{name}, of {len(plant.states)} states"
    fitted = Dataset(noisy, "fit", source=source)
    other = Dataset(pd.DataFrame({n: unseen[n] for n in columns}), _UNSEEN, source=source)

    def identify(training: Training) -> Identified:
        return reduced(courses.of_full_plant(plant, learnt, training), reduction)

    progress(Progress("linearising"))
    settings = FitSettings(model=reduction.method, order=reduction.order)
    described = Description(replace(BSM1, name=name))
    made = calibration_of([fitted], described, settings, recipe.seed, 0.0, identify)
    return _finished(made, fitted, [other], progress)


def _made_up(calibration: Calibration, name: str, rng: np.random.Generator) -> Dataset:
    """The model's free run under steps in every signal, within what the fit saw. The
    disturbances' steps are smaller, and lie on their typical day."""
    model, time = model_of(calibration), np.arange(96 * _DAYS + 1) / 96
    usual, ranges = model.tracker.usual, {}
    for signal in calibration.signals:
        ends = calibration.ranges.get(signal, (0.5 * usual[signal], 1.5 * usual[signal]))
        low, high = np.clip(usual[signal] + _SWING * (np.array(ends) - usual[signal]), 0, None)
        reach = min(usual[signal] - low, high - usual[signal])
        ranges[signal] = (usual[signal] - reach, usual[signal] + reach)
    frame = pd.DataFrame({"time": time, **pattern(_STEPS, ranges, usual, time, rng)})
    daily = repeated(calibration.typical_day, _DAYS, calibration.first_clock)
    for signal in daily.columns.intersection(list(ranges)).difference(calibration.plant.inputs):
        frame[signal] = (daily[signal] + _ON_A_DAY * (frame[signal] - usual[signal])).clip(lower=0)
    inputs = Dataset(frame.assign(**calibration.sensor_means), name)
    run = model.free_run(inputs, calibration.week_clock(inputs), 1.0)
    readings = run.record.by_dataset_row(run.modelled, run.sensors)
    return Dataset(frame.join(readings), name, source=f"the {model.title} {MADE_UP}")


def _of_calibration(
    source: Calibration,
    data: Data | None,
    reduction: Reduction,
    seed: int,
    holdout: float,
    progress: Listener,
) -> tuple[Calibration, Validation]:
    model_of(source).require_balances("reduce")
    generators, unseen = np.random.default_rng(seed).spawn(2), []
    if data is None:
        data, *unseen = map(_made_up, [source] * 2, ("fit", _UNSEEN), generators)
    datasets, system = as_datasets(data), model_of(source).augmented(Setting())
    known = [*system.inputs, *system.measured, *system.outputs]
    own = [replace(d, frame=d.frame.filter(["time", *known])) for d in datasets]

    def identify(training: Training) -> Identified:
        heads = (record.dataset for record in training.records)
        records = [
            (rows_of(source, d, system.tracker), d.table(system.tracker.sensors)) for d in heads
        ]
        return reduced(courses.of_estimates(system, records, training), reduction)

    progress(Progress("linearising"))
    kept = source.settings.model_dump(
        include={"objective", "horizon_hours", "loss", "warm_up_days"}
    )
    settings = FitSettings(model=reduction.method, order=reduction.order, **kept)
    made, records = calibration_of(own, source.description, settings, seed, holdout, identify)
    made = replace(made, verdict=source.verdict, typical_day=source.typical_day)
    return _finished((made, records), datasets, unseen, progress)


def reduce_and_validate(
    calibration: Calibration | None,
    data: Data | None,
    *,
    settler: traced.Settler = "layers",
    recipe: Recipe | None = None,
    influent: StrPath | None = None,
    seed: int | None = None,
    holdout: float = 0.0,
    progress: Listener = ignore,
    **settings: Any,
) -> tuple[Calibration, Validation]:
    """As `reduce`, and the validation on which its verdict rests."""
    reduction = validated(Reduction, settings, "reduce")
    check_choice("settler", settler, traced.PLANTS)
    check_holdout(holdout)
    if reduction.order and reduction.method == "tpwl":
        raise InputError("order: tpwl keeps all states. Leave it out, or use --method tpwl-pod.")
    if data is None and holdout:
        raise InputError("holdout: it is a share of your data. Give DATA too, or leave it out.")
    if calibration and (recipe or influent or settler != "layers"):
        raise InputError(
            "reduce: a recipe, an influent and a settler are for the full plant. Leave out either "
            "them or the parameters."
        )
    if data is not None and not calibration:
        raise InputError("reduce: data are for reducing a calibration. Give its parameters too.")
    usual = Recipe(**PAPER) if settler == "ideal" else Recipe()
    recipe = (recipe or usual).given(seed, influent)
    with one_blas_thread():
        if calibration:
            return _of_calibration(calibration, data, reduction, recipe.seed, holdout, progress)
        return _of_full_plant(recipe, settler, reduction, progress)


def reduce(
    calibration: Calibration | None = None, data: Data | None = None, **options: Any
) -> Calibration:
    """A piecewise-linear model of a calibration, or without one of the full plant.

    A calibration is linearised along its estimates over `data`, or else under random steps. The
    `options` are those of the command: method, points, order, beta, scaling, placement, holdout,
    seed and progress; and for the full plant, settler, recipe and influent.
    """
    return reduce_and_validate(calibration, data, **options)[0]
