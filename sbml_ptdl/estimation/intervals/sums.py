"""Sums over paths: all that is kept of them, and all that travels back from a worker."""

from dataclasses import dataclass, replace
from operator import add

import numpy as np

from .histogram import Histogram
from .moments import Covariances, Moments

_CONSTANT = 1e-3  # of the output's spread: what varies less in a control is a solver's noise, and needs a huge β
_MOST_WARNINGS = 3


def regress(covariance: np.ndarray, cross: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Each output's least-squares coefficients. A control that is constant, not finite or a repeat gets none."""
    if not cross.size:
        return cross
    covariance, cross = (np.nan_to_num(array, posinf=0.0, neginf=0.0) for array in (covariance, cross))
    spread = np.sqrt(np.maximum(np.einsum("occ->oc", covariance), 0.0))
    varies = spread > _CONSTANT * np.sqrt(variance)[:, None] + 1e-150
    scale = np.divide(1.0, spread, out=np.zeros_like(spread), where=varies)
    inverse = np.linalg.pinv(covariance * scale[:, :, None] * scale[:, None, :], rcond=1e-11, hermitian=True)
    return scale * np.einsum("ocd,od->oc", inverse, scale * cross)


def residuals_of(values: np.ndarray, controls: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """value − β·controls, from arrays (path, output), (path, output, control) and (output, control)."""
    return values - np.einsum("poc,oc->po", controls, beta)


@dataclass(frozen=True)
class Sums:
    values: Moments
    residuals: Moments
    # For each output, of the residual under the plan's β and of the controls. Regressing that small residual, and not
    # the value, keeps the digits of a huge variance ratio.
    regression: Covariances
    linked: Covariances  # for each row of linked outputs, of their residuals and then their values
    work: float = 0.0
    warnings: tuple[str, ...] = ()
    histograms: tuple[Histogram, ...] = ()  # for the quantiles at each time

    @staticmethod
    def of(
        values: np.ndarray, controls: np.ndarray, beta: np.ndarray, planned: np.ndarray, linked: np.ndarray
    ) -> "Sums":
        """Of paths whose controls get the coefficients ``beta``, under a plan with the coefficients ``planned``."""
        residuals = residuals_of(values, controls, beta)
        regression = np.concatenate([residuals_of(values, controls, planned)[..., None], controls], axis=2)
        both = np.concatenate([residuals[:, linked], values[:, linked]], axis=2)
        return Sums(Moments.of(values), Moments.of(residuals), Covariances.of(regression), Covariances.of(both))

    @staticmethod
    def empty(outputs: int) -> "Sums":
        return Sums(Moments.empty(outputs), Moments.empty(outputs), Covariances.empty(), Covariances.empty())

    @property
    def count(self) -> int:
        return self.values.count

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(
            self.values + other.values,
            self.residuals + other.residuals,
            self.regression + other.regression,
            self.linked + other.linked,
            self.work + other.work,
            tuple(dict.fromkeys(self.warnings + other.warnings))[:_MOST_WARNINGS],
            tuple(map(add, self.histograms, other.histograms)) or self.histograms or other.histograms,
        )

    def without_controls(self) -> "Sums":
        """Those of a plain average of the same paths."""
        linked, half = self.linked, self.linked.mean.shape[1] // 2
        of_values = np.tile(np.arange(half, 2 * half), 2)
        linked = Covariances(linked.count, linked.mean[:, of_values], linked.products[:, of_values[:, None], of_values])
        return replace(self, residuals=self.values, regression=Covariances.empty(), linked=linked)

    def discounted(self, count: int, work_per_path: float) -> "Sums":
        """These paths, each with the weight that makes them count as ``count``.

        The residuals' mean is as precise as before, so it now stands for fewer paths of less variance.
        """
        weight, linked = count / self.count, self.linked
        factors = np.repeat([weight, weight**0.5], linked.mean.shape[1] // 2)
        return replace(
            self,
            values=self.values.as_fewer(count, 1.0),
            residuals=self.residuals.as_fewer(count, weight),
            regression=Covariances.empty(),
            linked=Covariances(count, linked.mean, linked.products * np.outer(factors, factors)),
            work=count * work_per_path,
        )

    def best_beta(self, planned: np.ndarray) -> np.ndarray:
        matrix = self.regression.matrix
        return planned + regress(matrix[:, 1:, 1:], matrix[:, 1:, 0], self.values.variance)
