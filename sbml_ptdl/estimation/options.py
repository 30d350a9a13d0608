"""What the user asked for, checked before any work starts."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import checked_times, positive, whole
from .._errors import OptionError
from ..network.dynamics import Dynamics
from ..network.formulas.tree import Formula

DEFAULT_RTOL = 0.01


@dataclass(frozen=True)
class Goal:
    """When to stop. With a tolerance, ``paths`` is a cap."""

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
    def budget(self) -> float:
        return self.paths or math.inf

    def tolerance(self, mean: np.ndarray) -> np.ndarray:
        """The half-width to reach: the larger of the two tolerances."""
        return np.maximum(self.atol or 0.0, (self.rtol or 0.0) * np.abs(mean))


@dataclass(frozen=True)
class Question:
    """The observables and times. Inside, an output is one of each, ordered by distinct rising time, then observable."""

    texts: tuple[str, ...]
    observables: tuple[Formula, ...]
    asked_times: np.ndarray
    one_observable: bool
    one_time: bool

    @staticmethod
    def checked(dynamics: Dynamics, observable: Any, t: Any) -> "Question":
        def text(item: Any) -> str:
            name = getattr(item, "name", item)  # a gillespy2.Species will do
            if not isinstance(name, str) or not name.strip():
                raise OptionError(f"An observable is a species or a formula such as 'X > 750', not {item!r}.")
            return name

        one = not isinstance(observable, list | tuple | np.ndarray)
        texts = tuple(map(text, [observable] if one else observable))
        if not texts:
            raise OptionError("The list of observables is empty. Name a species or give a formula.")
        formulas = tuple(map(dynamics.observable, texts))
        times = checked_times(t)
        return Question(texts, formulas, times.ravel(), one, times.ndim == 0)

    @property
    def times(self) -> np.ndarray:
        return np.unique(self.asked_times)

    def label(self, output: int) -> str:
        moment, o = divmod(output, len(self.texts))
        return f"{self.texts[o]} at t = {self.times[moment]:g}"

    def table(self, outputs: np.ndarray) -> np.ndarray:
        """Values per output as (observable, time), in the order asked for."""
        return outputs.reshape(-1, len(self.texts))[np.searchsorted(self.times, self.asked_times)].T
