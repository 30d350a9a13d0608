"""When the user wants a run to stop."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..._checks import positive, whole
from ..._errors import OptionError
from .question import Question

DEFAULT_RTOL = 0.01


@dataclass(frozen=True)
class Goal:
    """With a tolerance, ``paths`` is a cap."""

    atol: float | None
    rtol: float | None
    paths: int | None
    confidence: float

    @staticmethod
    def checked(atol: Any, rtol: Any, paths: Any, confidence: Any) -> "Goal":
        if isinstance(confidence, bool) or not isinstance(confidence, numbers.Real) or not 0 < float(confidence) < 1:
            raise OptionError(f"confidence must lie between 0 and 1, as 0.95 does, not {confidence!r}.")
        if atol is None and rtol is None and paths is None:
            rtol = DEFAULT_RTOL
        return Goal(positive("atol", atol), positive("rtol", rtol), whole("paths", paths, 2), float(confidence))

    @property
    def has_tolerance(self) -> bool:
        return self.atol is not None or self.rtol is not None

    @property
    def most_paths(self) -> float:
        return self.paths or math.inf

    @property
    def quantile(self) -> float:
        """The normal interval's half-width, in standard errors."""
        return float(ndtri(0.5 + self.confidence / 2))

    def tolerance(self, question: Question, mean: np.ndarray, least: Any = 0.0) -> np.ndarray:
        """The half-width to reach: the larger of the two tolerances, taking the mean's size as at ``least`` that."""
        scale = np.abs(question.scales)
        size = np.maximum(np.abs(question.as_asked(mean)), scale * least)
        return np.maximum(self.atol or 0.0, (self.rtol or 0.0) * size) / scale
