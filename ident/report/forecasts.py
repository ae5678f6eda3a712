"""Figures of the forecast's skill and of the model's step responses. Each returns a PNG."""

import math
from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes

from ident.assess.responses import HOURS, STEP, Responses
from ident.report import style
from ident.report.labels import Label
from ident.report.style import FORECAST, MEASURED, OTHER

_METHODS = {
    "forecast": ("forecast", FORECAST, "-"),
    "regression": ("regression", OTHER, "--"),
    "persistence": ("persistence", MEASURED, ":"),
    "yesterday": ("yesterday's reading", "#2e7d32", "-."),
}
_TICKS = {0.25: "¼", 0.5: "½", 1: "1", 2: "2", 4: "4", 8: "8", 24: "24"}
_LOWEST = -0.25  # of R²; what is lower is as useless


def _lead_axes(axes: Axes) -> None:
    axes.set(xscale="log", xlim=(0.2, 30), ylim=(_LOWEST, 1.03), xlabel="hours ahead")
    axes.set_xticks(list(_TICKS), list(_TICKS.values()))
    axes.set_yticks([0, 0.5, 1])
    axes.minorticks_off()


def skill(table: pd.DataFrame, labels: Mapping[str, Label]) -> bytes:
    """R² against the lead, for each sensor and for their mean. `table` is like skill.csv."""
    columns = [f"r2_{method}" for method in _METHODS]
    curves = {"mean": table[table["in_mean"]].groupby("hours")[columns].mean()}
    for name, rows in table.groupby("variable", sort=False):
        curves[style.short(labels[name].heading, 32)] = rows.groupby("hours")[columns].mean()
    across = 3 if len(curves) in (5, 6, 9) else 4
    figure, grid = style.grid(
        math.ceil(len(curves) / across), across, 1.5, (0.7, 0.15, 0.55, 0.5), (0.45, 0.8)
    )
    for axes, (title, curve) in zip(grid.flat, curves.items(), strict=False):
        for method, (label, color, dashes) in _METHODS.items():
            axes.plot(curve[f"r2_{method}"], dashes, color=color, marker=".", label=label)
        axes.set_title(title)
        _lead_axes(axes)
    for axes in grid[:, 0]:
        axes.set_ylabel("R²")
    for unused in grid.flat[len(curves) :]:
        unused.set_visible(False)
    style.legend(figure, grid.flat[:1])
    return style.png(figure)


def skill_of_models(tables: Mapping[str, pd.DataFrame], colors: Mapping[str, str]) -> bytes:
    """Each model's mean R² against the lead, and the regression's."""
    figure, grid = style.grid(1, 1, 2.2, (0.7, 0.15, 0.4, 0.5))
    curves = {
        name: table[table["in_mean"]].groupby("hours").mean(numeric_only=True)
        for name, table in tables.items()
    }
    for name, curve in curves.items():
        grid[0, 0].plot(
            curve["r2_forecast"], color=colors[name], marker=".", label=style.short(name, 24)
        )
    baseline = next(iter(curves.values()))["r2_regression"]
    grid[0, 0].plot(baseline, ":", color=MEASURED, marker=".", label="regression")
    _lead_axes(grid[0, 0])
    grid[0, 0].set_ylabel("mean R²")
    style.legend(figure, grid.flat)
    return style.png(figure)


def by_month(months: pd.DataFrame, means: pd.DataFrame) -> bytes:
    """Mean R² by month, over the range of the sensors'. `months` is like months.csv."""
    figure, grid = style.grid(2, 1, 1.4, (0.7, 0.15, 0.55, 0.9), (0.0, 0.45))
    places = list(range(len(means)))
    by = "by days of the record" if "days " in means.index[0] else "by month"
    looks = (("r2_forecast", f"Forecast, {by}", FORECAST), ("r2", f"Free run, {by}", style.MODEL))
    for axes, (score, title, color) in zip(grid[:, 0], looks, strict=True):
        sensors = months[months["in_mean"]].groupby("month", sort=False)[score]
        shown, worn = means[score].clip(_LOWEST + 0.04), means[f"worn_{score}"]
        band = {"color": color, "alpha": 0.15, "linewidth": 0}
        axes.fill_between(
            places, sensors.min(), sensors.max(), label="range of the sensors", **band
        )
        axes.plot(places, shown, color=color, marker=".", label="mean")
        axes.plot(places, shown.where(worn), "x", color="black", label="worn")
        fitted = shown.where(means["fitted"])
        axes.plot(places, fitted, "o", color="black", fillstyle="none", label="fitted")
        axes.set(title=title, ylabel="R²", ylim=(_LOWEST, 1.05), yticks=[0, 0.5, 1], xticks=[])
    every = math.ceil(len(means) / 24)
    names = [style.short(name.rpartition("days ")[2], 12) for name in means.index[::every]]
    grid[-1, 0].set_xticks(places[::every], names, rotation=45, ha="right")
    grid[-1, 0].xaxis.grid(False)
    style.legend(figure, grid.flat[:1])
    return style.png(figure)


def step_responses(
    models: Mapping[str, Responses], labels: Mapping[str, Label], colors: Mapping[str, str]
) -> bytes:
    """A row a sensor and a column an input. Each row is one set of axes, which draws faster."""
    tables = [(n, table) for own in models.values() for n, table in own.changes.items()]
    inputs = list(dict.fromkeys(name for name, _ in tables))
    sensors = list(dict.fromkeys(sensor for _, table in tables for sensor in table))
    figure, grid = style.grid(
        len(sensors), 1, 0.85, (1.05, 0.15, 0.5 + 0.3 * (len(models) > 1), 0.5)
    )
    pitch = 1.15 * HOURS
    for axes, sensor in zip(grid[:, 0], sensors, strict=True):
        label = labels[sensor].of_differences()
        for column, name in enumerate(inputs):
            left = column * pitch
            axes.plot([left, left + HOURS], [0, 0], color=MEASURED, linewidth=0.6)
            for model, responses in models.items():
                if (change := responses.changes.get(name, {}).get(sensor)) is not None:
                    look = {
                        "color": colors[model],
                        "linewidth": 1.4,
                        "label": style.short(model, 24),
                    }
                    axes.plot(left + change.index, label.shown(change), **look)
            if column:
                axes.axvline(left - (pitch - HOURS) / 2, color="#aab3bd", linewidth=0.8)
        axes.set(xlim=(-2, len(inputs) * pitch - 2), xticks=[])
        axes.set_ylabel(f"{sensor}\n{style.short(label.unit, 14)}")
    for column, name in enumerate(inputs):
        tag = style.short(labels[name].tag, 130 // len(inputs))
        grid[0, 0].text(
            column * pitch + HOURS / 2,
            1.05,
            f"{tag}\n{name} +{100 * STEP:g} %".strip(),
            ha="center",
            transform=grid[0, 0].get_xaxis_transform(),
        )
    hours = (0, HOURS // 2, HOURS) if len(inputs) < 9 else (HOURS,)
    ticks = {column * pitch + hour: hour for column in range(len(inputs)) for hour in hours}
    grid[-1, 0].set_xticks(list(ticks), [str(hour) for hour in ticks.values()])
    grid[-1, 0].xaxis.grid(False)
    grid[-1, 0].set_xlabel("hours after the step")
    if len(models) > 1:
        style.legend(figure, grid[:, 0])
    return style.png(figure)
