"""Results as rows of text, for the page and the terminal alike."""

import math

from ident.data.site.assemble import SignalReport

SIGNAL_HEADINGS = ("signal", "source", "unit", "min", "max", "coverage", "dropped")


def number(value: float | None, digits: int = 3) -> str:
    """`digits` significant digits, without an exponent for large values."""
    if value is None or not math.isfinite(value):
        return "–"
    return f"{value:,.0f}" if 10**digits <= abs(value) + 0.5 < 1e12 else f"{value:.{digits}g}"


def signed(value: float) -> str:
    return f"+{number(value, 2)}" if value > 0 else number(value, 2)


def score(value: float | None) -> str:
    """Two decimals, as R² and MARE are read."""
    if value is None or not abs(value) < 100:
        return number(value)
    return f"{round(value, 2) + 0.0:.2f}"


def signal_row(report: SignalReport) -> tuple[str, ...]:
    converted = report.file_unit != report.unit
    dropped = [f"{count} {reason}" for reason, count in report.dropped.items()]
    dropped += [f"{report.filled} rows filled in"] if report.filled else []
    return (
        report.name,
        report.origin,
        f"{report.file_unit} → {report.unit}" if converted else report.unit,
        number(report.kept.min(), 4),
        number(report.kept.max(), 4),
        f"{math.floor(100 * report.coverage + 1e-9)} %",
        ", ".join(dropped),
    )
