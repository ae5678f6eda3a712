"""A description from the columns alone, for models that need no tanks."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ident.data.fit_settings import FitSettings
from ident.data.load import Options, Paths, open_files
from ident.data.site.description import FOR_PLANTS, Description
from ident.data.site.reading import Cleaning, Reading, Signal
from ident.support.schema import suggestion
from plant.errors import InputError
from plant.layout import Plant, Role, role_of

_PREFIXES: dict[Role, str] = {"input": "u", "disturbance": "d", "output": "y"}


def of_names(names: Iterable[str], title: str) -> Description:
    """Of those names that say what they are, like KLa_5, Q_in and S_NH_5."""
    columns = tuple(name for name in dict.fromkeys(names) if role_of(str(name)))
    if not {"input", "output"} <= {role_of(name) for name in columns}:
        raise InputError(
            f"{title}: its columns do not say which are inputs and which are sensors. Name them "
            "with --input and --output, or call them like KLa_5, Q_a and S_NH_5."
        )
    return Description(
        Plant(title, (), columns=columns), fit=FitSettings.model_validate(FOR_PLANTS)
    )


def name_for(column: str, role: Role, taken: Iterable[str] = ()) -> str:
    """The column's own if that says the same, or else one that any language takes."""
    if role_of(column) == role:
        return column
    plain = unicodedata.normalize("NFKD", column).encode("ascii", "ignore").decode()
    stem = "_".join([_PREFIXES[role], *(re.findall(r"[A-Za-z0-9]+", plain) or ["1"])])[:40]
    return next(n for n in (stem, *(f"{stem}_{k}" for k in range(2, 1000))) if n not in taken)


def of_files(paths: Paths, options: Options, roles: Mapping[Role, Sequence[str]]) -> Description:
    """The columns given a role are cleaned and resampled as a description's signals are. If none
    is given, the files have the model's own names, and are taken as they are."""
    files = open_files(paths, Reading().given(options))
    tables = [files.table(path) for path in files.paths]
    headers, title = [c.name for table in tables for c in table.columns], tables[0].path.stem
    if not any(roles.values()):
        return of_names((re.split(r"[\s(\[]", header.strip())[0] for header in headers), title)
    signals: dict[str, Signal] = {}
    steps = []
    for role, columns in roles.items():
        for column in columns:
            found = next((own for table in tables if (own := table.find(column))), None)
            if found is None:
                raise InputError(f'--{role}: no file has "{column}". {suggestion(column, headers)}')
            if any(signal.column == found.name for signal in signals.values()):
                raise InputError(f'--{role}: "{column}" is named twice. Give it one role.')
            signals[name_for(column, role, signals)] = Signal(column=found.name)
            spacing = found.values.dropna().index.to_series().diff().median()
            steps.append(
                spacing.total_seconds() / 60 if hasattr(spacing, "days") else 1440 * spacing
            )
    known = [step for step in steps if np.isfinite(step)] or [Cleaning().step_minutes]
    cleaning = Cleaning(step_minutes=float(np.clip(np.round(np.median(known), 3), 0.1, 120)))
    described = of_names(signals, title)
    return Description(described.plant, Reading(signals=signals, cleaning=cleaning), described.fit)
