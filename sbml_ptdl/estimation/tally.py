"""Sums over paths: all that is kept of them, and all that travels back from a worker."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._errors import SimulationError
from .sampler import Sample


def regress(covariance: np.ndarray, cross: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Each output's least-squares coefficients.

    A control gets none if it repeats the others, or is constant beside the output's ``variance``: what varies in it is
    then a solver's noise, and the coefficient would be huge.
    """
    if not cross.size:
        return cross
    spread = np.sqrt(np.maximum(np.einsum("occ->oc", covariance), 0.0))
    scale = np.divide(1.0, spread, out=np.zeros_like(spread), where=spread > 1e-3 * np.sqrt(variance)[:, None] + 1e-150)
    inverse = np.linalg.pinv(covariance * scale[:, :, None] * scale[:, None, :], rcond=1e-11, hermitian=True)
    return scale * np.einsum("ocd,od->oc", inverse, scale * cross)


def _power_sums(values: np.ndarray) -> np.ndarray:
    squares = values**2
    return np.array([power.sum(axis=0) for power in (values, squares, squares * values, squares**2)])


@dataclass(frozen=True)
class Frame:
    """Numbers fixed before sampling that keep the sums small, so that a huge variance ratio loses no digits."""

    pivot: np.ndarray  # (output,): near the mean
    centres: np.ndarray  # (output, control): near the controls' means
    beta: np.ndarray  # (output, control): near the best coefficients

    @staticmethod
    def plain(pivot: np.ndarray) -> "Frame":
        return Frame(pivot, np.zeros((len(pivot), 0)), np.zeros((len(pivot), 0)))

    def residuals(self, values: np.ndarray, controls: np.ndarray) -> np.ndarray:
        return values - self.pivot - np.einsum("poc,oc->po", controls - self.centres, self.beta)

    def aligned_with(self, pivot: np.ndarray, limit_centre: np.ndarray | None) -> "Frame":
        """This frame, measuring from the points that earlier sums were measured from."""
        centres = self.centres if limit_centre is None else np.column_stack([limit_centre, self.centres[:, 1:]])
        return Frame(pivot, centres, self.beta)


@dataclass(frozen=True)
class Tally:
    """Sums over ``count`` paths. A path's residual is value − pivot − β·(controls − centres)."""

    count: int
    work: float
    values: np.ndarray  # (4, output): the first four powers of value − pivot
    residuals: np.ndarray  # (4, output): the residual's first four powers
    largest: np.ndarray  # (output,): the residual's largest square
    # (output, 2 + control, 2 + control): the products of 1, the residual under the frame's β, and the controls
    products: np.ndarray
    warnings: tuple[str, ...] = field(default=())

    @staticmethod
    def of(sample: Sample, frame: Frame, beta: np.ndarray) -> "Tally":
        values, controls = sample.values - frame.pivot, sample.controls[..., : beta.shape[1]] - frame.centres
        if not np.isfinite(controls).all():
            raise SimulationError("The control overflowed on a path far from the pilot's. Use method='crude'.")
        residuals, framed = (values - np.einsum("poc,oc->po", controls, b) for b in (beta, frame.beta))
        columns = np.concatenate([np.ones((*values.shape, 1)), framed[..., None], controls], axis=2)
        return Tally(
            count=len(values),
            work=sample.work,
            values=_power_sums(values),
            residuals=_power_sums(residuals),
            largest=(residuals**2).max(axis=0, initial=0.0),
            products=np.einsum("poc,pod->ocd", columns, columns),
            warnings=tuple(sample.warnings),
        )

    @staticmethod
    def empty(outputs: int, controls: int) -> "Tally":
        products = np.zeros((outputs, controls + 2, controls + 2))
        return Tally(0, 0.0, np.zeros((4, outputs)), np.zeros((4, outputs)), np.zeros(outputs), products)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.count + other.count,
            self.work + other.work,
            self.values + other.values,
            self.residuals + other.residuals,
            np.maximum(self.largest, other.largest),
            self.products + other.products,
            tuple(dict.fromkeys(self.warnings + other.warnings))[:3],
        )

    def for_other_controls(self, controls: int) -> "Tally":
        """The residuals stay valid whichever controls made them; the products do not."""
        return replace(self, products=Tally.empty(len(self.largest), controls).products)

    def _variance(self, sums: np.ndarray) -> np.ndarray:
        if self.count < 2:
            return np.full(len(self.largest), np.inf)
        return np.maximum(sums[1] - sums[0] ** 2 / self.count, 0.0) / (self.count - 1)

    @property
    def value_variance(self) -> np.ndarray:
        return self._variance(self.values)

    @property
    def variance(self) -> np.ndarray:
        return self._variance(self.residuals)

    @property
    def kurtosis(self) -> np.ndarray:
        m1, m2, m3, m4 = self.residuals / max(self.count, 1)
        second, fourth = m2 - m1**2, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        return np.divide(fourth, second**2, out=np.full(len(m1), 3.0), where=second**2 > 1e-12 * m2**2)

    @property
    def covariance(self) -> np.ndarray:
        """Of the framed residual and the controls, as (output, 1 + control, 1 + control)."""
        count, sums = np.maximum(self.products[:, :1, :1], 2.0), self.products[:, 1:, :1]
        return (self.products[:, 1:, 1:] - sums * sums.transpose(0, 2, 1) / count) / (count - 1)

    def best_beta(self, frame: Frame) -> np.ndarray:
        covariance = self.covariance
        return frame.beta + regress(covariance[:, 1:, 1:], covariance[:, 1:, 0], self.value_variance)
