"""How quick the estimator is in service."""

import time
from pathlib import Path

import numpy as np

import ident


def update(influent: Path | None) -> None:
    recipe = ident.Recipe.load(Path(__file__).parents[1] / "field.toml").given(influent=influent)
    record = ident.generate(recipe)
    calibration = ident.fit(record.head(0.25), recipe.plant, settings=recipe.fit)
    estimator, seconds = ident.Estimator(calibration), []
    for row in record.frame[:1000].to_dict("records"):
        began = time.perf_counter()
        estimator.update(row["time"], row)
        seconds.append(time.perf_counter() - began)
    share = max(seconds) / (60 * recipe.record.sample_minutes)
    print(
        f"  an update: {1e3 * np.median(seconds):.2g} ms; the slowest of 1000 takes "
        f"{share:.1e} of the sample time"
    )
