"""What a parameter file of this family must hold."""

from ident.models.fitted import Fitted
from ident.models.sludge.kalman import filter_values
from ident.support.schema import suggestion
from plant.errors import InputError
from plant.layout import NEEDED_INFLUENT
from plant.parameters import impossible, meanings, model_parameters
from plant.reduced.assembly import Assembly
from plant.tuning import tuning_parameters


def check(fitted: Fitted) -> None:
    plant = fitted.plant
    if not plant.tanks:
        raise InputError("plant.tanks: they are missing. Put them back.")
    needed = [row.name for row in model_parameters(plant, fitted.model)]
    known = meanings(plant, fitted.model)
    for name, estimate in fitted.parameters.items():
        if name not in known:
            raise InputError(f'parameters: there is no "{name}". {suggestion(name, known)}')
        if problem := impossible(name, estimate.value):
            raise InputError(f"parameters: {problem}")
    if missing := [name for name in needed if name not in fitted.parameters]:
        raise InputError(f"parameters: {', '.join(missing)} is missing. Put it back.")
    if missing := [n for n in ("Q", *NEEDED_INFLUENT) if n not in plant.influent]:
        raise InputError(f"plant.influent: {', '.join(missing)} is missing. Put it back.")
    _check_companions(fitted)


def _check_companions(fitted: Fitted) -> None:
    """What the optional parts need of each other."""
    needs = {f"air_exponent_{k}": f"air_usual_{k}" for k in range(1, len(fitted.plant.tanks) + 1)}
    for meter in fitted.sensor_means.keys() & fitted.plant.air_meters.keys():
        wanted = [f"lag_{meter}", *(f"air_gain_{k}" for k in fitted.plant.air_meters[meter])]
        if missing := [name for name in wanted if name not in fitted.parameters]:
            raise InputError(
                f"parameters: {missing[0]} is missing, which {meter} needs. Put it back."
            )
    needs |= {name: e.same_as for name, e in fitted.parameters.items() if e.same_as}
    for name, other in needs.items():
        if name in fitted.parameters and other not in fitted.parameters:
            raise InputError(f"parameters: {other} is missing, which {name} needs. Put it back.")
    if fitted.estimator is None:
        return
    sensors, values = list(fitted.estimator.probes), fitted.estimator.values
    if stray := [name for name in sensors if name not in fitted.plant.measurable]:
        raise InputError(f'estimator.probes: the plant has no "{stray[0]}". Remove it.')
    rows = {row.name: row for row in tuning_parameters(fitted.plant, sensors, fitted.parameters)}
    needed = filter_values(sensors) if fitted.estimator.gains else rows
    if odd := sorted(needed.keys() ^ values.keys()):
        fault = "is missing. Put it back" if odd[0] in needed else "is unknown. Remove it"
        raise InputError(f"estimator.values: {odd[0]} {fault}.")
    for name, value in values.items():
        if value < 0 or (rows[name].lower and value < rows[name].lower / 2):
            raise InputError(
                f"estimator.values: {name} cannot be {value:g}. Give {rows[name].lower:g} or more."
            )
    if gains := fitted.estimator.gains:
        states = Assembly(fitted.plant, fitted.model, sensors, fitted.values | values).places
        if odd := sorted(gains.keys() ^ {*sensors}) or [
            name
            for sensor, own in gains.items()
            for name in (own.keys() - states.keys()) | ({f"bias_{sensor}"} - own.keys())
        ]:
            raise InputError(
                f"estimator.gains: {odd[0]} is missing or unknown. Restore the file, or fit again."
            )
