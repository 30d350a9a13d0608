"""The form of the linear and polynomial value functions: polynomial in the state, and piecewise cubic in time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays import packed, unpacked
from ..kernels import layout
from ..kernels.generator.evaluation import Features
from ..kernels.simulator import Simulator
from .interface import ValueFunction
from .snapshots import Snapshots

POWERS = np.arange(4)
ILL_CONDITIONED = (np.linalg.LinAlgError, RuntimeError)  # how a fit fails; the second is from SciPy's sparse LU
_MOST_COEFFICIENTS = 12_000_000  # about 100 MB


def expected_intervals(pilot: Snapshots) -> int:
    """About how many `time_grid.knots` a fit will have."""
    return 50 + min(16 * (len(pilot.times) - 1), 240) + len(pilot.times)


def fits_in_memory(pilot: Snapshots, features: int) -> bool:
    """An output has a cubic for each feature on each interval up to its time."""
    outputs = pilot.values[0].size + len(pilot.observables)
    return 2 * expected_intervals(pilot) * outputs * features <= _MOST_COEFFICIENTS


class PiecewiseCubic(ValueFunction):
    """``cubics[k]`` is indexed (output, power, feature), in powers of the fraction of interval k that is left.

    It holds the outputs whose time has not passed; the others are zero there.
    """

    def __init__(
        self, name: str, features: Features, knots: np.ndarray, cubics: Sequence[np.ndarray], shape: tuple[Any, int]
    ) -> None:
        """``shape`` is the output times, and the number of observables."""
        self.name, self.features, self.knots, self.simulator = name, features, knots, features.simulator
        self.times, self.outputs = shape[0], len(shape[0]) * shape[1]
        self._first = np.array([self.outputs - len(block) for block in cubics])
        self._starts = np.cumsum([0, *(block.size for block in cubics)])
        self._coefficients = np.concatenate([block.ravel() for block in cubics])
        self.is_finite = bool(np.isfinite(self._coefficients).all())
        self.cost = features.cost + 0.25 * self._coefficients.size / len(cubics)

    def _run(self, request: int, times: Any, states: np.ndarray, rows: Sequence[int], **fields: Any) -> np.ndarray:
        fields |= {"knots": self.knots, "intervals": len(self._first), "first_output": self._first}
        fields |= {"block_start": self._starts, "coefficients": self._coefficients}
        return self.features.run(request, times, states, (*rows, self.outputs), **fields)

    def value(self, times: Any, states: np.ndarray) -> np.ndarray:
        return self._run(layout.VALUE, times, states, states.shape[:-1])

    def integral(self, times: np.ndarray, states: np.ndarray, widths: np.ndarray) -> np.ndarray:
        return self._run(layout.INTEGRAL, times, states, states.shape[:1], period=len(widths), weights=widths)

    def stored(self) -> dict[str, Any]:
        return {
            "kind": "piecewise cubic",
            "name": self.name,
            "centre": packed(self.features.centre),
            "projection": packed(self.features.projection),
            "exponents": [list(powers) for powers in self.features.exponents],
            "knots": packed(self.knots),
            "outputs_by_interval": (self.outputs - self._first).tolist(),
            "coefficients": packed(self._coefficients),
        }

    @staticmethod
    def restored(
        stored: dict[str, Any], simulator: Simulator, observables: Sequence[Any], times: np.ndarray, _: Any
    ) -> "PiecewiseCubic":
        # The compiled loop trusts these sizes.
        size, counts = len(simulator.dynamics.variables), stored["outputs_by_interval"]
        exponents = [tuple(powers) for powers in stored["exponents"]]
        projection = unpacked(stored["projection"], len(exponents[0]), size)
        features = Features(simulator, unpacked(stored["centre"], size), projection, exponents)
        if not 0 < min(counts) <= max(counts) <= len(times) * len(observables):
            raise ValueError("a value function has the wrong outputs")
        rows = unpacked(stored["coefficients"]).reshape(sum(counts), len(POWERS), features.count)
        cubics, knots = np.split(rows, np.cumsum(counts)[:-1]), unpacked(stored["knots"], len(counts) + 1)
        return PiecewiseCubic(stored["name"], features, knots, cubics, (times, len(observables)))
