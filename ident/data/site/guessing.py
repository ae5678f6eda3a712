"""Guessing from a column's name which signal it holds."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ident.tables import Column, Table
from plant.layout import MAX_TANKS

_INFLUENT = r"\b(in|inf|infl|influent|inlet|inflow|raw|zulauf)\b"
_NO_SIGNAL = r"\b(sp|setpoint|status|alarm|valve|pressure)\b"
# The first pattern that fits a column's name tells its kind.
_KINDS = (
    ("", _NO_SIGNAL),
    ("T", r"^t$|\btemp"),
    ("KLa", r"\bk ?la\b"),
    ("Q_air", r"\b(q?air|airflow|blower|luft|lucht)"),
    ("S_O", r"\b(do|o2|s o|oxygen)\b"),
    ("S_NO", r"\b(no3|nox|s no|nitrate?)\b"),
    ("S_NH", r"\b(nh4|nh3|s nh|ammon\w*)\b"),
    ("Q_w", r"\b(q w|qw|was|wast\w*|surplus|excess)\b"),
    ("Q_r", r"\b(q r|qr|ras|return)\b"),
    ("Q_a", r"\b(q a|qa|ir|imlr|mlr|recirc\w*|recycle|internal)\b"),
    ("Q_in", rf"\b(q|flow)\b.*{_INFLUENT}|{_INFLUENT}.*\b(q|flow)\b|\binflow\b|^(q|qin|flow)$"),
)
_NO_FLOW = r"\b(ph|tss|vss|mlss|solids|orp|cod|bod|mg/l|g/m3|ppm)\b"
_EFFLUENT = r"\b(eff|effl|effluent|outlet)\b"
_AIR_UNIT = re.compile(r"(?<![a-z])(?:[sai]?cf[mh]|[ns]m[3³])", re.IGNORECASE)
_TANK_NUMBER = r"\b(?:tank|zone|z|cell|reactor|stage|s o|s no|s nh|k ?la|q air) (\d+)\b"
_LANE_NUMBER = r"\b(?:lane|line|train|street|plc|scada|wwscada|srv) \d+\b"
_PER_TANK = ("KLa", "Q_air", "S_O", "S_NO", "S_NH")


@dataclass(frozen=True, eq=False)
class Found:
    """A column, the words of its name, and the kind of signal they suggest, if any."""

    table: Table
    column: Column
    words: str
    kind: str
    number: int | None  # of its tank, perhaps


def _numbers(texts: Iterable[str]) -> list[int]:
    return [int(text) for text in texts if len(text) < 5 and 0 < int(text) <= MAX_TANKS]


def _number(words: str) -> int | None:
    named = _numbers(re.findall(_TANK_NUMBER, words))
    numbers = named or _numbers(re.findall(r"\b\d+\b", re.sub(_LANE_NUMBER, "", words)))
    return numbers[-1] if numbers else None


def _without_tag_numbers(found: Sequence[Found]) -> list[Found]:
    """A number counts tanks if the name says so, or if enough of the lower ones occur too."""
    placed = [one for one in found if one.kind in _PER_TANK and one.number]
    named = [one.number or 0 for one in placed if re.search(_TANK_NUMBER, one.words)]
    numbers = sorted({one.number or 0 for one in placed})
    dense = [number for rank, number in enumerate(numbers, 1) if number <= 2 * rank + 1]
    most = max([*named, *dense], default=0)
    return [replace(one, number=None) if (one.number or 0) > most else one for one in found]


def _classify(table: Table, column: Column) -> Found:
    name = re.sub(r"[\[(].*", "", column.name)
    name = re.sub(r"(?i)(?<![a-z])[ns]?m[3³].*", "", name)  # the 3 of m3/h is no tank's
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower()
    name = re.sub(r"(no3|nh4|nh3|\bo2)|(?<=[a-z])(\d+)", lambda m: f" {m[0]} ", name)
    words = " ".join(re.findall(r"[^\W_]+", name))
    kind = next((kind for kind, pattern in _KINDS if re.search(pattern, words)), "")
    in_air_unit = _AIR_UNIT.search(f"{column.name} {column.unit}")
    if in_air_unit and not re.search(_NO_SIGNAL, words) and not re.search(r"gas\b", words):
        kind = "Q_air"
    if kind.startswith("Q_") and re.search(
        _NO_FLOW, f"{words} {column.name} {column.unit}".lower()
    ):
        kind = ""
    upstream = re.search(_INFLUENT, words) or "influent" in table.path.stem.lower()
    if kind in ("S_O", "S_NO", "S_NH") and upstream:
        kind = "S_NH_in" if kind == "S_NH" else ""
    if kind not in ("S_NO", "S_NH") and re.search(_EFFLUENT, words):
        kind = ""
    return Found(table, column, words, kind if column.values.notna().any() else "", _number(words))


def columns_of(tables: Sequence[Table]) -> list[Found]:
    """Each column name once, as successive exports repeat them."""
    found: dict[str, Found] = {}
    for table in tables:
        for column in table.columns:
            found.setdefault(column.name, _classify(table, column))
    return list(found.values())


def assign(found: Sequence[Found]) -> tuple[int, dict[str, Found]]:
    """The number of tanks, and a column for each signal."""
    # An effluent analyser stands in for the last tank only if that has no probe of its own.
    found = sorted(found, key=lambda one: bool(re.search(_EFFLUENT, one.words)))
    found = _without_tag_numbers(found)
    groups = {kind: [f for f in found if f.kind == kind] for kind in _PER_TANK}
    aerated = max(len(groups[kind]) for kind in ("KLa", "Q_air", "S_O"))
    highest = max((f.number or 0 for group in groups.values() for f in group), default=0)
    count = min(highest if highest >= max(aerated, 1) else aerated + 1, MAX_TANKS)
    signals: dict[str, Found] = {}
    for one in found:
        if one.kind and one.kind not in _PER_TANK:
            signals.setdefault(one.kind, one)
    for kind, group in groups.items():
        # Oxygen probes and air lines are often counted from the first aerated tank.
        numbers = [one.number for one in group]
        counted = kind in ("KLa", "Q_air", "S_O") and (None in numbers or 1 in numbers)
        if None not in numbers or counted:
            group = sorted(group, key=lambda one: one.number or 0)
        for index, one in enumerate(group[:count]):
            if counted:
                tank = count - len(group[:count]) + index + 1
            else:
                tank = one.number or (1 if "anox" in one.words else count)
            signals.setdefault(f"{kind}_{min(tank, count)}", one)
    for tank in range(1, count + 1):
        if f"KLa_{tank}" in signals:
            signals.pop(f"Q_air_{tank}", None)
    if count == 1:
        signals.pop("Q_a", None)
    return count, signals
