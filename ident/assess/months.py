"""How long a calibration lasts: its skill month by month, and when to refit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ident.assess.comparison import Comparison
from ident.assess.metrics import scores
from ident.calibrate.calibration import Calibration

_SHORTEST_RECORD, _MONTH, _SHORTEST_MONTH = 56, 30, 7  # days
# The loss of mean R² from which a month counts as worn, and the R² under which nothing is lost.
WORN = {"r2_forecast": 0.1, "r2": 0.2}
_USEFUL = 0.5
BAND_HOLDS = 0.85  # share of measurements, under which a 95 % band misleads
_OFTEN = 0.25  # of a month, outside the fitted range
_TITLES = {"r2_forecast": "forecast", "r2": "free run"}


def _month_of_rows(comparisons: Sequence[Comparison]) -> list[np.ndarray | None]:
    """Calendar months over all records with dates, and 30 days at a time in each of the others."""
    dated = [c.dataset.clock for c in comparisons if c.dataset.start is not None]
    dated_days = sum((clock.iloc[-1] - clock.iloc[0]).days + 1 for clock in dated)
    months: list[np.ndarray | None] = []
    for data in (comparison.dataset for comparison in comparisons):
        if data.start is not None and dated_days >= _SHORTEST_RECORD:
            count = 100 * data.clock.dt.year + data.clock.dt.month
            months.append(count.map({n: f"{n // 100}-{n % 100:02}" for n in set(count)}).to_numpy())
        elif data.start is None and np.ptp(data.time) >= _SHORTEST_RECORD:
            firsts = pd.Series((data.time // _MONTH * _MONTH).astype(int))
            record = f"{data.name}, " * (len(comparisons) > 1)
            names = {day: f"{record}days {day}–{day + _MONTH}" for day in set(firsts)}
            months.append(firsts.map(names).to_numpy())
        else:
            months.append(None)
    return months


def _scored_rows(
    calibration: Calibration, comparison: Comparison, month: np.ndarray
) -> pd.DataFrame:
    data = comparison.dataset
    signals = data.frame[[name for name in calibration.signals if name in data.frame]]
    ranges = pd.DataFrame(calibration.ranges, dtype=float).reindex(columns=signals.columns)
    tables = {
        "measured": data.frame[comparison.modelled.columns],
        "free": comparison.modelled,
        "forecast": comparison.forecast,
        "band": comparison.forecast_band,
        "outside": (signals < ranges.min()) | (signals > ranges.max()),
        "row": pd.DataFrame({"month": month, "fitted": comparison.fitted}),
    }
    rows = pd.concat(tables, axis=1)
    rows["row", "days"] = np.median(np.diff(data.time))
    return rows[comparison.part != ""]


def by_month(calibration: Calibration, comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """As in months.csv. It is empty for records of under eight weeks."""
    members = zip(comparisons, _month_of_rows(comparisons), strict=True)
    long = [(c, month) for c, month in members if month is not None]
    if not long:
        return pd.DataFrame()
    long.sort(key=lambda member: member[1][0] if member[0].dataset.start is not None else "")
    pooled, found = pd.concat([_scored_rows(calibration, *member) for member in long]), []
    for month, rows in pooled.groupby(pooled["row", "month"].to_numpy(), sort=False):
        if rows["row", "days"].sum() < _SHORTEST_MONTH:
            continue
        outside = rows["outside"].columns[rows["outside"].mean() > _OFTEN]
        for name, measured in rows["measured"].items():
            errors, band = measured - rows["forecast", name], rows["band", name]
            free, ahead = (
                scores(measured.to_numpy(), rows[kind, name].to_numpy())
                for kind in ("free", "forecast")
            )
            found.append(
                {
                    "month": month,
                    "variable": name,
                    "fitted": bool(rows["row", "fitted"].mean() > 0.5),
                    "n": free.n,
                    "r2": free.r2,
                    "mse": free.mse,
                    "bias": (measured - rows["free", name]).mean(),
                    "r2_forecast": ahead.r2,
                    "mse_forecast": ahead.mse,
                    "in_forecast_band": (errors.abs() <= band)[(errors + band).notna()].mean(),
                    "outside": " ".join(outside),
                }
            )
    return pd.DataFrame(found)


def monthly_means(calibration: Calibration, months: pd.DataFrame) -> pd.DataFrame:
    """A row a month: the means over the sensors, and whether each kind of prediction is `worn`.

    That is against the scores that the fit stored, or else against the first month's.
    """
    grouped = months[months["in_mean"]].groupby("month", sort=False)
    means = grouped[[*WORN, "in_forecast_band"]].mean().join(grouped[["fitted", "outside"]].first())
    for score, loss in WORN.items():
        stored = getattr(calibration.verdict, score, None)
        usual = means[f"usual_{score}"] = means[score].iloc[0] if stored is None else stored
        means[f"worn_{score}"] = (means[score] < usual - loss) & (usual >= _USEFUL)
    means["worn_r2_forecast"] |= means["in_forecast_band"] < BAND_HOLDS
    return means


def _advice(later: pd.DataFrame, score: str) -> str | None:
    """A single worn month may be a storm or a faulty probe, so it takes two in a row."""
    worn, title = later[f"worn_{score}"], _TITLES[score]
    if not (lasting := worn & worn.shift(-1, fill_value=False)).any():
        if not worn.iloc[-1]:
            return None
        return f"The {title} was worse in the last month, {worn.index[-1]}. If that lasts, refit."
    first = lasting.idxmax()
    month, since = later.loc[first], worn.loc[first:]
    advice = (
        f"Refit for the {title}, which is worn from {first}: its mean R² is then "
        f"{month[score]:.2f}, against {month[f'usual_{score}']:.2f} at first"
    )
    if score == "r2_forecast":
        advice += f", and its 95 % band holds {100 * month['in_forecast_band']:.0f} %"
    advice += "."
    if outside := month["outside"].split():
        advice += f" The fit did not see such values of {', '.join(outside)}."
    if not since.iloc[-1]:
        advice += " It recovers later, so fit a record that covers both kinds of month."
    return advice


def findings(calibration: Calibration, months: pd.DataFrame) -> tuple[list[str], list[str]]:
    """What holds, and the cautions, for the months that the fit did not see."""
    if months.empty or months.loc[~months["fitted"], "month"].nunique() < 2:
        return [], []
    later = monthly_means(calibration, months).query("not fitted")
    advice = {score: _advice(later, score) for score in WORN}
    holding = [
        f"Over {len(later)} unseen months the {_TITLES[score]} shows no lasting loss; its lowest "
        f"mean R² is {later[score].min():.2f}."
        for score, line in advice.items()
        if line is None and later[f"usual_{score}"].iloc[0] >= _USEFUL
    ]
    return holding, [line for line in advice.values() if line]
