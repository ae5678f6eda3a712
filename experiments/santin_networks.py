"""Train the two networks that foresee BSM2's effluent peaks, and score them beside a regression.

The plant runs under bsm2-fuzzy. Both models learn from the days before the scored year, and are
judged on that year. It needs the extra `networks`.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.neural_network import MLPRegressor

import ident
from ident.control.rules.formula import Formula
from ident.papers.santin.network import Network
from ident.support.files import json_bytes, write_file
from plant.bsm1.indices import LIMITS

TEMPERATURE = "T_3"
_LOADS = ("Q_po", "S_NH_po", "Q_po * S_NH_po", TEMPERATURE)
# What each predicts, from which inputs, and the prediction at which the thesis raises the alarm.
NETWORKS = {
    "bsm2-ammonium": ("S_NH_e", _LOADS, 4.0),
    "bsm2-nitrogen": ("N_tot_e", (*_LOADS, "Q_a"), 17.0),
}
NEURONS, PENALTY = 10, 0.3


def inputs_of(trajectory: pd.DataFrame, formulas: Sequence[str]) -> pd.DataFrame:
    columns = {}
    for text in formulas:
        formula = Formula(text)
        columns[text] = [formula(row) for row in trajectory[formula.names].to_dict("records")]
    return pd.DataFrame(columns, index=trajectory.index)


def daily_extremes(table: pd.DataFrame) -> pd.DataFrame:
    """A row of each day's maxima and one of its minima, both with its mean temperature.

    That pairs a peak of the load with the effluent's, whatever the delay between them.
    """
    days = table.groupby(level=0)
    means = days.mean().filter([TEMPERATURE])
    return pd.concat([days.max().assign(**means), days.min().assign(**means)])


def trained(inputs: pd.DataFrame, target: pd.Series, about: str) -> tuple[Network, MLPRegressor]:
    """The stored form, and scikit-learn's own, which takes inputs scaled to ±1."""
    # Three digits, so that the file holds no value of the influent.
    ends = inputs.agg(["min", "max"]).map(lambda value: float(f"{value:.3g}"))
    low, high = ends.to_numpy()
    learner = MLPRegressor(
        hidden_layer_sizes=(NEURONS,),
        activation="tanh",
        solver="lbfgs",
        alpha=PENALTY,
        max_iter=500,
        random_state=1,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early limits overfitting
        learner.fit(2 * (inputs.to_numpy() - low) / (high - low) - 1, target)
    network = Network(
        format_version=1,
        about=about,
        inputs={text: tuple(ends[text]) for text in inputs},
        hidden=learner.coefs_[0].tolist(),
        hidden_bias=learner.intercepts_[0].tolist(),
        output=learner.coefs_[1].ravel().tolist(),
        output_bias=learner.intercepts_[1].item(),
    )
    return network, learner


def scores(predicted: pd.Series, true: pd.Series, alarm: float, limit: float) -> dict[str, float]:
    """Of each day's highest prediction, made from the inputs of the moment, against its peak."""
    foreseen, peaks = (values.groupby(level=0).max() for values in (predicted, true))
    squares = ((foreseen - peaks) ** 2).mean()
    over, warned = peaks > limit, foreseen > alarm
    return {
        "RMSE": np.sqrt(squares),
        "R2": 1 - squares / peaks.var(ddof=0),
        "days over the limit": over.sum(),
        "of those, warned": (over & warned).sum(),
        "false alarms": (warned & ~over).sum(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--influent", help="BSM2's official file")
    parser.add_argument("--out", type=Path, default=Path("networks"))
    given = parser.parse_args()
    loop = ident.close_loop(None, "bsm2-fuzzy", influent=given.influent)
    rows = loop.trajectory.iloc[:-1]
    rows = rows.set_axis((rows["time"] + 1e-6).astype(int))
    early, table = rows.index < loop.scored_from, {}
    given.out.mkdir(parents=True, exist_ok=True)
    for name, (target, formulas, alarm) in NETWORKS.items():
        inputs = inputs_of(rows, formulas)
        learnt = daily_extremes(inputs.assign(peak=rows[target].to_numpy())[early])
        peaks = learnt.pop("peak")
        about = f"The peak of {target} under bsm2-fuzzy, from days 0 to {loop.scored_from:g}."
        network = trained(learnt, peaks, about)[0]
        write_file(given.out / f"{name}.json", json_bytes(network.model_dump(mode="json")))
        models: dict[str, Callable[[np.ndarray], np.ndarray]] = {
            "network": network.predict,
            "regression": LinearRegression().fit(learnt.to_numpy(), peaks).predict,
        }
        limit = LIMITS[target.removesuffix("_e")]
        for label, predict in models.items():
            predicted = pd.Series(predict(inputs[~early].to_numpy()), rows.index[~early])
            table[target, label] = scores(predicted, rows[target][~early], alarm, limit)
    print(pd.DataFrame(table).T.to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
