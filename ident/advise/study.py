"""A replay under the user's terms, and what a run of it costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ident.advise.baselines import Cascade, Scheme, scheme_of
from ident.calibrate.calibration import Calibration
from ident.control.controller import Context, Solve
from ident.control.mpc.problem import USUAL_PRICES, effluent_of, last_of, usual_flow
from ident.control.operation import (
    NITROGEN,
    Handle,
    Nitrogen,
    Operation,
    energy_of,
    handles_of,
    is_air,
    is_setpoint,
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
_TOTAL_FOLLOWS = 0.15  # the power of the ammonium's level by which the aim for the total moves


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


def _scored(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame["time"] >= frame["time"].iloc[0] + SETTLING_DAYS - 1e-6].iloc[:-1]


def figures_of(frame: pd.DataFrame, operation: Operation) -> dict[str, float]:
    """Of a trajectory's scored rows. Concentrations are weighted by the flow, and a peak is
    their 95th percentile."""
    rows = _scored(frame)
    energy, hours = rows["aeration"] + rows["pumping"], (24 * rows["clock"] + 0.01).astype(int) % 24
    found = {"aeration": rows["aeration"].mean(), "pumping": rows["pumping"].mean()}
    found |= {
        "energy": energy.mean(),
        "cost": (energy * np.array(operation.prices.hourly)[hours]).mean(),
    }
    for name in NITROGEN:
        found[name] = np.average(rows[name], weights=rows["flow"])
        found[f"{name}_peak"] = np.percentile(rows[name], _USUALLY)
        if (limit := getattr(operation.limits, name)) is not None:
            found[f"{name}_over_limit"] = 100 * (rows[name] > limit).mean()
    return {name: float(value) for name, value in found.items()}


def _limits(calibration: Calibration, replay: Replay) -> dict[str, tuple[float, float]]:
    """The usual ones, widened to what this record has, so that none forces a change."""
    found = usual_limits(calibration)
    for name, logged in zip(replay.names, replay.loops.setpoints, strict=True):
        if name in found and name not in calibration.limits and found[name][0] < found[name][1]:
            low, high = np.percentile(logged, [50, 50] if is_setpoint(name) else [1, 99]).tolist()
            found[name] = (max(min(found[name][0], low), 0.0), max(found[name][1], high))
    return found


class Study:
    """`replay` is the stand-in's, and the controllers know only `calibration`.

    `file` has what the user's left out: the handles' limits, and the effluent's as it was logged.
    `clipped` has the share of the time for which a probe hid the effluent's ammonium or total.
    """

    def __init__(
        self,
        calibration: Calibration,
        replay: Replay,
        logged: tuple[pd.DataFrame, np.ndarray],
        file: ControllerFile,
    ) -> None:
        self._calibration, self.replay, self.file = calibration, replay, file
        self.effluent, self._weights, self._offsets = effluent_of(replay.system)
        self.system, layout = replay.system, calibration.plant
        self.handles: list[Handle] = handles_of(
            file, self.system, layout, _limits(calibration, replay)
        )
        ammonium, nitrate = (
            replay.clipped.get(last_of(self.system.outputs, kind) or "", 0.0)
            for kind in ("S_NH", "S_NO")
        )
        self.clipped = {"ammonium": ammonium}
        self.clipped |= {"total": max(ammonium, nitrate)} if self.effluent[1] else {}
        self._figures = self.scored(*logged).figures
        own, terms = self.as_logged(), {}
        if file.limits == Nitrogen():
            terms["limits"] = own.limits
            if file.means == Nitrogen() and file.prices.ammonium is file.prices.nitrate is None:
                terms["means"] = own.means
        self.file = file.model_copy(update=terms)
        self.logged = self.scored(*logged)
        moved = (name for handle in self.handles for name in handle.inputs)
        self.context = Context(
            benchmark="",
            layout=layout,
            handles={name: float(self.logged.trajectory[name].mean()) for name in moved},
            highest={handle.name: handle.upper for handle in self.handles},
            calibration=calibration,
            operation=self.file,
            first_clock=float(replay.clock[0]),
        )

    @cached_property
    def scheme(self) -> Scheme:
        floored = [own.above(self.file.oxygen_floor or 0.0) for own in self.handles]
        return scheme_of(self.replay, floored, self.file.floor)

    def as_logged(self, level: float = 1.0) -> ControllerFile:
        """The file with the log's effluent as its aim, or with `level` times its ammonium. A peak
        that a clipped probe hid sets no limit."""
        factors = {"ammonium": level, "total": level**_TOTAL_FOLLOWS}
        means = {n: max(factors[n] * self._figures[n], 0.01) for n in self.clipped}
        limits = {
            name: max(float(f"{factors[name] * self._figures[f'{name}_peak']:.3g}"), 0.1)
            for name, share in self.clipped.items()
            if 100 * share < 100 - _USUALLY
        }
        prices = self.file.prices
        if level != 1:  # the price would take days to find that level by itself
            usual = prices.ammonium or USUAL_PRICES[0] * float(np.mean(prices.hourly))
            prices = prices.model_copy(update={"ammonium": usual / level**3})
        terms = {"limits": Nitrogen(**limits), "means": Nitrogen(**means), "prices": prices}
        return self.file.model_copy(update=terms)

    def tried(self, settings: pd.DataFrame, seed: int, progress: Listener) -> pd.DataFrame:
        """The `means` of the PI scheme under each row of settings; NaN where it runs away."""
        plant, policy = StandIn([self.replay] * len(settings)), Cascade(self.scheme, settings)
        runs = plant.run(policy, seed, "tuning the PI loops", progress)
        sound = {k: self.scored(*run) for k, run in enumerate(runs) if np.isfinite(run[1]).all()}
        found = self.means([self.logged, *sound.values()])[1:]
        return found.set_axis(list(sound)).reindex(range(len(runs)))

    @staticmethod
    def means(runs: Sequence[Run]) -> pd.DataFrame:
        """A row for each: its figures, and the mean of its other columns."""
        return pd.DataFrame(
            [_scored(run.trajectory).mean().to_dict() | run.figures for run in runs]
        )

    def _trajectory(self, frame: pd.DataFrame, x: np.ndarray) -> pd.DataFrame:
        if not np.isfinite(x).all():
            raise ComputationError(RUNS_AWAY)
        ammonium, nitrate = (self._weights @ x + self._offsets[:, None]).clip(0)
        return frame.assign(
            clock=self.replay.clock,
            flow=frame.get("Q_in", usual_flow(self.replay.system)),
            ammonium=ammonium,
            nitrate=nitrate if self.effluent[1] else np.nan,
            total=ammonium + nitrate if self.effluent[1] else np.nan,
            **energies(frame, self._calibration, self.file),
        )

    def scored(self, frame: pd.DataFrame, x: np.ndarray, solves: Sequence[Solve] = ()) -> Run:
        trajectory = self._trajectory(frame, x)
        return Run(trajectory, figures_of(trajectory, self.file), solves)
