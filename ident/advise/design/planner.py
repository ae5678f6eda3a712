"""One design problem: a plant, what it will meet, what may move, and what counts."""

import math
from collections.abc import Mapping

import numpy as np

from ident.advise.design.candidates import candidates
from ident.advise.design.effluent import Effluent
from ident.advise.design.forecast import Forecast, Inputs
from ident.advise.design.information import Criterion
from ident.advise.design.levers import Plan, levers_of, schedule_of, within_air_range
from ident.advise.design.outlook import Outlook
from ident.advise.design.request import Request
from ident.advise.design.result import DEFAULT, DESIGNED, LOGGED, UNEXCITED
from ident.advise.design.search import Judge, calmest, improved
from ident.advise.design.subject import Subject
from ident.data.generation.excitation import Excitation, pattern
from ident.data.generation.noise import Noise
from ident.support.progress import Listener, Progress
from plant.errors import ComputationError, InputError

# g/m³. Without a floor, a sensor in a tank that holds next to nothing would seem perfect.
_LEAST_OXYGEN_NOISE, _LEAST_NOISE = 0.05, 0.1
_DRAWS = 9


def rounded_up(value: float) -> float:
    """To three digits, so that a peak shown is a limit that can be met."""
    scale = 10.0 ** (2 - math.floor(math.log10(max(value, 1e-3))))
    return float(f"{math.ceil(value * scale) / scale:.3g}")


class ExperimentPlanner:
    """Without a limit on ammonium, it may get as high as it does without the experiment."""

    def __init__(self, subject: Subject, outlook: Outlook, request: Request) -> None:
        self.subject, self.outlook, self.request = subject, outlook, request
        self.forecast, self.moments = Forecast(subject, outlook), request.moments
        levers = levers_of(subject, outlook, request)
        self.levers = tuple(within_air_range(lever, self.forecast) for lever in levers)
        self.effluent = Effluent(self.forecast, request.average_hours, self.moments[0])
        self.criterion = Criterion(subject.space, request.focus)
        idle = np.zeros(len(outlook.time))
        self.usual = {v.name: outlook.signals.get(v.name, idle) for v in self.levers}
        moving = any(np.ptp(values) > 1e-9 * abs(values).max() for values in self.usual.values())
        self.usual_name = LOGGED if moving else UNEXCITED
        self.usual_peak = self.effluent.peak({})
        if not math.isfinite(self.usual_peak):
            raise ComputationError(
                "The model cannot be simulated in usual operation. Check the parameters, and "
                "the units of the influent."
            )
        self.limit = request.max_ammonium or rounded_up(self.usual_peak)
        self.noise = self.noise_of(subject.sensors)

    def noise_of(self, sensors: tuple[str, ...]) -> dict[str, float]:
        """Standard deviations: as given, or a recipe's share of the mean in usual operation."""
        means = self.forecast.concentrations({}, sensors)[0].mean(axis=0)
        floors = [_LEAST_OXYGEN_NOISE if n.startswith("S_O") else _LEAST_NOISE for n in sensors]
        assumed = np.maximum(Noise().level * means, floors)
        given = self.request.sensors
        return {
            n: given.get(n) or float(f"{sd:.2g}") for n, sd in zip(sensors, assumed, strict=True)
        }

    def inputs(self, plan: Plan) -> Inputs:
        return schedule_of(plan, self.levers, self.moments).signals(self.outlook.time, self.usual)

    def fisher(self, inputs: Inputs, rough: bool = False) -> np.ndarray:
        return self.forecast.fisher(inputs, self.noise, rough).sum(axis=0)

    def references(self, rng: np.random.Generator) -> dict[str, Inputs]:
        """What a design is compared with: a recipe's random steps within the limits, usual
        operation, and where the inputs move in that, also the inputs held at their means.

        Random steps can be lucky, so of several draws the one of median information stands.
        """
        limits = {lever.name: lever.limits for lever in self.levers}
        draws = [
            pattern(Excitation(), limits, self.usual, self.outlook.time, rng) for _ in range(_DRAWS)
        ]
        held = {name: np.full(len(values), values.mean()) for name, values in self.usual.items()}
        default = sorted(draws, key=self._rough_bits)[_DRAWS // 2]
        return {DEFAULT: default, UNEXCITED: held} | {self.usual_name: self.usual}

    def _rough_bits(self, inputs: Inputs) -> float:
        return self.criterion.bits(self.fisher(inputs, rough=True))

    def plans(self, rng: np.random.Generator, progress: Listener) -> Mapping[str, Plan]:
        """The candidates, and the design that a search makes of the best within the limit."""
        judge = Judge(
            lambda plan: self.effluent.peak(self.inputs(plan)),
            lambda plan: self._rough_bits(self.inputs(plan)),
        )
        rows = len(self.moments) - 1
        calming, drawing, searching = rng.spawn(3)
        progress(Progress("looking for a schedule within the ammonium limit"))
        calm, lowest = calmest(judge, self.levers, rows, self.limit, calming)
        if lowest > self.limit:
            raise self._unreachable(lowest)
        progress(Progress("trying the candidates"))
        plans = candidates(self.levers, rows, drawing) | {"calm": calm}
        allowed = [plan for plan in plans.values() if judge.peak(plan) <= self.limit]
        start, budget = max(allowed, key=judge.bits), self.request.evaluations
        best = improved(judge, start, self.levers, self.limit, budget, searching, progress)
        return {DESIGNED: best} | plans

    def _unreachable(self, lowest: float) -> InputError | ComputationError:
        if not math.isfinite(lowest):
            return ComputationError("No schedule could be simulated. Check the limits' units.")
        own = "" if self.request.max_ammonium else ", its peak in usual operation"
        remedies = "widen --limit" + ", or limit a daily mean by --average-hours 24" * (
            not self.request.average_hours
        )
        return InputError(
            f"max_ammonium: no schedule within the input limits keeps {self.effluent.name} at "
            f"or below {self.limit:g} g/m³{own}. The lowest peak found is "
            f"{rounded_up(lowest):g} g/m³. Give --max-ammonium of that or more, or {remedies}."
        )
