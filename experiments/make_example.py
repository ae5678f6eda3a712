"""Write the two simulated exports in datasets/, as a historian would.

field/export.csv is the record of field.toml, from the full plant. example/export.csv comes from the
reduced model itself, with parameters off their nominal values, plus noise and sensor faults. That
one shows how files are read and cleaned, and says nothing of how well the model fits a plant.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import ident
import plant
from ident.models.sludge.record import completed, prepare
from ident.support.files import write_file
from plant.parameters import KINETIC
from plant.reduced.batch import BatchSimulator
from plant.reduced.model import converged_readings

DATASETS = Path(__file__).parent.parent / "datasets"
FOLDER = DATASETS / "example"
DAYS, ROWS_A_DAY = 21, 144
TRUE = {row.name: row.nominal for row in KINETIC}
TRUE |= {
    "mu_A": 0.62,
    "K_OA": 0.55,
    "b_H": 0.24,
    "alpha_3": 0.03,
    "air_gain_2": 7.0,
    "air_gain_3": 4.0,
}
NOISE = {"S_NO_1": 0.12, "S_O_2": 0.06, "S_O_3": 0.06, "S_NH_3": 0.15}  # g/m³
# Each signal's unit in the export, its size in canonical units, and the decimals logged.
LOGGED = {
    "Q_in": ("l/s", 86.4, 1),
    "S_NH_in": ("mg/l", 1, 1),
    "T": ("°C", 1, 1),
    "Q_a": ("m³/h", 24, 0),
    **{f"Q_air_{k}": ("Nm³/h", 24, 0) for k in range(2, 6)},
}
SENSOR = ("mg/l", 1, 2)


def signals(rng: np.random.Generator) -> pd.DataFrame:
    time = np.arange(DAYS * ROWS_A_DAY + 1) / ROWS_A_DAY
    influent = plant.synthetic_influent("rain", DAYS, seed=3).to_frame()

    def stepped(low: float, high: float, hours: int) -> np.ndarray:
        slot = np.arange(len(time)) * 24 // (ROWS_A_DAY * hours)
        return 24 * rng.uniform(low, high, slot[-1] + 1).round(-1)[slot]

    return pd.DataFrame(
        {
            "time": time,
            "Q_in": 0.45 * np.interp(time, influent["time"], influent["Q"]),
            "S_NH_in": 1.1 * np.interp(time, influent["time"], influent["S_NH"]),
            "T": 13 + 3 * time / DAYS + 0.4 * np.sin(2 * np.pi * (time - 0.4)),
            "Q_a": stepped(600, 1500, 30),
            "Q_air_2": stepped(1250, 2100, 14),
            "Q_air_3": stepped(700, 1700, 18),
        }
    )


def write_export(folder: Path, frame: pd.DataFrame, step: str) -> None:
    """The description's signals under its tags, from a Monday on."""
    description = ident.Description.load(folder / "plant.toml")
    moments = pd.date_range("2025-04-07", periods=len(frame), freq=step)
    columns = [["Time", "", *moments.strftime("%d.%m.%Y %H:%M")]]
    for name, signal in description.reading.signals.items():
        unit, size, decimals = LOGGED.get(name, SENSOR)
        cells = (f"{value:.{decimals}f}".replace(".", ",") for value in frame[name] / size)
        columns.append([signal.column, unit, *("Bad" if cell == "nan" else cell for cell in cells)])
    title = f"{description.plant.name} - trend export (simulated)"
    lines = [title, *map(";".join, zip(*columns, strict=True)), ""]
    write_file(folder / "export.csv", "\n".join(lines).encode("utf-8-sig"))


def from_the_model() -> pd.DataFrame:
    rng = np.random.default_rng(1)
    description = ident.Description.load(FOLDER / "plant.toml")
    frame = signals(rng)
    dataset = ident.Dataset(frame)
    works = completed(description.plant, [dataset])[0]
    swarm = BatchSimulator(works, prepare(dataset, works, "scaled", 0.0).drives, list(NOISE))
    true = converged_readings(swarm, TRUE)
    frame[list(NOISE)] = (true + rng.normal(0, list(NOISE.values()), true.shape)).clip(0.01)

    frame.loc[rng.choice(len(frame), 12), "S_NH_3"] += 15  # spikes
    frame.loc[1200:1270, "S_NO_1"] = frame.loc[1200, "S_NO_1"]  # a frozen probe
    frame.loc[[700, 701, 2100], "S_O_2"] = 0.0  # dropouts
    frame.loc[1800:1850, "S_O_3"] = np.nan  # a probe out for cleaning
    frame.loc[400:403, "Q_in"] = np.nan
    return frame


def main() -> None:
    write_export(FOLDER, from_the_model(), "10min")
    field = ident.generate(ident.Recipe.load(Path(__file__).with_name("field.toml")))
    write_export(DATASETS / "field", field.frame, "15min")


if __name__ == "__main__":
    main()
