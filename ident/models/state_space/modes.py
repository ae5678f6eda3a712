"""A stable model as a vector that may take any value.

dx/dt = A (x − G v), with time in steps. A has blocks [[0, ω], [−ω, −a]], and a last −a if the order
is odd. With ω and a above zero, a block is any stable pair of poles, real or complex.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from ident.models.state_space.subspace import Discrete
from ident.numerics.kalman import kalman_gains

FASTEST = 5.0  # a step; a quicker pole is over before the next sample
_FIRST_DRIFT, _FIRST_FADING = 0.03, 0.02
_LEAST_DRIFT = 0.05  # of a bias in a step, in spreads: a plant drifts more than its record shows
_LEAST_ERROR = 1e-3  # of a sensor, in spreads


class Parts(NamedTuple):
    """Each has a first axis of candidates. `K` moves x and then the biases, which fade at the
    rates `fading`. `x0` has a row for each run."""

    A: np.ndarray
    G: np.ndarray
    C: np.ndarray
    y0: np.ndarray
    K: np.ndarray
    fading: np.ndarray
    ramps: np.ndarray
    x0: np.ndarray

    def stepped(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What one step multiplies x, v and the change in v by."""
        Phi, identity = expm(self.A), np.eye(self.A.shape[1])
        trailing = identity + np.linalg.solve(self.A, identity - Phi)
        return Phi, (identity - Phi) @ self.G, trailing @ self.G * self.ramps[:, None]


class Modes:
    """The layout of the vector. `ramping` marks the signals that may change between samples, and
    `slowest` is the least rate of a pole."""

    def __init__(
        self, order: int, ramping: np.ndarray, sensors: int, runs: int, slowest: float
    ) -> None:
        self.order, self._ramping, self._slowest = order, ramping, slowest
        n, m, p = order, len(ramping), sensors
        self._shapes = {"A": (n,), "G": (n, m), "C": (p, n), "y0": (p,), "noise": (n, p)}
        self._shapes |= {
            "drift": (p,),
            "error": (p,),
            "fading": (p,),
            "ramps": (int(ramping.sum()),),
            "x0": (runs, n),
        }
        sizes = [int(np.prod(shape)) for shape in self._shapes.values()]
        self._ends, self.kinds = np.cumsum(sizes)[:-1], np.repeat(list(self._shapes), sizes)

    def _matrix(self, logarithms: np.ndarray) -> np.ndarray:
        n, rates = self.order, np.exp(logarithms.clip(-30, 10))
        A = np.zeros((len(rates), n, n))
        for i in range(0, n - 1, 2):
            a = 2 * self._slowest + rates[:, i] / (1 + rates[:, i] / (2 * FASTEST))
            omega = rates[:, i + 1] / (1 + rates[:, i + 1] / FASTEST)
            omega = np.sqrt(omega**2 + self._slowest * (a - self._slowest))
            A[:, i, i + 1], A[:, i + 1, i], A[:, i + 1, i + 1] = omega, -omega, -a
        if n % 2:
            A[:, -1, -1] = -self._slowest - rates[:, -1] / (1 + rates[:, -1] / FASTEST)
        return A

    def parts(self, vectors: np.ndarray) -> Parts:
        pieces = zip(self._shapes.items(), np.split(vectors, self._ends, axis=1), strict=True)
        own = {name: piece.reshape(len(vectors), *shape) for (name, shape), piece in pieces}
        ramps = np.zeros((len(vectors), len(self._ramping)))
        ramps[:, self._ramping] = np.sin(own["ramps"]) ** 2
        fading = self._slowest + np.exp(own["fading"].clip(-30, 2))
        A, (count, p, n) = self._matrix(own["A"]), own["C"].shape
        Phi, Q = np.zeros((2, count, n + p, n + p))
        Phi[:, :n, :n], Phi[:, n:, n:] = expm(A), np.exp(-fading)[:, None] * np.eye(p)
        Q[:, :n, :n] = own["noise"] @ own["noise"].mT
        Q[:, n:, n:] = (own["drift"] ** 2 + _LEAST_DRIFT**2)[:, None] * np.eye(p)
        seen = np.concatenate([own["C"], np.broadcast_to(np.eye(p), (count, p, p))], axis=2)
        K = kalman_gains(Phi, seen, Q, own["error"] ** 2 + _LEAST_ERROR**2)
        return Parts(A, own["G"], own["C"], own["y0"], K, fading, ramps, own["x0"])

    def vector(self, model: Discrete) -> np.ndarray:
        """The nearest stable model to a discrete one, with its Kalman gain."""
        values, vectors = np.linalg.eig(model.A.astype(float))
        real = [k for k in np.argsort(-np.abs(values)) if not values[k].imag]
        upper = [k for k in range(self.order) if values[k].imag > 0]
        sizes = np.abs(values).clip(np.exp(-0.7 * FASTEST), 1e3)
        decay = np.maximum(np.abs(np.log(sizes)), 2 * self._slowest) * (
            1 + 1e-3 * np.arange(self.order)
        )
        turn = np.where(values.imag, np.abs(np.angle(values)).clip(max=2.0), 0.0)
        logarithms, columns = [], []
        for i, j in [*zip(upper, upper, strict=True), *zip(real[::2], real[1::2], strict=False)]:
            poles = np.array([-decay[i] + 1j * turn[i], -decay[j] - 1j * turn[j]])
            a, omega = -poles.sum().real, np.sqrt(poles.prod().real)
            pair = np.column_stack([vectors[:, i], vectors[:, j].conj()])
            columns.append((pair @ np.linalg.inv(np.array([np.full(2, omega), poles]))).real)
            logarithms += [_unbounded(a, 2 * FASTEST), _unbounded(omega, FASTEST)]
        if len(real) % 2:
            columns.append(vectors[:, real[-1:]].real)
            logarithms.append(_unbounded(decay[real[-1]], FASTEST))
        basis = np.hstack([c / np.linalg.norm(c, -2) for c in columns])
        to_modes = np.linalg.pinv(basis)
        Phi, C = expm(self._matrix(np.array([logarithms]))[0]), model.C @ basis
        G = np.linalg.solve(np.eye(self.order) - Phi, to_modes @ model.B)
        variances, directions = np.linalg.eigh(to_modes @ model.Q @ to_modes.T)
        noise = np.zeros(self._shapes["noise"])
        strongest = (directions * np.sqrt(variances.clip(0)))[:, ::-1][:, : len(C)]
        noise[:, : self.order] = strongest
        error = np.sqrt(model.R.diagonal())
        first = {"A": logarithms, "G": G, "C": C, "noise": noise, "error": error}
        first |= {"drift": _FIRST_DRIFT, "fading": np.log(_FIRST_FADING), "ramps": 1.0}
        pieces = (np.broadcast_to(first.get(n, 0.0), shape) for n, shape in self._shapes.items())
        return np.concatenate([piece.ravel() for piece in pieces])


def _unbounded(rate: float, most: float) -> float:
    return float(np.log(rate / (1 - min(rate / most, 0.95))))
