"""The observables and times that the user asked for."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..._checks import checked_times
from ..._errors import OptionError
from ...network.dynamics import Dynamics
from ...network.formulas.shape import affine
from ...network.formulas.tree import Formula, is_condition


@dataclass(frozen=True)
class Question:
    """An output is one observable at one time. Outputs are ordered by distinct rising time, then by observable.

    ``observables`` lack the outer factor and offset that the user wrote; `as_asked` puts them back. So no decision
    depends on an observable's units, and scaling or shifting it scales or shifts its interval exactly.
    """

    texts: tuple[str, ...]
    observables: tuple[Formula, ...]
    scales: np.ndarray  # per output
    shifts: np.ndarray
    asked_times: np.ndarray
    one_observable: bool
    one_time: bool
    linked: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), int))  # rows of outputs with covariances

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
        scales, cores, shifts = zip(*(affine(dynamics.observable(s), dynamics.constants) for s in texts), strict=True)
        times = checked_times(t)
        scale, shift = (np.tile(numbers, len(np.unique(times))) for numbers in (scales, shifts))
        return Question(texts, cores, scale, shift, times.ravel(), one, times.ndim == 0)

    @cached_property
    def times(self) -> np.ndarray:
        return np.unique(self.asked_times)

    @property
    def outputs(self) -> int:
        return len(self.scales)

    @property
    def is_probability(self) -> np.ndarray:
        return np.tile([is_condition(f) for f in self.observables], len(self.times))

    def of_moments(self, moments: slice) -> slice:
        """The outputs of some of the `times`."""
        return slice(moments.start * len(self.observables), moments.stop * len(self.observables))

    def as_asked(self, values: np.ndarray) -> np.ndarray:
        return self.scales * values + self.shifts

    def label(self, output: int) -> str:
        moment, o = divmod(output, len(self.texts))
        return f"{self.texts[o]} at t = {self.times[moment]:g}"

    def table(self, outputs: np.ndarray) -> np.ndarray:
        """Values per output as (observable, time), in the order asked for."""
        return outputs.reshape(-1, len(self.texts))[np.searchsorted(self.times, self.asked_times)].T
