"""A record as the kernel takes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ident.data.dataset import Dataset
from ident.models.record import Record, means, record_of, starting_signals
from plant.errors import InputError
from plant.layout import NEEDED_INFLUENT, Plant
from plant.reduced.forcing import Composition, Drive, drive


@dataclass(frozen=True, eq=False)
class DrivenRecord(Record):
    """With a drive for each run."""

    drives: tuple[Drive, ...]


def completed(plant: Plant, datasets: Sequence[Dataset]) -> tuple[Plant, dict[str, float]]:
    """The plant with the influent means it lacks taken from the data, and its operating point."""
    if not plant.tanks:
        raise InputError(
            f"{plant.name}: it has no [[tanks]], which an activated-sludge model needs. Describe "
            "them, or use --model state-space."
        )
    frame = pd.concat([dataset.frame for dataset in datasets], ignore_index=True)
    signals = [name for name in plant.signals if name in frame and frame[name].notna().any()]
    usual = {**plant.constants, **means(frame, signals)}
    seen = {n.removesuffix("_in"): v for n, v in usual.items() if n.endswith("_in")}
    influent = seen | dict(plant.influent)
    if missing := [name for name in NEEDED_INFLUENT if name not in influent]:
        raise InputError(
            f"{plant.name}, influent: its mean {', '.join(missing)} is not known. Give COD and "
            "TKN, or the fractions, under [influent]; or map a column to each."
        )
    return replace(plant, influent=influent), starting_signals(plant, usual, at_nominal=True)


def prepare(
    dataset: Dataset,
    plant: Plant,
    composition: Composition,
    warm_up: float | None,
    known_share: float = 1.0,
    clock: np.ndarray | None = None,
    highest: Mapping[str, float] | None = None,
) -> DrivenRecord:
    """As `record_of`. `clock` places the rows in the week, and `highest` has the upper bounds of
    fitted constants."""
    record = record_of(dataset, plant, warm_up, known_share)
    clock, drives = dataset.week_clock() if clock is None else clock, []
    for run, start in zip(record.runs, record.starts, strict=True):
        local = np.interp(run.time, dataset.time, clock)
        try:
            drives.append(drive(plant, run.time, run.signals, start, composition, local, highest))
        except InputError as error:
            raise InputError(f"{dataset.label}, {error}") from None
    notes = list(record.notes)
    if "S_NH_in" not in {*record.runs[0].signals, *plant.constants} and not plant.flow_pattern:
        mixed = f", mixed in {24 * plant.storage:.3g} h of storage" if plant.storage else ""
        notes.append(f"There is no S_NH_in, so the influent's load is taken as constant{mixed}.")
    return DrivenRecord(**vars(replace(record, notes=tuple(notes))), drives=tuple(drives))
