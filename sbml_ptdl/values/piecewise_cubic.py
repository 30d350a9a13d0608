"""A value function u(t, x) that is a polynomial in the state, and piecewise cubic and continuous in time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..kernels import layout
from ..kernels.generator.evaluation import Features

POWERS = np.arange(4)


class PolynomialValue:
    """One function for each output, ordered by time and then by observable.

    ``cubics[k]`` is indexed (output, power, feature), in powers of the fraction of interval k that is left. It holds
    the outputs whose time has not passed; the others are zero there.
    """

    def __init__(self, name: str, features: Features, knots: np.ndarray, outputs: int, cubics: Sequence[np.ndarray]):
        self.name, self.features, self.knots, self.outputs = name, features, knots, outputs
        self._first = np.array([outputs - len(block) for block in cubics])
        self._starts = np.cumsum([0, *(block.size for block in cubics)])
        self._coefficients = np.concatenate([block.ravel() for block in cubics])
        self.is_finite = bool(np.isfinite(self._coefficients).all())
        self.cost = features.cost + 0.25 * self._coefficients.size / len(cubics)

    def cubics(self, interval: int) -> np.ndarray:
        return self._coefficients[self._starts[interval] : self._starts[interval + 1]].reshape(
            -1, 4, self.features.count
        )

    def _run(self, request: int, times: Any, states: np.ndarray, rows: Sequence[int], **fields: Any) -> np.ndarray:
        fields |= {"knots": self.knots, "intervals": len(self._first), "first_output": self._first}
        fields |= {"block_start": self._starts, "coefficients": self._coefficients}
        return self.features.run(request, times, states, (*rows, self.outputs), **fields)

    def value(self, times: Any, states: np.ndarray) -> np.ndarray:
        return self._run(layout.VALUE, times, states, states.shape[:-1])

    def final(self, times: np.ndarray, states: np.ndarray) -> np.ndarray:
        by_time = (self.value(t, states[:, k]).reshape(len(states), len(times), -1)[:, k] for k, t in enumerate(times))
        return np.hstack([part.copy() for part in by_time])

    def integral(self, times: np.ndarray, states: np.ndarray, widths: np.ndarray) -> np.ndarray:
        return self._run(layout.INTEGRAL, times, states, states.shape[:1], period=len(widths), weights=widths)
