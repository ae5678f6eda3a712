"""How time follows the number of threads, of days and of tanks."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path

import ident
from benchmarks import case
from benchmarks.timing import fastest, on_threads
from ident.calibrate.problem import Problem
from plant import BSM1, Plant, Recycle
from plant.reduced.batch import COARSE

_SPLIT = 4  # tanks for each of BSM1's


@cache
def _problem(influent: Path | None) -> Problem:
    return case.problem_of(case.default_record(influent))


def _batch(influent: Path | None, candidates: int, threads: int) -> None:
    problem = _problem(influent)
    with on_threads(threads):
        problem.costs(case.near_nominal(problem, candidates), COARSE)


def threads(influent: Path | None) -> None:
    """Two processes share no lock, so they show what the machine's second core can give."""
    with ProcessPoolExecutor(1, get_context("spawn")) as other:

        def in_two_processes(size: int) -> None:
            half = other.submit(_batch, influent, size // 2, 1)
            _batch(influent, size // 2, 1)
            half.result()

        for size in (32, 256):
            jobs = (partial(_batch, influent, size, count) for count in (1, 2))
            one, two, apart = fastest(12_800 // size, *jobs, partial(in_two_processes, size))
            print(
                f"  a batch of {size}: two threads are {one / two:.2f} times as fast as one; "
                f"two processes {one / apart:.2f}"
            )


def days(influent: Path | None) -> None:
    records = [case.default_record(influent, days) for days in (28, 280)]
    problems = list(map(case.problem_of, records))
    batches = (partial(p.costs, case.near_nominal(p, 64), COARSE) for p in problems)
    fits = (partial(ident.fit, record) for record in records)
    for job, (short, long) in (("a batch", fastest(7, *batches)), ("a fit", fastest(2, *fits))):
        print(f"  {job}: {short:.3g} s for 28 days, {long:.3g} s for 280: {long / short:.1f} times")


def _divided(dataset: ident.Dataset) -> tuple[ident.Dataset, Plant]:
    """BSM1 with each tank divided, and its record with the columns to match."""
    tanks = tuple(replace(t, volume=t.volume / _SPLIT) for t in BSM1.tanks for _ in range(_SPLIT))
    columns = {}
    for name, values in dataset.frame.items():
        stem, _, tank = name.rpartition("_")
        if not tank.isdigit():
            columns[name] = values
        for part in range(_SPLIT if stem == "KLa" else tank.isdigit()):
            columns[f"{stem}_{int(tank) * _SPLIT - part}"] = values
    works = replace(BSM1, tanks=tanks, recycles=(Recycle(len(tanks), 1),), operating_point=None)
    return ident.Dataset(dataset.frame.assign(**columns)[list(columns)]), works


def tanks(influent: Path | None) -> None:
    record = case.default_record(influent)
    problems = case.problem_of(record), case.problem_of(*_divided(record))
    few, many = fastest(7, *(partial(p.costs, case.near_nominal(p, 64), COARSE) for p in problems))
    print(f"  BSM1's volume in 20 tanks, which need shorter steps: {many / few:.1f} times the time")
