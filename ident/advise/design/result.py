"""The outcome of a design."""

from dataclasses import dataclass

import pandas as pd

DESIGNED, DEFAULT, UNEXCITED = "designed", "default excitation", "no excitation"
LOGGED = "logged inputs"  # a replay of the data, in which the inputs move


def compared(usual: str) -> dict[str, str]:
    """The trials that are shown side by side, each with the ending of its columns."""
    return {DESIGNED: "designed", DEFAULT: "default", usual: "usual"}


@dataclass(frozen=True, eq=False)
class Design:
    """The best schedule, the rankings and the model's forecast, as in the files of these names.

    `max_ammonium` is the limit that was applied, and `summary` says the outcome in sentences.
    `recipe` is the TOML that tries the schedule on the full BSM1; for other plants it is empty.
    Where it reads `influent.csv`, `influent` is that table. `usual` names the row of
    `excitations` that stands for usual operation.
    """

    schedule: pd.DataFrame
    excitations: pd.DataFrame
    sensors: pd.DataFrame
    precision: pd.DataFrame
    forecast: pd.DataFrame
    max_ammonium: float
    summary: tuple[str, ...]
    assumptions: dict[str, str]
    notes: tuple[str, ...]
    recipe: str
    usual: str = UNEXCITED
    influent: pd.DataFrame | None = None
