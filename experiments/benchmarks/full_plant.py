"""Full BSM1 against bsm2-python at its one-minute step: 14 dry days in open loop, one core each.

Both are warm before the clock starts, and both begin from our steady state. So their EQI shows
that they do the same work.
"""

from pathlib import Path

import numpy as np

import plant
from benchmarks.timing import fastest
from ident.data.influent_files import InfluentSource
from plant.bsm1.streams import solids
from plant.influent.record import COMPONENTS


class TheirFortnight:
    """bsm2-python, ready to be timed."""

    def __init__(self, influent: Path | None) -> None:
        from bsm2_python.bsm1_ol import BSM1OL

        dry = InfluentSource(influent).dry()
        rows, values = len(dry.time), dry.concentrations
        # Its columns: time, the components, TSS, flow, temperature, and five unused states.
        rest = [np.full(rows, 15.0), np.zeros((rows, 5))]
        table = np.column_stack([dry.time, values, solids(values.T), dry.flow, *rest])
        self._model = BSM1OL(table, timestep=1 / 1440)
        self._model.step(0)
        self._simulator = plant.Simulator(dry)

    def _go_to_steady_state(self) -> None:
        model, now = self._model, self._simulator.observe()

        def stream(place: object, flow: float) -> np.ndarray:
            values = np.array([now[f"{name}_{place}"] for name in COMPONENTS])
            return np.array([*values, solids(values), flow, 15.0, *np.zeros(5)])

        handles = self._simulator.handles
        for k in range(1, 6):
            getattr(model, f"reactor{k}").y0 = stream(
                k, now["Q_in"] + handles["Q_a"] + handles["Q_r"]
            )
        model.y_out5_r, model.ys_out = stream(5, handles["Q_a"]), stream("u", handles["Q_r"])
        model.klas = np.array([handles[f"KLa_{k}"] for k in range(1, 6)])
        layers = [[now[f"{name}_5"]] * 10 for name in COMPONENTS if name.startswith("S_")]
        layers.append([now[f"TSS_layer_{k}"] for k in range(1, 11)])
        model.settler.ys0[:80] = np.ravel(layers)

    def __call__(self) -> None:
        self._go_to_steady_state()
        for step in range(len(self._model.timesteps)):
            self._model.step(step)

    @property
    def EQI(self) -> float:
        second_week = self._model.simtime[:-1] >= 7
        return float(np.mean(self._model.eqi_all[: len(second_week)][second_week]))


def against_bsm2_python(influent: Path | None) -> None:
    dry = InfluentSource(influent).dry()
    peer = TheirFortnight(influent)
    (theirs,) = fastest(1, peer)
    (ours,) = fastest(15, lambda: plant.Simulator(dry).run())
    EQI = plant.indices(plant.Simulator(dry).run())["EQI"]
    print(f"  bsm2-python: {theirs:.1f} s, EQI {peer.EQI:.0f}")
    print(f"  wwtp-ident: {1e3 * ours:.0f} ms, EQI {EQI:.0f}; {theirs / ours:.0f} times as fast")
