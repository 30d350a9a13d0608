"""exp(tA)·v for a sparse matrix A that may be stiff, from one factorisation.

With R = (I − σA)⁻¹, the generating function of the Laguerre polynomials gives exp(θσA) = Σ L_k(θ)·(I − R)^k·R. Its
first eight terms at θ = 5 are a step of order 7 that is L-stable. The same terms give every time inside the step.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.polynomial.laguerre import lagvander
from scipy import sparse
from scipy.sparse.linalg import splu

from .._errors import UnsupportedError

Poll = Callable[[], None]

_TERMS = 8
_THETA = 5.0


def never() -> None:
    """The `Poll` of a caller without a deadline."""


def resolvent(matrix: sparse.sparray, shift: float, pivoting: float = 0.0) -> sparse.linalg.SuperLU:
    """The factors of I − shift·matrix. Diagonal pivots make them indifferent to the scale of each unknown."""
    system = (sparse.eye_array(matrix.shape[0]) - shift * matrix).tocsc()
    try:
        return splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=pivoting, options={"SymmetricMode": True})
    except RuntimeError:
        raise UnsupportedError("the equations are singular") from None


class Propagator:
    """Steps of length ``step``. A time within the first two or so misses transients that are faster than a step."""

    def __init__(self, matrix: sparse.sparray, step: float, poll: Poll = never, pivoting: float = 0.0) -> None:
        self.step, self.poll = step, poll
        self._factors = resolvent(matrix, step / _THETA, pivoting)
        self.fill = self._factors.nnz

    def sweep(
        self, start: np.ndarray, times: np.ndarray, transposed: bool = False
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """For each step: which of the sorted ``times`` fall in it, the solution at those, and the step's terms."""
        position = times / self.step
        steps = np.maximum(np.ceil(position - 1e-9), 1).astype(int)
        weights = lagvander(_THETA * (position - steps + 1), _TERMS - 1)
        whole = lagvander(_THETA, _TERMS - 1)[0]
        mode, current = "T" if transposed else "N", start
        for step in range(1, steps[-1] + 1):
            self.poll()
            terms = np.empty((_TERMS, *start.shape))
            terms[0] = self._factors.solve(current, mode)
            for k in range(1, _TERMS):
                np.subtract(terms[k - 1], self._factors.solve(terms[k - 1], mode), out=terms[k])
            inside = slice(*np.searchsorted(steps, [step, step + 1]))
            flat = terms.reshape(_TERMS, -1)
            values = (weights[inside] @ flat).reshape(-1, *start.shape)
            values[times[inside] == 0] = start
            yield inside, values, terms
            current = (whole @ flat).reshape(start.shape)

    def error(self, terms: np.ndarray, time: float) -> np.ndarray:
        """A bound on the error at ``time`` of any linear function of the solution, from its values on the terms.

        Steps commute, so each adds the same error: the first term left out, for which the last two kept stand in.
        """
        return 4 * (time / self.step + 1) * np.abs(terms[-2:]).sum(axis=0)

    def work(self, time: float, columns: int) -> float:
        """The rough cost of a sweep in ns."""
        return (time / self.step) * _TERMS * (2e4 + columns * (1.5 * self.fill + 20 * self._factors.shape[0]))
