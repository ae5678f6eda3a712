"""The ammonium that a design must keep within its limit."""

import numpy as np
import pandas as pd

from ident.advise.design.forecast import Forecast, Inputs
from plant.bsm1.simulator import Simulator
from plant.influent.record import SAMPLES_PER_DAY, Influent


def on_full_plant(influent: Influent, inputs: Inputs) -> np.ndarray:
    """The full BSM1's effluent ammonium at each sample."""
    handles = {name: values[:-1] for name, values in inputs.items()}
    return Simulator(influent).run(influent.days, **handles)["S_NH_e"].to_numpy()


class Effluent:
    """The model's ammonium in the last tank, which the settler can only smooth.

    An uncalibrated model is too far off for that, so there the full BSM1 says what leaves it.
    The limit applies to the mean over the last `average_hours`, from day `begin` on.
    """

    def __init__(self, forecast: Forecast, average_hours: float, begin: float) -> None:
        subject, outlook = forecast.subject, forecast.outlook
        self._forecast, self._counted = forecast, outlook.time >= begin
        self._window = max(round(average_hours / 24 * SAMPLES_PER_DAY), 1)
        self._influent = None if subject.calibrated else outlook.influent
        self.state = f"S_NH_{len(subject.plant.tanks)}"
        self.is_modelled = self._influent is None
        what = f"the model's {self.state}" if self.is_modelled else "BSM1's effluent ammonium"
        self.name = f"the {average_hours:g}-hour mean of {what}" if average_hours else what

    def _averaged(self, ammonium: np.ndarray) -> np.ndarray:
        padded = np.pad(ammonium, (self._window - 1, 0), mode="edge")  # the plant starts steady
        return pd.Series(padded).rolling(self._window).mean().to_numpy()[self._window - 1 :]

    def _unaveraged(self, inputs: Inputs) -> np.ndarray:
        if self._influent:
            return on_full_plant(self._influent, inputs)
        return self._forecast.concentrations(inputs, [self.state])[0, :, 0]

    def course(self, inputs: Inputs) -> np.ndarray:
        return self._averaged(self._unaveraged(inputs))

    def peak_of(self, ammonium: np.ndarray) -> float:
        """The highest value that counts; infinity if the simulation failed."""
        peak = float(self._averaged(ammonium)[self._counted].max())
        return np.inf if np.isnan(peak) else peak

    def peak(self, inputs: Inputs) -> float:
        return self.peak_of(self._unaveraged(inputs))
