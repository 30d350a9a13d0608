"""What fresh paths, and paths with forced rare firings, show of a set of controls."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .tally import Frame, regress


@dataclass(frozen=True)
class Trial:
    """Fresh paths with their controls. ``work`` and ``measured`` are means over them."""

    values: np.ndarray
    controls: np.ndarray
    work: float = 0.0
    measured: float = 0.0

    def frame(self, chosen: Sequence[int]) -> Frame:
        controls = self.controls[..., list(chosen)]
        values, centred = self.values - self.values.mean(axis=0), controls - controls.mean(axis=0)
        covariance, cross = np.einsum("poc,pod->ocd", centred, centred), np.einsum("poc,po->oc", centred, values)
        beta = regress(covariance, cross, (values**2).sum(axis=0))
        residuals = self.values - np.einsum("poc,oc->po", controls, beta)
        return Frame(residuals.mean(axis=0), np.zeros(beta.shape), beta)

    def variance(self, chosen: Sequence[int]) -> np.ndarray:
        """What is left of each output's variance under the ``chosen`` controls."""
        controls = self.controls[..., list(chosen)]
        if not (np.abs(controls) < 1e100).all():
            return np.full(self.values.shape[1], np.inf)
        residuals = self.frame(chosen).residuals(self.values, controls)
        return (residuals**2).sum(axis=0) / max(len(residuals) - 1 - 2 * len(chosen), 1)


@dataclass(frozen=True)
class Probes:
    """Paths on which rare reactions were made to fire. Each stands for ``rates`` firings a path."""

    values: np.ndarray
    controls: np.ndarray
    rates: np.ndarray

    def variances(self, chosen: Sequence[int], frame: Frame, usual: np.ndarray) -> np.ndarray:
        """What each adds to the ``usual`` variance under the ``chosen`` controls, as (probe, output)."""
        with np.errstate(all="ignore"):
            squares = frame.residuals(self.values, self.controls[..., list(chosen)]) ** 2
        return self.rates[:, None] * np.maximum(np.nan_to_num(squares, nan=1e200, posinf=1e200) - 4 * usual, 0.0)
