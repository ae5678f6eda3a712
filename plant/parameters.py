"""The small models' parameters, as a named table."""

from dataclasses import dataclass, replace

from plant.kinetics import ASM1
from plant.layout import Plant, is_air_flow, unit_of
from plant.week import SHAPES

Variant = str  # "reduced" or "extended"


@dataclass(frozen=True)
class Parameter:
    """A row of the table. The search is in logarithms where the lower bound is above zero.

    One that is `same_as` another is not fitted by itself, and always has that one's value.
    """

    name: str
    nominal: float
    lower: float
    upper: float
    unit: str
    swarm: str
    meaning: str
    fitted: bool = True
    same_as: str | None = None


_NOMINAL = ASM1()._asdict() | {"alpha_3": 0.04}
_SWARMS = {
    "heterotrophs": (
        ("mu_H", 1.0, 10.0, "1/d", "maximum growth rate of heterotrophs"),
        ("K_S", 2.0, 40.0, "g COD/m³", "half-saturation, substrate"),
        ("K_OH", 0.05, 1.0, "g O₂/m³", "half-saturation, oxygen, heterotrophs"),
        ("K_NO", 0.1, 2.0, "g N/m³", "half-saturation, nitrate"),
        ("b_H", 0.05, 1.0, "1/d", "decay rate of heterotrophs"),
        ("eta_g", 0.3, 1.0, "-", "anoxic growth factor"),
        ("Y_H", 0.45, 0.8, "g COD/g COD", "yield of heterotrophs"),
    ),
    "autotrophs": (
        ("mu_A", 0.2, 1.2, "1/d", "maximum growth rate of autotrophs"),
        ("K_NH", 0.3, 4.0, "g N/m³", "half-saturation, ammonium"),
        ("K_OA", 0.1, 1.5, "g O₂/m³", "half-saturation, oxygen, autotrophs"),
        ("b_A", 0.01, 0.2, "1/d", "decay rate of autotrophs"),
        ("Y_A", 0.1, 0.3, "g COD/g N", "yield of autotrophs"),
    ),
    "hydrolysis": (
        ("k_h", 1.0, 6.0, "1/d", "maximum hydrolysis rate"),
        ("K_X", 0.01, 0.5, "g COD/g COD", "half-saturation, hydrolysis"),
        ("eta_h", 0.2, 1.0, "-", "anoxic hydrolysis factor"),
    ),
    "composition": (
        ("i_XB", 0.04, 0.12, "g N/g COD", "nitrogen in biomass"),
        ("f_P", 0.02, 0.25, "-", "share of decayed biomass left inert"),
    ),
    "ammonification": (("alpha_3", 0.005, 0.12, "g N/g COD/d", "ammonification coefficient"),),
}

KINETIC = tuple(
    Parameter(name, _NOMINAL[name], lower, upper, unit, swarm, meaning)
    for swarm, rows in _SWARMS.items()
    for name, lower, upper, unit, meaning in rows
)

# What the extended model adds. Volumes are shares of all tanks' volume.
_ADDED = {
    "ammonification": (
        ("i_SS", 0.1, 0.01, 0.25, "g N/g COD", "organic nitrogen in the influent's S_S"),
        ("i_XS", 0.05, 0.005, 0.12, "g N/g COD", "organic nitrogen that hydrolysis frees"),
    ),
    "settler": (
        ("settler_solids", 0.3, 0.05, 2.0, "-", "settler volume that stores solids"),
        ("settler_solubles", 0.5, 0.1, 2.0, "-", "settler volume that delays solubles"),
        ("washout", 0.01, 0.0, 0.15, "1/d", "growth of the effluent's solids with flow"),
    ),
    "sewer": (
        ("dilution", 1.0, 0.0, 1.8, "-", "exponent of influent ammonium in influent COD"),
        ("solids_lag", 0.12, 0.02, 0.6, "d", "lag of influent solids behind the load"),
        ("solids_past", 0.5, 0.0, 1.8, "-", "exponent of the lagged load in influent solids"),
        ("solids_present", 0.5, 0.0, 0.9, "-", "negative exponent of the present load in them"),
        ("flush_load", 0.05, 0.0, 1.0, "d", "first flush, in days of the solids load"),
        ("flush_flow", 3.0, 1.5, 6.0, "-", "flow over its mean that starts a first flush"),
    ),
}
EXTENSION = tuple(
    Parameter(name, nominal, lower, upper, unit, swarm, meaning)
    for swarm, rows in _ADDED.items()
    for name, nominal, lower, upper, unit, meaning in rows
)

# Off unless asked for: they correct an influent composition that is only roughly known.
INFLUENT_FACTORS = (
    Parameter("COD_factor", 1.0, 0.4, 2.5, "-", "influent", "factor on influent COD", False),
    Parameter("NH_factor", 1.0, 0.4, 2.5, "-", "influent", "factor on influent ammonium", False),
)

# An influent that nobody measures. Rain dilutes it, and it mixes in the sewer on its way.
SEWER = (
    Parameter(
        "storage", 0.1, 0.005, 1.5, "d", "influent", "mixed volume upstream, in days of flow"
    ),
    Parameter("rain_dilution", 0.9, 0.0, 1.0, "-", "influent", "exponent of rain in the dilution"),
    Parameter("bypass", 0.2, 0.0, 1.0, "-", "influent", "share of the dilution that acts at once"),
    Parameter("swing_share", 0.5, 0.0, 1.0, "-", "influent", "share of the swing that is sewage"),
)
PATTERNED = {"NH": "ammonium", "COD": "COD"}
_SHAPES = {"flow": "rise with the flow's daily swing", "weekend": "rise at the weekend"}
PATTERNS = tuple(
    Parameter(
        f"{load}_{shape}",
        0.0,
        *((-1.0, 1.0) if shape == "flow" else (-0.6, 0.6)),
        "-",
        f"{name} pattern",
        f"influent {name}: {_SHAPES.get(shape) or f'daily harmonic {shape[3:]}, {shape[:3]}'}",
    )
    for load, name in PATTERNED.items()
    for shape in SHAPES
)


def constant_parameters(plant: Plant) -> tuple[Parameter, ...]:
    """The description's constants. Each is off unless asked for."""
    return tuple(
        Parameter(
            name,
            value,
            value / 3,
            value * 3,
            "d" if name == "sludge_age" else unit_of(name),
            "constants",
            f"the constant {name}",
            fitted=False,
        )
        for name, value in plant.guessable.items()
    )


def exponent_parameters(k: int, usual: float) -> tuple[Parameter, ...]:
    """Bubbles merge as the air rises, so KLa grows more slowly than it. An exponent under a half is
    no diffuser's: it would be a controller's answer to the load, mistaken for physics."""
    return (
        Parameter(
            f"air_exponent_{k}", 1.0, 0.5, 1.0, "-", "aeration", f"exponent of air in KLa, tank {k}"
        ),
        Parameter(
            f"air_usual_{k}",
            usual,
            usual / 2,
            2 * usual,
            "1/d",
            "aeration",
            f"air flow per volume at which gain and exponent hold, tank {k}",
            fitted=False,
        ),
    )


def gain_parameter(k: int) -> Parameter:
    """Fine bubbles pass about 40 g of oxygen a cubic metre of air into 8 g/m³ of deficit."""
    meaning = f"KLa per air flow and volume, tank {k}"
    return Parameter(f"air_gain_{k}", 5.0, 0.3, 50.0, "-", "aeration", meaning)


def aeration_parameters(plant: Plant) -> tuple[Parameter, ...]:
    """For tanks with an air signal: KLa = gain · a / (1 + a / half), where a = Q_air / volume."""
    rows = []
    for k, tank in enumerate(plant.tanks, 1):
        if tank.aeration.startswith("air"):
            rows.append(gain_parameter(k))
        if tank.aeration == "air-saturating":
            meaning = f"air flow per volume that halves the gain, tank {k}"
            rows.append(Parameter(f"air_half_{k}", 100.0, 2.0, 5000.0, "1/d", "aeration", meaning))
    return tuple(rows)


def model_parameters(plant: Plant, model: Variant) -> tuple[Parameter, ...]:
    """The parameters that a model of this plant cannot do without."""
    if model == "reduced":
        return (*KINETIC, *aeration_parameters(plant))
    # With organic nitrogen accounted for, alpha_3 stands only for what decay frees beyond i_XS.
    kinetic = (
        replace(row, nominal=0.008, lower=0.001) if row.name == "alpha_3" else row
        for row in KINETIC
    )
    return (*kinetic, *EXTENSION, *aeration_parameters(plant))


def offset_parameter(sensor: str) -> Parameter:
    """What a sensor reads above the true concentration."""
    reach = 0.5 if sensor.startswith("S_O") else 2.0
    return Parameter(
        f"offset_{sensor}", 0.0, -reach, reach, "g/m³", "offsets", f"offset of sensor {sensor}"
    )


def response_parameters(sensor: str) -> tuple[Parameter, ...]:
    """How late a sensor is. They also take up mixing that the tanks in series leave out."""
    return (
        Parameter(f"lag_{sensor}", 0.01, 0.0, 0.2, "d", "sensors", f"lag of sensor {sensor}"),
        Parameter(f"delay_{sensor}", 0.005, 0.0, 0.15, "d", "sensors", f"delay of sensor {sensor}"),
    )


def air_lag_parameter(meter: str) -> Parameter:
    """How far measured air trails the oxygen's uptake: the loop's response, and the meter's."""
    return Parameter(f"lag_{meter}", 0.005, 0.002, 0.1, "d", "sensors", f"lag of the air {meter}")


_SIGNED = ("offset_", *(row.name for row in PATTERNS))
_DIVISORS = (
    "K_",
    "Y_",
    "air_half",
    "air_exponent",
    "air_usual",
    "settler_",
    "solids_lag",
    "flush_flow",
    "storage",
    "sludge_age",
    "Q_r",
)
_HIGHEST = dict.fromkeys(
    ("Y_H", "f_P", "solids_present", "rain_dilution", "bypass", "swing_share"), 1.0
)
_HIGHEST |= {"air_exponent": 1.0, "dilution": 2.0, "solids_past": 2.0}


def impossible(name: str, value: float) -> str | None:
    """Why no model can have this value, with the remedy; None if one can."""
    if name.startswith(_SIGNED):
        return None
    if value < 0 or (value == 0 and name.startswith(_DIVISORS)):
        return f"{name} cannot be {value:g}. Give a value above zero."
    if value > (highest := _HIGHEST.get(name.rstrip("_0123456789"), value)):
        return f"{name} cannot be {value:g}. Give a value up to {highest:g}."
    return None


def meanings(plant: Plant, model: Variant) -> dict[str, str]:
    """Every parameter this plant's model can have, with what it stands for."""
    rows = [*model_parameters(plant, model), *INFLUENT_FACTORS, *SEWER, *constant_parameters(plant)]
    rows += PATTERNS if plant.flow_pattern else ()
    for k, tank in enumerate(plant.tanks, 1):
        rows += exponent_parameters(k, 1.0) if tank.aeration in ("air", "oxygen") else ()
    rows += map(gain_parameter, plant.looped)
    for sensor in plant.measurable:
        if is_air_flow(sensor):
            rows.append(air_lag_parameter(sensor))
        else:
            rows += (offset_parameter(sensor), *response_parameters(sensor))
    return {row.name: row.meaning for row in rows}
