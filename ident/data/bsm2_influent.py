"""Influent for BSM2: from the official file, a user's own, or the generator."""

from dataclasses import replace
from pathlib import Path

from ident.data.influent_files import read_influent
from plant.bsm2.influent import seasonal_influent
from plant.errors import InputError
from plant.influent.record import Influent


def _file_in(folder: Path) -> Path:
    matches = sorted(path for path in folder.iterdir() if "dyninfluent" in path.name.lower())
    if len(matches) != 1:
        raise InputError(
            f'{folder}: {len(matches) or "no"} files there have "dyninfluent" in their names, as '
            "BSM2's official one has. Name the influent file itself."
        )
    return matches[0]


def bsm2_influent(path: Path | None, days: float, seed: int = 0) -> Influent:
    """`days` of a file, or of the official one in a folder; without either, synthetic ones."""
    if path is None:
        return seasonal_influent(days, seed)
    record = read_influent(_file_in(path) if path.is_dir() else path, benchmark="bsm2")
    if record.days < days - 1e-6:
        record = replace(record, name=f"{record.name}; its {record.days:.4g} days repeated")
    return record.repeated(days)
