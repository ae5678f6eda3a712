"""All that the targets print, each part made once and only when one of them asks for it."""

from functools import cached_property
from typing import Any

from ident.calibrate.calibration import Calibration
from ident.control.mpc.problem import Tuning
from ident.control.operation import Terms
from ident.export.estimator import TracedEstimator
from ident.export.interface import description
from ident.export.loop import Loops, loops
from ident.export.source import Language, rendered, routine_code
from ident.models.families import model_of
from ident.models.system import Setting


class Bundle:
    """The `plain` and the `augmented` system, the `estimator`, and `about`: model.json."""

    def __init__(
        self,
        calibration: Calibration,
        setting: Setting | None = None,
        controller: tuple[Terms, Tuning] | None = None,
    ) -> None:
        """`controller` has the terms and the tuning of the economic MPC."""
        self.controller = controller
        self.calibration, self.model = calibration, model_of(calibration)
        self.augmented = self.model.augmented(setting or Setting())
        self.plain = self.augmented.plain or self.augmented
        self.estimator = TracedEstimator(self.augmented)

    @cached_property
    def about(self) -> dict[str, Any]:
        return description(self.calibration, self.plain, self.estimator)

    @cached_property
    def loops(self) -> Loops:
        return loops(self.plain)

    def estimator_code(self, language: Language) -> dict[str, Any]:
        """What the templates of an estimator need."""
        routines = self.estimator.routines
        code = {name: routine_code(routine, language) for name, routine in routines.items()}
        return {"routines": routines, "routine_code": code, "estimator": self.estimator.constants}

    def rendered(self, target: str, **values: Any) -> dict[str, bytes]:
        return rendered(target, self.plain, about=self.about, loops=self.loops, **values)
