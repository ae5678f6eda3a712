"""A closed loop's page: the controller beside PI, and beside itself on the uncalibrated model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ident.calibrate.calibration import Calibration
from ident.control.closed_loop import ClosedLoop, usual_days
from ident.control.plants.bench import Trial, parts_of
from ident.report.page import render
from ident.report.tables import number
from ident.support.files import Files, csv_bytes, json_bytes, long_csv_bytes
from plant.bsm1.indexing import HANDLES
from plant.bsm1.indices import LIMITS
from plant.layout import unit_of

FILES = ("trajectory.csv", "benchmark.json", "report.html", "figures/")

_INDICES = {
    "EQI": "effluent quality index, kg pollution units/d",
    "OCI": "overall cost index: all energy, sludge and carbon",
    "CI": "energy of tank 5's air and of the recycle, kWh/d",
    "S_NH_e": "effluent ammonium, g N/m³",
    "N_tot_e": "effluent total nitrogen, g N/m³",
    "S_NH_violation_days": f"days with ammonium over {LIMITS['S_NH']:g}",
    "N_tot_violation_days": f"days with total nitrogen over {LIMITS['N_tot']:g}",
}
_FURTHER = {
    "AE_5": "aeration energy of tank 5, kWh/d",
    "PE_Qa": "pumping energy of the internal recycle, kWh/d",
    "S_NO_e": "effluent nitrate, g N/m³",
    "S_NH_e_95": "95th percentile of effluent ammonium, g N/m³",
    "N_tot_e_95": "95th percentile of effluent total nitrogen, g N/m³",
    "AE": "aeration energy, kWh/d",
    "PE": "pumping energy, kWh/d",
    "SP": "sludge produced, kg/d",
    "EC": "carbon dosed, kg COD/d",
}
_FIGURES = {
    "effluent": ("Q_in", "S_NH_e", "N_tot_e"),
    "tanks": ("S_NO_2", "S_O_5", "S_NO_5", "S_NH_5"),
}
_EVEN = 0.05  # %; a smaller difference rounds to nothing


class Row(NamedTuple):
    name: str
    meaning: str
    values: list[str]
    headline: bool


def _usual(loop: ClosedLoop) -> str:
    return "constant inputs" if loop.file.benchmark == "separator" else "pi"


def _trials(loop: ClosedLoop) -> dict[str, ClosedLoop | Trial]:
    nominal = {} if loop.nominal is None else {"uncalibrated": loop.nominal}
    return {loop.controller: loop, **nominal, _usual(loop): loop.pi}


def index_table(loop: ClosedLoop) -> tuple[list[str], list[Row]]:
    """The columns' headings, and a row an index."""
    trials = _trials(loop)

    def cells(name: str) -> list[str]:
        values = [trial.results[name] for trial in trials.values()]
        return [f"{value:,.{0 if max(values) >= 100 else 2}f}" for value in values]

    meanings = _INDICES | _FURTHER
    return list(trials), [Row(n, text, cells(n), n in _INDICES) for n, text in meanings.items()]


def _against(own: dict[str, Any], other: dict[str, Any]) -> str:
    def change(name: str) -> str:
        percent = 100 * (own[name] / other[name] - 1)
        if abs(percent) < _EVEN:
            return f"{name} is the same"
        return f"{name} is {abs(percent):.1f} % {'lower' if percent < 0 else 'higher'}"

    return f"{change('EQI')}, {change('OCI')} and {change('CI')}"


def findings(loop: ClosedLoop) -> list[str]:
    """The outcome in a few sentences."""
    own = loop.results
    lines = [f"EQI is {own['EQI']:,.0f}, OCI {own['OCI']:,.0f} and CI {own['CI']:,.0f}."]
    if loop.results is not loop.pi.results:
        usual = _usual(loop).replace("pi", "PI")
        lines = [f"Against {usual}, {_against(own, loop.pi.results)}. Lower is better for all."]
    if loop.nominal is not None:
        lines.append(f"Against the uncalibrated model, {_against(own, loop.nominal.results)}.")
    if own["solves"]:
        held = "; each held the last input" if own["failed_solves"] else ""
        lines.append(
            f"{own['failed_solves']:,} of {own['solves']:,} solves failed{held}. "
            f"The median solve took {number(own['solve_ms_median'], 2)} ms."
        )
    if not loop.is_standard:
        usual_length = usual_days(loop.file.benchmark)
        lines.append(
            f"The benchmark runs for {usual_length:g} days, so its figures do not compare."
        )
    return [*lines, *loop.notes]


def _marks(loop: ClosedLoop) -> dict[str, dict[str, Sequence[float]]]:
    """The levels drawn in each signal's panel."""
    limits, setpoints = ({**loop.law.marks.get(kind, {})} for kind in ("limit", "set-point"))
    if loop.file.default_loops:
        usual = parts_of(loop.file.benchmark)[0].facts.setpoints
        setpoints |= {name.removesuffix("_setpoint"): [level] for name, level in usual.items()}
    limits |= {f"{name}_e": [limit] for name, limit in LIMITS.items()}
    return {"limit": limits, "set-point": setpoints}


def _moved(loop: ClosedLoop) -> tuple[str, ...]:
    """The handles that this controller or PI moves."""
    frames = (loop.trajectory, loop.pi.trajectory)
    return tuple(name for name in HANDLES if any(frame[name].nunique() > 1 for frame in frames))


def _figure(loop: ClosedLoop, names: tuple[str, ...]) -> bytes:
    from ident.report import style  # Matplotlib writes a font cache on import

    looks = {"uncalibrated": (style.OTHER, 0.7, 3), _usual(loop): ("#8892a0", 0.7, 2)}
    looks[loop.controller] = (style.MODEL, 1.0, 4)
    trials = {name: trial.trajectory for name, trial in _trials(loop).items()}
    scored = loop.trajectory["time"] >= loop.scored_from
    time = loop.trajectory["time"][scored]
    with style.theme():
        figure, panels = style.panels(len(names), height=1.7, sharex=True)
        for axes, name in zip(panels[:, 0], names, strict=True):
            for label, trajectory in trials.items():
                color, width, layer = (style.MEASURED, 1.0, 2) if name == "Q_in" else looks[label]
                values, label = trajectory[name][scored], "" if name == "Q_in" else label
                style.line(axes, time, values, color, linewidth=width, zorder=layer, label=label)
            for kind, levels in _marks(loop).items():
                color = style.FLAG if kind == "limit" else style.MEASURED
                for level in levels.get(name, ()):
                    axes.axhline(level, color=color, linewidth=0.8, linestyle="--", label=kind)
            axes.set_ylabel(f"{name}\n{'g N/m³' if name.endswith('_e') else unit_of(name)}")
        style.time_axis(panels[-1, 0], time)
        entries = {a.get_label(): a for axes in panels[:, 0] for a in axes.lines}
        entries = {label: line for label, line in entries.items() if not label.startswith("_")}
        figure.legend(entries.values(), entries, loc="outside upper right", ncols=len(entries))
        figure.align_ylabels()
        return style.png(figure)


def _page(loop: ClosedLoop, calibration: Calibration | None, command: str) -> dict[str, bytes]:
    headings, rows = index_table(loop)
    panels = _FIGURES | {"handles": _moved(loop) or ("KLa_5", "Q_a")}
    published = loop.file.published
    return render(
        "control.html",
        {f"control-{name}": _figure(loop, signals) for name, signals in panels.items()},
        run=loop,
        calibration=calibration if loop.law.uses_model else None,
        findings=findings(loop),
        headings=headings,
        rows=rows,
        solved={n: t.results for n, t in _trials(loop).items() if t.results["solves"]},
        published=published.results.get(loop.weather) if published and loop.is_standard else None,
        command=command,
    )


def closed_loop_files(loop: ClosedLoop, calibration: Calibration | None, command: str) -> Files:
    about = {"influent": loop.influent, "control": loop.controller, "seed": loop.seed}
    about |= {
        "weather": loop.weather,
        "days": loop.days,
        "model": calibration and calibration.model,
    }
    about |= loop.file.model_dump(include={"benchmark", "sensors", "protocol"})
    beside = {"pi": loop.pi.results, "nominal": loop.nominal and loop.nominal.results}
    written = long_csv_bytes if loop.file.benchmark == "bsm2" else csv_bytes
    return {
        "trajectory.csv": written(loop.trajectory),
        "benchmark.json": json_bytes(loop.results | about | beside),
        **_page(loop, calibration, command),
    }
