"""Moments of a sample that can be merged with another's (Chan, Golub and LeVeque; Pébay).

They are central, so a variance that is 1e-18 of the squared mean loses no digits.
"""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Moments:
    """Of ``count`` numbers for each output."""

    count: int
    mean: np.ndarray
    central: np.ndarray  # (3, output): the sums of the deviations' second, third and fourth powers
    low: np.ndarray
    high: np.ndarray

    @staticmethod
    def of(values: np.ndarray) -> "Moments":
        """``values`` are indexed (path, output)."""
        low, high = values.min(axis=0), values.max(axis=0)
        mean = np.where(low == high, low, values.mean(axis=0))
        deviations = values - mean
        squares = deviations**2
        central = np.array([power.sum(axis=0) for power in (squares, squares * deviations, squares**2)])
        return Moments(len(values), mean, central, low, high)

    @staticmethod
    def empty(outputs: int) -> "Moments":
        zeros = np.zeros(outputs)
        return Moments(0, zeros, np.zeros((3, outputs)), zeros, zeros)

    def __add__(self, other: "Moments") -> "Moments":
        if not (self.count and other.count):
            return self if self.count else other
        count = self.count + other.count
        mean = self.mean + (other.mean - self.mean) * (other.count / count)
        central = self._about(mean) + other._about(mean)
        return Moments(count, mean, central, np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    def _about(self, point: np.ndarray) -> np.ndarray:
        d, (second, third, fourth) = self.mean - point, self.central
        return np.array(
            [
                second + self.count * d**2,
                third + 3 * d * second + self.count * d**3,
                fourth + 4 * d * third + 6 * d**2 * second + self.count * d**4,
            ]
        )

    def mapped(self, scale: np.ndarray | float, shift: np.ndarray | float) -> "Moments":
        """Those of scale·value + shift."""
        ends = scale * np.array([self.low, self.high]) + shift
        central = self.central * np.power(scale, np.arange(2, 5)[:, None])
        return replace(self, mean=scale * self.mean + shift, central=central, low=ends.min(0), high=ends.max(0))

    def as_fewer(self, count: int, spread: float) -> "Moments":
        """As ``count`` numbers with the same mean, whose variance is ``spread`` times these ones'."""
        scaled = self.mapped(spread**0.5, (1 - spread**0.5) * self.mean)
        return replace(scaled, count=count, mean=self.mean, central=scaled.central * (count / self.count))

    @property
    def variance(self) -> np.ndarray:
        return self.central[0] / (self.count - 1) if self.count > 1 else np.full(len(self.mean), np.inf)

    @property
    def kurtosis(self) -> np.ndarray:
        second, _, fourth = self.central
        return np.divide(self.count * fourth, second**2, out=np.full(len(second), 3.0), where=second**2 > 0)

    @property
    def largest(self) -> np.ndarray:
        """The largest squared deviation."""
        return np.maximum(self.high - self.mean, self.mean - self.low) ** 2


@dataclass(frozen=True)
class Covariances:
    """Within each of some groups of numbers."""

    count: int
    mean: np.ndarray  # (group, member)
    products: np.ndarray  # (group, member, member): sums of products of deviations

    @staticmethod
    def of(values: np.ndarray) -> "Covariances":
        """``values`` are indexed (path, group, member)."""
        mean = values[0] + (values - values[0]).mean(axis=0)  # so that a constant has no spread from rounding
        return Covariances(len(values), mean, np.einsum("pgi,pgj->gij", values - mean, values - mean))

    @staticmethod
    def empty() -> "Covariances":
        return Covariances(0, np.zeros((0, 0)), np.zeros((0, 0, 0)))

    def __add__(self, other: "Covariances") -> "Covariances":
        if not (self.count and other.count):
            return self if self.count else other
        count, gap = self.count + other.count, other.mean - self.mean
        between = gap[:, :, None] * gap[:, None] * (self.count * other.count / count)
        return Covariances(count, self.mean + gap * (other.count / count), self.products + other.products + between)

    @property
    def matrix(self) -> np.ndarray:
        return self.products / max(self.count - 1, 1)
