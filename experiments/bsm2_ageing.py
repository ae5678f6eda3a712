"""How long a calibration lasts: fitted to 60 days of BSM2, and scored on the year after them.

The 60 days begin on each of the given days. The output is CSV: mean R² by month after the fit.
"""

import argparse
from dataclasses import replace

import pandas as pd

import ident
from ident.assess.months import findings, monthly_means

FITTED_DAYS, SCORED_DAYS = 60, 360


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first_days", type=int, nargs="*", default=[0, 180])
    parser.add_argument("--influent", help="BSM2's official file")
    given = parser.parse_args()
    length = {"days": max(given.first_days) + FITTED_DAYS + SCORED_DAYS}
    recipe = ident.Recipe.model_validate({"benchmark": "bsm2", "record": length})
    whole = ident.generate(recipe, influent=given.influent)

    def days(first: int, count: int) -> ident.Dataset:
        frame = whole.frame[(whole.time >= first) & (whole.time < first + count)]
        return replace(whole, frame=frame.reset_index(drop=True), truth=None)

    for first in given.first_days:
        settings = ident.FitSettings(objective="forecast")
        calibration = ident.fit(days(first, FITTED_DAYS), recipe.plant, settings=settings)
        record = days(first, FITTED_DAYS + SCORED_DAYS)
        months = ident.validate(calibration, record, skip_days=FITTED_DAYS).months
        table = monthly_means(calibration, months)[["r2_forecast", "in_forecast_band", "r2"]]
        T = record.frame["T"].groupby(record.time // 30).mean()
        print(f"Fitted to days {first} to {first + FITTED_DAYS}, at {T[:2].mean():.1f} °C")
        print(table.assign(T=pd.Series(T[2:].to_numpy(), table.index)).round(2).to_csv(), end="")
        print(*(line for lines in findings(calibration, months) for line in lines), "", sep="\n")


if __name__ == "__main__":
    main()
