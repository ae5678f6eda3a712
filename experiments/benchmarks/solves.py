"""How long each controller takes to plan a move, over two days of dry weather."""

from pathlib import Path

import ident
from benchmarks import case


def solve_times(influent: Path | None) -> None:
    calibration = ident.fit(case.default_record(influent))
    for name in ("empc", "nmpc", "ec-nmpc", "ec-empc"):
        found = ident.close_loop(
            calibration, name, influent=influent, days=1, nominal=False
        ).results
        print(
            f"  {name}: median {found['solve_ms_median']:.0f} ms, 95th percentile "
            f"{found['solve_ms_95']:.0f} ms, {found['failed_solves']} of {found['solves']} failed"
        )
