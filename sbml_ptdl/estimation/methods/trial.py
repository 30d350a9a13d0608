"""What fresh paths show of a set of controls."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..intervals.moments import Covariances
from ..intervals.sums import regress, residuals_of
from ..sampling.pilot import Preliminary
from ..sampling.sampler import Sampler


@dataclass(frozen=True)
class Trial:
    values: np.ndarray  # (path, output)
    controls: np.ndarray  # (path, output, control)
    work: float = 0.0  # of one path

    @staticmethod
    def run(sampler: Sampler, count: int, path_work: float, paths: Preliminary) -> "Trial":
        kept = [(sample.values, sample.controls, sample.work) for sample in paths.draw(sampler, count, path_work)]
        values, controls, work = zip(*kept, strict=True)
        return Trial(np.concatenate(values), np.concatenate(controls), sum(work) / count)

    def fit(self, chosen: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The best β for the ``chosen`` controls, and the variance that is left, which is infinite if they overflow."""
        controls = self.controls[..., list(chosen)]
        matrix = Covariances.of(np.concatenate([self.values[..., None], controls], axis=2)).matrix
        beta = regress(matrix[:, 1:, 1:], matrix[:, 1:, 0], matrix[:, 0, 0])
        # Each coefficient takes one degree of freedom here, and its error adds as much on fresh paths.
        freedom = max(len(controls) - 1 - 2 * len(chosen), 1)
        variance = residuals_of(self.values, controls, beta).var(axis=0) * len(controls) / freedom
        return beta, np.where(np.isfinite(matrix).all(axis=(1, 2)), variance, np.inf)
