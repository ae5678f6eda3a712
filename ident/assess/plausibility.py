"""The figures that an engineer checks first, and the mistakes in a description that they betray.

A fit would otherwise absorb a wrong unit, volume or column, and still score well.
"""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ident.assess.comparison import Comparison
from ident.calibrate.calibration import Calibration
from ident.data.dataset import Dataset, usual_step
from ident.models.families import model_of
from ident.models.figures import Figure, tank_suspects
from ident.models.record import means, present
from ident.support.notes import Note, Rank
from plant.layout import Plant, possible

_FAR = 3.0  # times the fitted level of an input, or that fraction of it
_SWAP_DAYS = 1 / 24  # over which changes in air and oxygen are compared
_SWAP_EVIDENCE = 0.1  # by how much more each must correlate with the other tank's


def _volume_served(plant: Plant, tank: int) -> float:
    shares = plant.air_meters.get(f"Q_air_{tank}", {tank: 1.0})
    return sum(share * plant.tanks[k - 1].volume for k, share in shares.items())


def _flow_figures(plant: Plant, level: dict[str, float]) -> list[Figure]:
    Q_in, Q_r, Q_w = max(level["Q_in"], 1e-9), level["Q_r"], level.get("Q_w", 0.0)
    age = plant.sludge_age or plant.volume * (Q_r + Q_w) / max(Q_w * (Q_in + Q_r), 1e-9)
    wastage = "sludge_age" if plant.sludge_age else "the unit of Q_w, or the tanks' volumes"
    return [
        Figure(
            "retention time",
            24 * plant.volume / Q_in,
            "h",
            1.5,
            96.0,
            "the unit of Q_in, or the tanks' volumes",
        ),
        Figure("return ratio", Q_r / Q_in, "", 0.15, 3.0, "the unit of Q_r or of Q_in"),
        *(
            Figure(
                f"recycle ratio ({n})",
                level[n] / Q_in,
                "",
                0.25,
                10.0,
                f"the unit of {n} or of Q_in",
            )
            for n in plant.recycle_signals
            if level[n] > 0
        ),
        Figure("sludge age", age, "d", 1.0, 100.0, wastage),
        *(
            Figure(
                f"air in tank {k}",
                level[name] / _volume_served(plant, k) / 24,
                "m³/m³/h",
                0.0,
                5.0,
                tank_suspects(plant, k),
            )
            for k in range(1, len(plant.tanks) + 1)
            if (name := f"Q_air_{k}") in level
        ),
    ]


def flow_figures(plant: Plant, frame: pd.DataFrame) -> list[Figure]:
    """Those that need no fit, at the means of a dataset's rows."""
    names = (*plant.signals, *plant.air_meters)
    logged = [name for name in names if name in frame and frame[name].notna().any()]
    level = {**plant.constants, **means(frame, logged)}
    known = plant.tanks and {*plant.required, "Q_in"} - {"S_NH_in"} <= {*level}
    return _flow_figures(plant, level) if known else []


def figures(calibration: Calibration, comparisons: Sequence[Comparison]) -> list[Figure]:
    """At the means of these records. A fitted constant counts as the description stated it."""
    plant, rows = calibration.plant, calibration.parameters
    stated = {n: rows[n].nominal if n in rows else v for n, v in plant.constants.items()}
    frame = pd.concat([c.dataset.frame for c in comparisons], ignore_index=True)
    estimates = pd.concat([c.hindcast.estimates for c in comparisons])
    flows = flow_figures(replace(plant, constants=stated), frame)
    return [*flows, *model_of(calibration).figures(estimates)]


def _swapped(plant: Plant, dataset: Dataset) -> list[str]:
    """Oxygen rises within minutes of its own tank's air, and hardly with a later tank's."""
    frame, rows = dataset.frame, max(round(_SWAP_DAYS / usual_step(dataset.time)), 1)
    air = {k: name for k, name in enumerate(plant.aeration_signals, 1) if name in plant.inputs}
    tanks = [k for k, name in air.items() if len(present(dataset, [name, f"S_O_{k}"])) == 2]
    changes = pd.concat(
        [
            frame[[f"S_O_{k}" for k in tanks]].diff(rows),
            frame[[air[k] for k in tanks]].shift().diff(rows),
        ],
        axis=1,
    ).corr()
    found = []
    for a, b in itertools.combinations(tanks, 2):
        own = [changes.loc[f"S_O_{k}", air[k]] for k in (a, b)]
        crossed = [changes.loc[f"S_O_{a}", air[b]], changes.loc[f"S_O_{b}", air[a]]]
        if all(x > max(o, 0) + _SWAP_EVIDENCE for x, o in zip(crossed, own, strict=True)):
            found.append(
                f"S_O_{a} follows {air[b]}, and S_O_{b} follows {air[a]}: the two oxygen probes, "
                "or the two aeration signals, are probably swapped."
            )
    return found


def _far_inputs(calibration: Calibration, dataset: Dataset) -> list[str]:
    level = means(dataset.frame, present(dataset, calibration.plant.signals))
    ratios = {n: level.get(n, v) / v for n, v in calibration.operating_point.items() if v > 0}
    return [
        f"In {dataset.name}, {name} averages {ratio:.2g} times its value at the model's operating "
        "point. Check its unit."
        for name, ratio in ratios.items()
        if possible(name)[0] == 0 and not 1 / _FAR < ratio < _FAR
    ]


def mistakes(
    calibration: Calibration, comparisons: Sequence[Comparison], known: Sequence[Figure]
) -> list[str]:
    """What is probably wrong in the description, the most direct evidence first."""
    notes = [note for c in comparisons for note in c.notes]
    found = [str(n) for n in notes if isinstance(n, Note) and n.rank is Rank.MISTAKE]
    for comparison in comparisons:
        found += _swapped(calibration.plant, comparison.dataset)
        found += _far_inputs(calibration, comparison.dataset)
    found += [figure.complaint for figure in known if figure.is_odd]
    return list(dict.fromkeys([*found, *model_of(calibration).mistakes()]))
