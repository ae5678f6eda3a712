"""Several models on the same rows, and which of them to take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ident.assess.comparison import Comparison
from ident.assess.fitness import why
from ident.assess.validation import HOLDOUT, Validation, score
from ident.assess.verdict import Verdict, verdict
from ident.calibrate.calibration import Calibration
from ident.models.families import model_of
from plant.errors import InputError

_ALIKE = 0.01  # of mean R²
_SEEN = "fitted"


@dataclass(frozen=True, eq=False)
class Entry:
    """A model over the records. `fit_seconds` is None for one that was fitted earlier."""

    calibration: Calibration
    comparisons: Sequence[Comparison]
    fit_seconds: float | None
    run_seconds: float


@dataclass(frozen=True, eq=False)
class ModelComparison:
    """`metrics` is models.csv, and `summary` has a row for each model, the best forecast first.

    `unseen` says that no model was fitted to the scored rows. `recommended` is the best model, but
    that is advice only if it `is_fit` for forecasts.
    """

    metrics: pd.DataFrame
    summary: pd.DataFrame
    recommended: str
    advice: tuple[str, ...]
    unseen: bool
    calibrations: dict[str, Calibration]
    validations: dict[str, Validation]
    verdicts: dict[str, Verdict]

    @property
    def is_fit(self) -> bool:
        return self.verdicts[self.recommended].uses["forecast"].grade != "no"


def _on_common_rows(entries: Mapping[str, Entry]) -> tuple[dict[str, list[Comparison]], bool]:
    """Only the sensors that all predict, on the rows that all score and none has seen."""
    by_record = list(zip(*(entry.comparisons for entry in entries.values()), strict=True))
    predicted = [set(entry.calibration.sensor_means) for entry in entries.values()]
    if not (sensors := set.intersection(*predicted)):
        raise InputError("compare: these models have no sensor in common. Fit them to one plant.")
    scored = [np.all([c.part != "" for c in own], axis=0) for own in by_record]
    seen = [np.any([c.fitted for c in own], axis=0) for own in by_record]
    unseen = any((rows & ~fitted).any() for rows, fitted in zip(scored, seen, strict=True))
    common: dict[str, list[Comparison]] = {name: [] for name in entries}
    for own, rows, fitted in zip(by_record, scored, seen, strict=True):
        parts = np.where(rows & ~fitted if unseen else rows, HOLDOUT if unseen else _SEEN, "")
        for name, one in zip(entries, own, strict=True):
            modelled = one.modelled[[n for n in own[0].modelled if n in sensors]]
            common[name].append(
                replace(one, modelled=modelled, part=parts.astype(object), fitted=fitted)
            )
    return common, unseen


def _row(entry: Entry, validation: Validation, judged: Verdict) -> dict[str, object]:
    calibration, means = (
        entry.calibration,
        validation.metrics.query("in_mean").mean(numeric_only=True),
    )
    numbers = sum(np.count_nonzero(rows) for rows in calibration.arrays.values())
    days = sum(np.ptp(c.dataset.time) for c in entry.comparisons)
    return {
        "kind": model_of(calibration).title,
        **means[["r2_forecast", "r2", "r2_regression"]],
        "states": len(model_of(calibration).states),
        "numbers": numbers + sum(row.fitted for row in calibration.parameters.values()),
        "fit_seconds": entry.fit_seconds,
        "ms_a_day": 1e3 * entry.run_seconds / days,
        "unphysical": "; ".join(judged.responses.unphysical),
        "doubtful": bool(judged.mistakes),
    }


def _advice(summary: pd.DataFrame, verdicts: Mapping[str, Verdict]) -> tuple[str, list[str]]:
    """The best forecast among the sound models; of forecasts alike, the best free run."""
    sound = summary[(summary["unphysical"] == "") & ~summary["doubtful"]]
    fit = [name for name in summary.index if verdicts[name].uses["forecast"].grade != "no"]
    pools = (sound[sound.index.isin(fit)], summary.loc[fit], sound, summary)
    pool = next(own for own in pools if len(own))
    alike = pool[~(pool["r2_forecast"] < pool["r2_forecast"].max() - _ALIKE)]
    name = str(alike["r2"].fillna(-np.inf).idxmax())
    own, lines = summary.loc[name], []
    among = "" if len(pool) == len(summary) else " among the sound models"
    reason = (
        f"its forecast is the best{among}"
        if len(alike) == 1
        else f"its forecast is as good as any{among}, and of those its free run is the best"
    )
    scores = f"mean R² is {own['r2_forecast']:.2f} in forecast and {own['r2']:.2f} in free run."
    if not fit:
        objection = why(verdicts[name].uses["forecast"])
        lines.append(f"Take none of them. The best is {name}, and {objection}: its {scores}")
    elif own["r2"] < 0 or verdicts[name].uses["control"].grade == "no":
        lines.append(f"Take {name} for forecasts only: {reason}. Its {scores}")
    else:
        lines.append(f"Take {name}: {reason}. Its {scores}")
    if fit and name not in sound.index:
        lines.append(
            "No sound model here forecasts well, so use it to forecast and not to control."
        )
    for other, row in summary.iterrows():
        better = " forecasts better, but" if row["r2_forecast"] > own["r2_forecast"] else ""
        if row["unphysical"]:
            lines.append(f"{other}{better} has gains of unphysical sign: {row['unphysical']}.")
        elif row["doubtful"]:
            lines.append(f"{other}{better} rests on a description that looks mistaken.")
    return name, lines


def ranked(entries: Mapping[str, Entry]) -> ModelComparison:
    common, unseen = _on_common_rows(entries)
    calibrations = {name: entry.calibration for name, entry in entries.items()}
    validations = {name: score(calibrations[name], own) for name, own in common.items()}
    verdicts = {name: verdict(calibrations[name], own) for name, own in validations.items()}
    rows = {name: _row(entries[name], validations[name], verdicts[name]) for name in entries}
    summary = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    summary = summary.sort_values("r2_forecast", ascending=False, kind="stable")
    recommended, advice = _advice(summary, verdicts)
    if not unseen:
        advice.append(
            "Each row of these data was fitted by some model, which flatters the larger ones. "
            "Compare on a later record."
        )
    metrics = pd.concat({n: own.metrics for n, own in validations.items()}, names=["model", None])
    return ModelComparison(
        metrics=metrics.reset_index("model").reset_index(drop=True),
        summary=summary,
        recommended=recommended,
        advice=tuple(advice),
        unseen=unseen,
        calibrations=calibrations,
        validations=validations,
        verdicts=verdicts,
    )
