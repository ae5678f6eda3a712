"""Compiling the float64 kernel in a second process, while the first compiles the others."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator

import numba
import numpy as np

from plant import lanes
from plant.layout import BSM1
from plant.parameters import KINETIC
from plant.reduced.assembly import Assembly
from plant.reduced.block import Block, SimulationPlan
from plant.reduced.forcing import drive


@contextlib.contextmanager
def in_background() -> Iterator[None]:
    """They meet only in Numba's cache, so if the second fails or is late, nothing is lost."""
    with contextlib.ExitStack() as stack:
        if numba.config.NUMBA_NUM_THREADS > 1:
            with contextlib.suppress(OSError):
                helper = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__],
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                stack.enter_context(helper)
                stack.callback(helper.kill)
        yield


if __name__ == "__main__":
    point = BSM1.operating_point or {}
    columns = {name: np.full(2, float(value)) for name, value in point.items()}
    plan = SimulationPlan.free(drive(BSM1, np.array([0, 0.01]), columns, point, "scaled"))
    assembly = Assembly(BSM1, "reduced", (), ())
    size = len(assembly.vector({row.name: row.nominal for row in KINETIC}))
    Block(assembly, lanes.zeros(size)).integrate(plan, 1)
