"""Every named controller by its own protocol, beside its paper's figures. The output is CSV.

A row takes from a second to a few minutes. `--parameters` is the model for those that need one.
"""

import argparse
import csv
import sys
from collections.abc import Iterator

import ident
from ident.jobs.control import WEATHERS
from ident.papers.library import LIBRARY

INDICES = ("EQI", "OCI", "CI", "S_NH_violation_days", "N_tot_violation_days", "EC")
HEADINGS = (
    "controller",
    "weather",
    *INDICES,
    "failed_solves",
    "solves",
    "published",
    "ours over it, %",
)


def rows(name: str, given: argparse.Namespace) -> Iterator[list[object]]:
    file = LIBRARY.load(name)
    published = file.published.results if file.published else {weather: {} for weather in WEATHERS}
    calibration = ident.Calibration.load(given.parameters)
    for weather, figures in published.items():
        if given.weathers and weather not in given.weathers:
            continue
        if file.benchmark == "separator":
            calibration = ident.reduce(settler="ideal", influent=given.influent)
        seasonal = file.benchmark == "bsm2"
        found = ident.close_loop(
            None if seasonal else calibration,
            name,
            None if seasonal else weather,
            influent=given.bsm2_influent if seasonal else given.influent,
            nominal=False,
        ).results
        misses = (
            f"{key} {100 * (found[key] / value - 1):+.1f}"
            for key, value in figures.items()
            if value
        )
        yield [
            name,
            weather,
            *(f"{found[index]:.5g}" for index in INDICES),
            found["failed_solves"],
            found["solves"],
            "; ".join(f"{key} {value:g}" for key, value in figures.items()),
            "; ".join(misses),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parameters", help="that of `wwtp-ident run`")
    parser.add_argument("--influent", help="the folder of BSM1's official files")
    parser.add_argument("--bsm2-influent", help="BSM2's official file")
    parser.add_argument(
        "--controllers",
        nargs="+",
        choices=list(LIBRARY.controllers),
        default=list(LIBRARY.controllers),
    )
    parser.add_argument("--weathers", nargs="+")
    given, table = parser.parse_args(), csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(HEADINGS)
    for name in given.controllers:
        for row in rows(name, given):
            table.writerow(row)
            sys.stdout.flush()


if __name__ == "__main__":
    main()
