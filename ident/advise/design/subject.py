"""The plant to experiment on: its model, its parameters and its sensors."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ident.advise.design.request import Request
from ident.calibrate.calibration import Calibration
from ident.data.aeration import Limits
from ident.data.fit_settings import FitSettings
from ident.data.generation.generate import THESIS_SENSORS
from ident.data.site.reading import Reading
from ident.models.families import model_of
from ident.models.sludge.parameter_table import parameter_table
from ident.models.space import Space
from ident.support.schema import suggestion
from plant.errors import InputError
from plant.layout import BSM1, Plant

_ONLINE = ("S_O", "S_NO", "S_NH")  # what plants commonly measure in a tank


@dataclass(frozen=True, eq=False)
class Subject:
    """The nominal values of `space` are those that the design takes for true.

    `logged` names the signals that the plant records, and `usual` holds its operating point.
    """

    plant: Plant
    settings: FitSettings
    space: Space
    usual: Mapping[str, float]
    logged: tuple[str, ...]
    sensors: tuple[str, ...]
    calibrated: bool = False
    reading: Reading = field(default_factory=Reading)
    ensemble: tuple[dict[str, float], ...] = ()
    blower_limits: Mapping[str, Limits] = field(default_factory=dict)

    @property
    def followers(self) -> dict[str, str]:
        """Each tank's oxygen that is read from an earlier tank's probe, with that one."""
        oxygen = [f"S_O_{k}" for k in self.plant.looped]
        first = {name: next(iter(self.reading.sharing(name, oxygen))) for name in oxygen}
        return {name: leader for name, leader in first.items() if leader != name}

    @property
    def is_bsm1(self) -> bool:
        return (self.plant.name, self.plant.tanks) == (BSM1.name, BSM1.tanks)

    @property
    def spare_sensors(self) -> tuple[str, ...]:
        """The sensors that could be added."""
        online = (name for name in self.plant.measurable if name.rpartition("_")[0] in _ONLINE)
        return tuple(name for name in online if name not in self.sensors)


def _known(setting: str, names: tuple[str, ...], kind: str, known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f'{setting}: "{name}" is no {kind}. {suggestion(name, known)}')


def _nominal(request: Request) -> Subject:
    settings = FitSettings(model=request.model or "reduced")
    space = Space(parameter_table(BSM1, THESIS_SENSORS, settings, {}))
    usual = {**BSM1.constants, **(BSM1.operating_point or {})}
    sensors = tuple(dict.fromkeys([*THESIS_SENSORS, *request.sensors]))
    return Subject(BSM1, settings, space, usual, BSM1.required, sensors)


def _calibrated(calibration: Calibration, request: Request) -> Subject:
    model_of(calibration).require_balances("design")
    if request.model not in (None, calibration.model):
        raise InputError(
            f"model: the parameters are of the {calibration.model} model. Leave out --model, or "
            f"fit the {request.model} model first."
        )
    space = calibration.space
    if not space.fitted:
        raise InputError("parameters: every one is fixed, so nothing can be learnt. Fit some.")
    used = [n for n in calibration.sensor_means if calibration.settings.weights.get(n, 1.0)]
    return Subject(
        calibration.plant,
        calibration.settings,
        space,
        {**calibration.plant.constants, **calibration.operating_point},
        calibration.signals,
        tuple(dict.fromkeys([*used, *request.sensors])),
        True,
        calibration.reading,
        calibration.uncertainty.ensemble if calibration.uncertainty else (),
        calibration.blower_limits,
    )


def subject_of(calibration: Calibration | None, request: Request) -> Subject:
    """A calibrated plant, or else BSM1 at nominal values."""
    subject = _calibrated(calibration, request) if calibration else _nominal(request)
    names, meters = [row.name for row in subject.space.table], subject.plant.air_meters
    known = [n for n in subject.plant.measurable if n not in meters or f"lag_{n}" in names]
    _known("sensors", subject.sensors, "state of this plant", known)
    _known("focus", request.focus, "fitted parameter", [r.name for r in subject.space.fitted])
    return subject
