"""A perceptron whose biases and output weights are piecewise linear in time, with its derivative along a direction.

Arrays of its layers are indexed (2, path, time, unit): the values, and then their derivatives. Single precision
doubles the speed, and its rounding is one more noise in the residual.
"""

from dataclasses import dataclass, replace

import numpy as np

REAL = np.float32
WIDTH = 48  # units in a layer
_LAYERS = 2
_FIRST_SPREAD, _BIAS_SPREAD = 0.7, 0.5  # at the start, of what a unit receives: tanh is then curved, and not flat


def interpolation(knots: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The matrix (time, knot) that interpolates a table linearly."""
    left = np.clip(np.searchsorted(knots, times, "right") - 1, 0, len(knots) - 2)
    fraction, rows = (times - knots[left]) / np.diff(knots)[left], np.arange(len(times))
    matrix = np.zeros((len(times), len(knots)))
    matrix[rows, left], matrix[rows, left + 1] = 1 - fraction, fraction
    return matrix


@dataclass(frozen=True)
class Perceptron:
    weights: list[np.ndarray]  # for each layer, (input, unit)
    biases: list[np.ndarray]  # for each layer, (knot, unit)
    readout: np.ndarray  # (output, knot, unit and a constant)

    @staticmethod
    def random(inputs: int, knots: int, outputs: int, random: np.random.Generator) -> "Perceptron":
        """One whose outputs are zero."""
        weights = [random.normal(0, _FIRST_SPREAD / inputs**0.5, (inputs, WIDTH))]
        weights += [random.normal(0, WIDTH**-0.5, (WIDTH, WIDTH)) for _ in range(_LAYERS - 1)]
        trend = np.vander(np.linspace(-0.5, 0.5, knots), 2)
        biases = [trend @ random.normal(0, _BIAS_SPREAD, (2, WIDTH)) for _ in weights]
        return Perceptron(weights, biases, np.zeros((outputs, knots, WIDTH + 1))).copy()

    @property
    def arrays(self) -> list[np.ndarray]:
        return [*self.weights, *self.biases, self.readout]

    def copy(self) -> "Perceptron":
        weights, biases = ([array.astype(REAL) for array in arrays] for arrays in (self.weights, self.biases))
        return Perceptron(weights, biases, self.readout.astype(REAL))

    def at(self, matrix: np.ndarray) -> "Perceptron":
        """With its tables at other times, given their `interpolation`."""
        matrix = matrix.astype(REAL, copy=False)
        return replace(self, biases=[matrix @ table for table in self.biases], readout=matrix @ self.readout)

    def forward(self, inputs: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The outputs, and the layers that led to them. The tables must be `at` the times of the ``inputs``."""
        layers = [inputs]
        for weights, biases in zip(self.weights, self.biases, strict=True):
            layer = (layers[-1].reshape(-1, len(weights)) @ weights).reshape(*inputs.shape[:3], -1)
            layer[0] += biases
            np.tanh(layer[0], out=layer[0])
            layer[1] *= _slope(layer[0])
            layers.append(layer)
        outputs = _by_time(layers[-1]) @ self.readout[..., :-1].transpose(1, 2, 0)
        outputs = outputs.transpose(1, 0, 2).reshape(*inputs.shape[:3], -1)
        outputs[0] += self.readout[..., -1].T
        return outputs, layers

    def backward(self, layers: list[np.ndarray], errors: np.ndarray) -> "Perceptron":
        """The gradient of the sum of errors·outputs."""
        readout = np.empty(self.readout.shape, REAL)
        readout[..., :-1] = (_by_time(errors).transpose(0, 2, 1) @ _by_time(layers[-1])).transpose(1, 0, 2)
        readout[..., -1] = errors[0].sum(axis=0).T
        pull = np.einsum("apto,otu->aptu", errors, self.readout[..., :-1])
        weights, biases = list[np.ndarray](), list[np.ndarray]()
        for depth in reversed(range(len(self.weights))):
            layer = layers[depth + 1]
            bend = layer[0] * layer[1]
            bend *= pull[1]
            pull *= _slope(layer[0])
            pull[0] -= bend
            pull[0] -= bend
            rows = pull.reshape(-1, pull.shape[-1])
            weights.insert(0, layers[depth].reshape(len(rows), -1).T @ rows)
            biases.insert(0, pull[0].sum(axis=0))
            if depth:
                pull = (rows @ self.weights[depth].T).reshape(pull.shape)
        return Perceptron(weights, biases, readout)


def _slope(tanh: np.ndarray) -> np.ndarray:
    squares = np.square(tanh)
    return np.subtract(1, squares, out=squares)


def _by_time(layer: np.ndarray) -> np.ndarray:
    return layer.reshape(-1, *layer.shape[2:]).transpose(1, 0, 2)
