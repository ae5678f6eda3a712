"""How well a design's ammonium limit holds on the full BSM1, in the weather planned and in rain."""

import argparse
from pathlib import Path

import ident
from ident.advise.design.effluent import on_full_plant
from ident.data.influent_files import InfluentSource

LIMITS = (9.0, 12.0)  # g/m³
INPUTS = ("KLa_3", "KLa_4", "KLa_5", "Q_a")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--influent", type=Path, help="folder of the official files")
    influent = parser.parse_args().influent
    dataset, source = ident.generate(influent=influent), InfluentSource(influent)
    calibrations: dict[str, ident.Calibration | None] = {"no parameter file": None}
    for model in ("reduced", "extended"):
        settings = ident.FitSettings(model=model, optimizer="lsq")
        calibrations[model] = ident.fit(dataset, settings=settings)
    print("Peak effluent ammonium in g/m³: limit, dry weather as planned, unforeseen rain")
    for name, calibration in calibrations.items():
        for limit in LIMITS:
            design = ident.design_experiment(calibration, influent=influent, max_ammonium=limit)
            inputs = {name: design.forecast[name].to_numpy() for name in INPUTS}
            peaks = [on_full_plant(source.record(w), inputs).max() for w in ("dry", "rain")]
            print(f"{name:18}", *(f"{value:6.2f}" for value in (limit, *peaks)), flush=True)


if __name__ == "__main__":
    main()
