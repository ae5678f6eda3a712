"""The model as functions in the form that MATLAB's `nlmpc` takes. They run in Octave too."""

import math
from typing import Any

import numpy as np

from ident.export.bundle import Bundle
from ident.export.matfile import mat_bytes
from ident.export.signals import signal_arrays
from ident.export.source import Language, column, entries, rendered, statements
from ident.models.system import System

_MATLAB = Language("{} = {};", "{} = {};", "{}({})", 1, {"fmax": "max", "fmin": "min"})
_ENTRY = "{matrix}({row}, {column})"
# 20 in a quarter of an hour. A shorter sample needs as many, for oxygen runs out within minutes.
_SUBSTEPS_PER_DAY, _FEWEST_SUBSTEPS = 1920, 20


def _variables(about: dict[str, Any]) -> dict[str, Any]:
    """What `model.json` holds, as arrays in the order of the names."""
    variables = {key: about[key] for key in ("sample_time", "x0", "u0", "d0", "p", "y0")}
    for kind in ("state", "input", "disturbance", "parameter", "output"):
        names = variables[f"{kind}s"] = about[f"{kind}s"]
        variables[f"{kind}_units"] = [about["units"][name] for name in names]
        if kind != "output":
            limits = np.array([about["limits"][name] for name in names], dtype=float)
            variables[f"{kind}_limits"] = np.where(np.isnan(limits), [-np.inf, np.inf], limits)
    variables |= signal_arrays(about) | {"estimates": about["estimates"]}
    return variables | {"ensemble": np.reshape(about["ensemble"], (-1, len(about["p"]))).T}


def _functions(system: System) -> dict[str, bytes]:
    results = {
        "state": column("dxdt", system.slopes, _MATLAB),
        "output": column("y", system.readings, _MATLAB),
        "state_jacobian": entries(system, _ENTRY, "A", "B"),
        "output_jacobian": entries(system, _ENTRY, "C"),
    }
    code = {name: statements(system, terms, _MATLAB) for name, terms in results.items()}
    substeps = max(math.ceil(_SUBSTEPS_PER_DAY * system.sample_days - 1e-9), _FEWEST_SUBSTEPS)
    return rendered("matlab", system, code=code, substeps=substeps)


def files(bundle: Bundle) -> dict[str, bytes]:
    about, augmented = bundle.about, _functions(bundle.augmented)
    return {
        **_functions(bundle.plain),
        **{name.replace("wwtp", "wwtp_augmented"): text for name, text in augmented.items()},
        **bundle.rendered("matlab-estimator", **bundle.estimator_code(_MATLAB)),
        "model.mat": mat_bytes(_variables(about)),
        "augmented.mat": mat_bytes(_variables(about | about["augmented"])),
    }
