"""The upper levels' trade-off between EQI and OCI in dry weather, beside Santín's tables.

It writes trade-offs.csv and trade-offs.png, and prints how near each curve comes to the two
tunings that tables 4.4 and 4.7 of Santín (2015) give for it.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ident
from ident.report import style


class Sweep(NamedTuple):
    """`table` makes the upper law's settings from a tuning. `published` has (EQI, OCI) of the
    thesis's lowest EQI and lowest OCI."""

    table: Callable[..., dict[str, Any]]
    tunings: list[tuple[float, float]]
    published: list[tuple[float, float]]


def _mpc(setpoint: float, most: float) -> dict[str, Any]:
    return {
        "measured": {"S_NH_5": {"setpoint": setpoint}},
        "sets": {"S_O_5_setpoint": {"limits": [0.2, most]}},
    }


def _affine(k: float, most: float) -> dict[str, Any]:
    return {"zero": k, "limits": [0, most]}


def _fuzzy(least: float, most: float) -> dict[str, Any]:
    return {"output": [least, most]}


SWEEPS = {
    "cascade-mpc": Sweep(
        _mpc,
        [(1.2, 3), (1.5, 2.75), (1.5, 2), (1.75, 1.5), (2.5, 1.25)],
        [(5936, 16383), (6045, 16249)],
    ),
    "affine": Sweep(
        _affine,
        [(0.3, 4), (0.59, 3.41), (0.8, 2.5), (1, 1.8), (1.23, 1.27), (1.5, 1)],
        [(5901, 16382), (6048, 16197)],
    ),
    "fuzzy": Sweep(
        _fuzzy,
        [(-0.7, 5.2), (-0.6, 4.4), (-0.4, 3.2), (-0.25, 2.2), (-0.15, 1.5)],
        [(5901, 16383), (6048, 16198)],
    ),
    "affine-3": Sweep(
        _affine,
        [(-0.4, 4.5), (-0.08, 4.5), (0.4, 3.5), (0.8, 2.5), (1.1, 2), (1.37, 2)],
        [(5808, 16382), (6047, 15780)],
    ),
    "fuzzy-3": Sweep(
        _fuzzy,
        [(-0.5, 6.5), (-0.5, 5.5), (-0.5, 4), (-0.3, 2.75), (-0.25, 2.3), (-0.2, 2)],
        [(5804, 16378), (6037, 15744)],
    ),
}


def curve(name: str, influent: Path | None) -> pd.DataFrame:
    rows = []
    for tuning in SWEEPS[name].tunings:
        changes = {"laws": {"ammonium": SWEEPS[name].table(*tuning)}}
        found = ident.close_loop(None, name, "dry", influent=influent, changes=changes).results
        rows.append((name, *tuning, found["EQI"], found["OCI"]))
    return pd.DataFrame(rows, columns=["controller", "first", "second", "EQI", "OCI"])


def distance(points: pd.DataFrame, published: tuple[float, float]) -> float:
    """The least, along the curve, of the larger of the two indices' relative differences."""
    along = np.linspace(0, len(points) - 1, 1000)
    line = [np.interp(along, range(len(points)), points[index]) for index in ("EQI", "OCI")]
    return float(np.abs(np.transpose(line) / published - 1).max(axis=1).min())


def figure(curves: dict[str, pd.DataFrame], pi: dict[str, Any]) -> bytes:
    from matplotlib.figure import Figure

    with style.theme():
        drawn = Figure(figsize=(8, 5), layout="constrained")
        axes = drawn.subplots()
        for name, points in curves.items():
            (line,) = axes.plot(points["OCI"], points["EQI"], ".-", label=name)
            EQI, OCI = np.transpose(SWEEPS[name].published)
            axes.plot(OCI, EQI, "o", color=line.get_color(), fillstyle="none", markersize=9)
        axes.plot([], [], "ko", fillstyle="none", label="Santín (2015)")
        axes.plot(pi["OCI"], pi["EQI"], "ks", label="default PI")
        axes.set(xlabel="OCI", ylabel="EQI, kg pollution units/d")
        axes.legend()
        return style.png(drawn)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--influent", type=Path, help="the folder of BSM1's official files")
    parser.add_argument("--out", type=Path, default=Path("trade-offs"))
    given = parser.parse_args()
    curves = {name: curve(name, given.influent) for name in SWEEPS}
    pi = ident.close_loop(None, "pi", "dry", influent=given.influent, sensors="ideal").results
    given.out.mkdir(parents=True, exist_ok=True)
    pd.concat(curves.values()).to_csv(given.out / "trade-offs.csv", index=False)
    (given.out / "trade-offs.png").write_bytes(figure(curves, pi))
    for name, points in curves.items():
        for EQI, OCI in SWEEPS[name].published:
            print(f"{name}: {100 * distance(points, (EQI, OCI)):.2f} % from {EQI} / {OCI}")


if __name__ == "__main__":
    main()
