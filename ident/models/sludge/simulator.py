"""A `System`'s states on the compiled step, with a point in each lane."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ident.numerics.graph import Node, Term
from ident.numerics.tape import Tape, interpret
from plant import lanes
from plant.errors import InputError
from plant.jit import inline, kernel
from plant.reduced import implicit, method, probes
from plant.reduced.assembly import Assembly
from plant.reduced.batch import columns
from plant.reduced.equations import Network
from plant.reduced.forcing import SHORTEST_STAY, fastest_dilution, step_count
from plant.reduced.indexing import N_OTHER_ROWS, N_STATES
from plant.reduced.wiring import Wiring


@inline
def _load(cells: np.ndarray, table: np.ndarray, first: int) -> None:
    """Each lane gets a column of the table, from `first` on. After the last comes the first."""
    for lane in range(lanes.WIDTH):
        column = (first + lane) % table.shape[1]
        for j in range(len(table)):
            cells[j, lane] = table[j, column]


@kernel
def _paths(
    starts: np.ndarray,
    begin: np.ndarray,
    end: np.ndarray,
    days: float,
    count: int,
    kept: np.ndarray,
    paths: np.ndarray,
    vectors: np.ndarray,
    net: Network,
    wiring: Wiring,
    tape: tuple[np.ndarray, ...],
    memory: tuple[np.ndarray, ...],
) -> None:
    """Fill `paths` with the `kept` cells after each row. The `tape` turns signals into forcing."""
    storage, numbers, program, results = tape
    state, cells, parameters, forcings, workspace, factors = memory
    x, theta, registers = lanes.of(state), lanes.of(parameters), lanes.of(storage)
    u, stages = lanes.of(forcings), lanes.of(workspace)
    work = (stages[0], stages[1], stages[2], lanes.of(factors))
    for first in range(0, paths.shape[2], lanes.WIDTH):
        _load(cells, starts, first)
        _load(parameters, vectors, first)
        for row in range(len(paths)):
            for side in range(2):
                _load(numbers, end[row] if side else begin[row], first)
                interpret(storage, numbers, program)
                for j in range(len(results)):
                    u[3 + side, j] = registers[results[j], 0]
            for k in range(count):
                method.step_between(x, u[3], u[4], k, count, days, theta, net, wiring, u, work)
            probes.wait(x, theta, wiring, days)
            for j in range(len(kept)):
                for lane in range(min(lanes.WIDTH, paths.shape[2] - first)):
                    paths[row, j, first + lane] = cells[kept[j], lane]


class KernelSimulator:
    """`forcing` is traced from the `signals`, and ends with the week's pattern.

    `sources` has, for each of the assembly's states that one of the system's `states` gives, the
    name of that one and a factor. Entries of `values` may be arrays, with one for each member.
    It keeps its memory, so give each thread its own.
    """

    def __init__(
        self,
        assembly: Assembly,
        values: Mapping[str, Any],
        states: Sequence[str],
        sources: Mapping[str, tuple[str, float]],
        signals: Sequence[Node],
        forcing: Sequence[Term],
    ) -> None:
        self._net, self._wiring = net, wiring = assembly.net, assembly.wiring
        self._vectors = columns(assembly, values, 1)[0]
        self._dilution = Tape([fastest_dilution(forcing, net)], signals)
        tape, tanks = Tape(forcing, signals), len(net.mode)
        self._tape = (*tape.registers(1), tape.program, tape.results)
        # States that the kernel lacks pass through cells beyond its own.
        rows = assembly.rows + len(states) // N_STATES + 1
        state = lanes.zeros(rows, N_STATES)
        self._memory = (
            state,
            state.reshape(-1, lanes.WIDTH),
            lanes.zeros(len(self._vectors)),
            lanes.zeros(5, len(forcing)),
            lanes.zeros(3, tanks + N_OTHER_ROWS, N_STATES),
            lanes.zeros(tanks, implicit.N_FACTORS),
        )
        self._cells = assembly.rows * N_STATES + np.arange(len(states))
        self._source = np.zeros(rows * N_STATES, dtype=np.int64)
        self._source[self._cells] = range(len(states))
        self._factors, self._unset = np.zeros((2, rows * N_STATES, 1))
        self._factors[self._cells] = 1.0
        self._unset[wiring.factor_row * N_STATES : wiring.sensor_row * N_STATES] = 1.0
        for name, (source, factor) in sources.items():
            cell, own = (
                np.ravel_multi_index(assembly.places[name], state.shape[:2]),
                states.index(source),
            )
            self._source[cell], self._factors[cell], self._unset[cell] = own, factor, 0.0
            if name == source or source not in assembly.places:
                self._cells[own] = cell

    def paths(
        self, x: np.ndarray, begin: np.ndarray, end: np.ndarray, days: float, kept: Any
    ) -> np.ndarray:
        """As `System.paths`. All points take the steps that the highest flows among them need."""
        highest = np.fmax.reduce(np.fmax(begin, end), axis=(0, 2))
        dilution = self._dilution(highest[:, None]).item()
        if dilution * SHORTEST_STAY > 1:
            raise InputError(
                f"These flows would replace all of a tank in {86400 / dilution:.2g} s. Check their "
                "units and limits."
            )
        cells = self._cells[kept]
        found = np.empty((len(begin), len(cells), max(x.shape[1], begin.shape[2])))
        _paths(
            self._factors * x[self._source] + self._unset,
            np.require(begin, float, ["C", "W"]),
            np.require(end, float, ["C", "W"]),
            float(days),
            math.ceil(step_count(days, dilution if dilution > 0 else 0.0)),
            cells,
            found,
            self._vectors,
            self._net,
            self._wiring,
            self._tape,
            self._memory,
        )
        found /= self._factors[cells]
        return found
