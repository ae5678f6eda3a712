"""The results that a folder holds. Those without a record are known by their files' names."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from ident.folders.record import PARAMETERS, RECORD, UNKNOWN, Result, recorded, stored_model


class _Kind(NamedTuple):
    """Only where all the `marks` are do they, and what matches `others`, count as a result."""

    command: str
    marks: tuple[str, ...]
    others: tuple[str, ...] = ()
    has_model: bool = True


def _report(*figures: str) -> tuple[str, ...]:
    return ("report.html", *(f"figures/{name}.png" for name in figures))


# For folders of version 0.2.0, which left no record, and for those whose record was deleted.
_SCHEMA, _ADVICE = "parameters.schema.json", "advice.json"
_SCORES = ("metrics.csv", "predictions.csv", "identifiability.csv")
_MODEL_REPORT = _report(
    *("scatter", "skill", "months", "responses", "forecast-*", "estimates-*"),
    *("parameters", "convergence", "identifiability", "profiles", "screening", "diagnostics"),
    *("model-*", "residuals-*", "inputs-*"),
)
_VALIDATION = ("estimates.csv", "skill.csv", "months.csv", *_MODEL_REPORT)
_FIT = (_SCHEMA, *_SCORES, *_VALIDATION)
_WEATHERS = ("dry.csv", "rain.csv", "storm.csv", "constant.csv", "validation.csv")
_DESIGN = ("schedule.csv", "sensors.csv", "forecast.csv", "trial.toml")
_TRAJECTORY = ("trajectory.csv", "benchmark.json")
_EXAMPLE = ("example.py", "week.py")
_EMPC = (
    "empc.json",
    "empc.py",
    *(f"empc_{n}.py" for n in ("checks", "economic", "example", "loads", "planner", "supervisor")),
)
_ESTIMATOR = (
    "augmented.py",
    "estimator.py",
    "estimator_equations.py",
    "stand_in.py",
    *_EXAMPLE,
    *_EMPC,
)
_ACADOS = ("acados_model.py", "acados_ocp.py", "acados_example.py")
_EXPORTS = (
    _Kind("export", ("model.json", "step.casadi"), ("*.casadi", *_ACADOS, *_ESTIMATOR)),
    _Kind("export", ("model.json", "model.py"), _ESTIMATOR),
    _Kind("export", ("model.json", "model.mat"), ("wwtp_*.m", "augmented.mat")),
    _Kind("export", ("model.json", "model.c"), ("model.h", "augmented.[ch]", "example.c")),
    _Kind(
        "export", ("model.json", "linear.npz"), ("linear.mat", "gains.csv", "rga.csv", *_EXAMPLE)
    ),
    _Kind("export", ("model.json", "parameters.csv"), ("example.py", "signals.csv", "week.csv")),
)
_KINDS = (
    _Kind("run", (PARAMETERS, _SCHEMA, "recipe.toml", "fit.csv"), (*_FIT, *_WEATHERS)),
    _Kind("fit", (PARAMETERS, _SCHEMA), _FIT),
    _Kind("predict", ("predictions.csv", "scenario.csv"), (_ADVICE, *_report("scenario-*"))),
    _Kind(
        "control",
        ("savings.csv", "trajectory.csv"),
        (_ADVICE, "controller.toml", *_report("savings-*")),
    ),
    _Kind("validate", _SCORES, _VALIDATION),
    _Kind("control", (*_TRAJECTORY, "figures/control-handles.png"), _report("control-*")),
    _Kind(
        "design",
        ("excitations.csv", "precision.csv"),
        (*_DESIGN, *_report("schedule", "precision")),
    ),
    _Kind("compare", ("comparison.csv", "convergence.csv"), _report("convergence"), False),
    _Kind("compare", ("models.csv",), (*_report("models-*"), "models/*.json"), False),
    _Kind("optimum", ("optimum.json",), (_ADVICE, *_report("optimum-*"))),
    _Kind("simulate", _TRAJECTORY, (), False),
    _Kind("generate", ("dataset.csv", "truth.csv", "source.json"), ("recipe.toml",), False),
    _Kind("influent", ("influent.csv", "source.json"), (), False),
    _Kind("inspect", ("dataset.csv", "figures/signals-1.png"), _report("signals-*"), False),
)


def _files_of(kind: _Kind, folder: Path, taken: Collection[str] = ()) -> dict[str, str]:
    if not all((folder / name).is_file() and name not in taken for name in kind.marks):
        return {}
    paths = (path for pattern in kind.others for path in sorted(folder.glob(pattern)))
    others = (path.relative_to(folder).as_posix() for path in paths if path.is_file())
    return {name: UNKNOWN for name in (*kind.marks, *others) if name not in taken}


def _unrecorded(folder: Path, taken: set[str], model: str | None) -> Iterator[Result]:
    for kind in (*_KINDS, *_EXPORTS):
        if files := _files_of(kind, folder, taken):
            known = model if PARAMETERS in files else None
            of_model = (known or UNKNOWN) if kind.has_model else None
            yield Result(command=kind.command, model=of_model, files=files)
            if kind not in _EXPORTS:  # those share model.json
                taken = taken | set(files)
    if model and PARAMETERS not in taken:
        yield Result(command="fit", model=model, files={PARAMETERS: UNKNOWN})


def _exports(folder: Path) -> dict[str, str]:
    """The files of the exports in `exports/`, whichever command put them there."""
    files: dict[str, str] = {}
    for place in sorted(path.parent for path in folder.glob("exports/*/model.json")):
        names = [name for kind in _EXPORTS for name in _files_of(kind, place)]
        if results := recorded(place):
            names += [RECORD, *(name for result in results for name in result.files)]
        files |= {f"exports/{place.name}/{name}": UNKNOWN for name in names}
    return files


def results_in(folder: Path) -> list[Result]:
    """What lies in `exports/` belongs to the result that has the parameter file."""
    results = recorded(folder)
    taken = {name for result in results for name in result.files}
    results += _unrecorded(folder, taken, stored_model(folder))
    return [
        r.model_copy(update={"files": _exports(folder) | r.files}) if PARAMETERS in r.files else r
        for r in results
    ]
