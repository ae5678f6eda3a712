"""Stand-ins under each way of running them, and what each costs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ident.advise.baselines import baselines
from ident.calibrate.calibration import Calibration
from ident.control.controller import Context, Controller, Solve
from ident.control.mpc.problem import effluent_of, usual_flow
from ident.control.operation import (
    NITROGEN,
    Handle,
    Nitrogen,
    Operation,
    energy_of,
    handles_of,
    is_air,
    usual_limits,
)
from ident.control.plants.replay import Replay
from ident.control.plants.stand_in import StandIn
from ident.control.settings import ControllerFile
from ident.models.fitted import Fitted
from ident.support.progress import Listener
from plant.errors import ComputationError

LOGGED, AERATION = "logged", "aeration"
RUNS_AWAY = "The model runs away under these inputs. Change them less."
SETTLING_DAYS = 2.0  # in which the estimator and the prices find the plant; they are not scored
_USUALLY = 95  # %; by default, a limit is what the logged operation kept for so much of the time


@dataclass(frozen=True, eq=False)
class Run:
    """The trajectory has the signals, the sensors, the effluent's nitrogen, and energy in kWh/d."""

    trajectory: pd.DataFrame
    figures: dict[str, float]
    solves: Sequence[Solve] = ()


def energies(
    frame: pd.DataFrame, calibration: Fitted, operation: Operation
) -> dict[str, pd.Series]:
    """Of all aeration, and of the pumps whose signals the model has, in kWh/d."""
    plant = calibration.plant
    frame = frame.assign(
        **{n: v for n, v in plant.constants.items() if is_air(n) and n not in frame}
    )
    names = [name for name in frame if is_air(name) or name in plant.inputs]
    known = {name: energy_of(name, plant, operation.prices) for name in names}
    parts = {name: frame[name] * energy for name, energy in known.items() if energy}
    nothing = pd.Series(0.0, frame.index)
    return {
        AERATION: sum((own for name, own in parts.items() if is_air(name)), nothing),
        "pumping": sum((own for name, own in parts.items() if not is_air(name)), nothing),
    }


def figures_of(frame: pd.DataFrame, operation: Operation) -> dict[str, float]:
    """Of a trajectory's scored rows. Concentrations are weighted by the flow."""
    rows = frame[frame["time"] >= frame["time"].iloc[0] + SETTLING_DAYS - 1e-6].iloc[:-1]
    energy, hours = rows["aeration"] + rows["pumping"], (24 * rows["clock"] + 0.01).astype(int) % 24
    found = {"aeration": rows["aeration"].mean(), "pumping": rows["pumping"].mean()}
    found |= {
        "energy": energy.mean(),
        "cost": (energy * np.array(operation.prices.hourly)[hours]).mean(),
    }
    for name in NITROGEN:
        found[name] = np.average(rows[name], weights=rows["flow"])
        if (limit := getattr(operation.limits, name)) is not None:
            found[f"{name}_over_limit"] = 100 * (rows[name] > limit).mean()
    return {name: float(value) for name, value in found.items()}


class Study:
    """`replay` is the stand-in's, and the controllers know only `calibration`.

    `file` has what the user's left out: the handles' limits, and the effluent's as it was logged.
    """

    def __init__(
        self,
        calibration: Calibration,
        replay: Replay,
        logged: tuple[pd.DataFrame, np.ndarray],
        file: ControllerFile,
    ) -> None:
        self._calibration, self._replay, self.file = calibration, replay, file
        self.effluent, self._weights, self._offsets = effluent_of(replay.system)
        self.system, layout = replay.system, calibration.plant
        self.handles: list[Handle] = handles_of(
            file, self.system, layout, usual_limits(calibration)
        )
        self._logged = self._trajectory(*logged)
        self.file = file.model_copy(update=self._as_logged(file))
        moved = (name for handle in self.handles for name in handle.inputs)
        self.context = Context(
            benchmark="",
            layout=layout,
            handles={name: float(self._logged[name].mean()) for name in moved},
            highest={handle.name: handle.upper for handle in self.handles},
            calibration=calibration,
            operation=self.file,
            first_clock=float(replay.clock[0]),
        )

    def _as_logged(self, file: ControllerFile) -> dict[str, Nitrogen]:
        """Unless the file says what the effluent may be or costs, it is to be no worse."""
        kinds = ("ammonium", "total") if self.effluent[1] else ("ammonium",)
        means, found = figures_of(self._logged, file), {}
        if file.limits == Nitrogen():
            highs = {name: np.percentile(self._logged[name], _USUALLY) for name in kinds}
            found["limits"] = Nitrogen(**{n: max(float(f"{v:.3g}"), 0.1) for n, v in highs.items()})
        priced = file.prices.ammonium is not None or file.prices.nitrate is not None
        if file.limits == file.means == Nitrogen() and not priced:
            found["means"] = Nitrogen(**{name: max(means[name], 0.01) for name in kinds})
        return found

    def _trajectory(self, frame: pd.DataFrame, x: np.ndarray) -> pd.DataFrame:
        if not np.isfinite(x).all():
            raise ComputationError(RUNS_AWAY)
        ammonium, nitrate = (self._weights @ x + self._offsets[:, None]).clip(0)
        return frame.assign(
            clock=self._replay.clock,
            flow=frame.get("Q_in", usual_flow(self._replay.system)),
            ammonium=ammonium,
            nitrate=nitrate if self.effluent[1] else np.nan,
            total=ammonium + nitrate if self.effluent[1] else np.nan,
            **energies(frame, self._calibration, self.file),
        )

    def scored(self, frame: pd.DataFrame, x: np.ndarray, solves: Sequence[Solve] = ()) -> Run:
        trajectory = self._trajectory(frame, x)
        return Run(trajectory, figures_of(trajectory, self.file), solves)


def compared(
    calibration: Calibration,
    replays: Sequence[Replay],
    file: ControllerFile,
    laws: Mapping[str, Callable[[Context], list[Controller]]],
    seed: int,
    progress: Listener,
) -> tuple[Study, list[dict[str, Run]]]:
    """The first stand-in's study; and each one's runs as logged, under PI loops, and under the
    `laws`. A stand-in has the same noise in all."""
    logged = StandIn(replays).run()
    studies = [Study(calibration, *own, file) for own in zip(replays, logged, strict=True)]
    found = [{LOGGED: study.scored(*run)} for study, run in zip(studies, logged, strict=True)]
    schemes = [
        baselines(replay, study.handles, study.context)
        | {name: build(replace(study.context, progress=progress)) for name, build in laws.items()}
        for replay, study in zip(replays, studies, strict=True)
    ]
    for title in dict.fromkeys(title for own in schemes for title in own):
        plant, handles = StandIn(replays), [study.context.handles for study in studies]
        controllers = plant.stacks([own.get(title, []) for own in schemes], handles)
        for k, run in enumerate(plant.run(controllers, seed, f"running {title}", progress)):
            if title in schemes[k]:
                found[k][title] = studies[k].scored(*run, controllers[k].solves)
    return studies[0], found
