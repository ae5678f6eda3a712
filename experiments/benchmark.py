"""Speed and memory, side by side with what a user would otherwise run.

Compare figures within one run only. `--only` picks parts; all take 10 to 20 minutes.
Needs `pip install ".[benchmark]"`.
"""

import argparse
import platform
from pathlib import Path

from benchmarks import (
    arithmetic,
    commands,
    forecast,
    full_plant,
    kernel,
    plant_wide,
    reader,
    scaling,
    solves,
    whole_plant,
)

PARTS = {
    "kernel": kernel.against_solvers,
    "arithmetic": arithmetic.share_of_peak,
    "threads": scaling.threads,
    "days": scaling.days,
    "tanks": scaling.tanks,
    "plant": full_plant.against_bsm2_python,
    "bsm2": whole_plant.against_bsm2_python,
    "fit": kernel.against_an_assembled_fit,
    "forecast": forecast.update,
    "commands": commands.against_bsm2_python,
    "long": commands.long_record,
    "solves": solves.solve_times,
    "plant-wide": plant_wide.optimum_and_output_mpc,
    "reader": reader.against_pandas,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--influent", type=Path, help="folder of the official files")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    given = parser.parse_args()
    print(f"{platform.machine()}, {arithmetic.processor()}, Python {platform.python_version()}")
    for name in given.only:
        print(f"\n{name}", flush=True)
        PARTS[name](given.influent)


if __name__ == "__main__":
    main()
