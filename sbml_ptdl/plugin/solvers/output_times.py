"""The output times of a solver's run, from GillesPy2's ``tspan``, ``t`` and ``increment``."""

from typing import Any

import numpy as np

from ..._checks import checked_times, positive
from ..._errors import OptionError
from ..._limits import SOLVER_TIMES

DEFAULT_END, DEFAULT_INTERVALS = 20.0, 400  # as gillespy2.TimeSpan has them


def output_times(tspan: Any, t: Any, increment: Any, earlier: np.ndarray | None = None) -> np.ndarray:
    """The points of ``tspan``, or equal steps if an argument overrides it. A resumed run follows ``earlier``."""
    end, step = positive("t", t), positive("increment", increment)
    span = None if tspan is None else np.atleast_1d(checked_times(tspan, SOLVER_TIMES))
    if span is not None and (np.diff(span) <= 0).any():
        raise OptionError("The times of the model's tspan must rise. Set it anew with model.timespan(...).")
    if span is not None and end is None and step is None and earlier is None:
        return span
    end = end or (DEFAULT_END if span is None else float(span[-1]))
    start = float(span[0]) if span is not None and span[0] < end else 0.0
    if earlier is not None:
        start = float(earlier[-1])
        if end <= start:
            raise OptionError(f"The results to resume end at time {start:g}. Give a later t, which is the new end.")
    spacings = (float(grid[-1] - grid[-2]) for grid in (earlier, span) if grid is not None and len(grid) > 1)
    step = step or next(spacings, (end - start) / DEFAULT_INTERVALS)
    if (end - start) / step + 1 > SOLVER_TIMES.most:
        raise OptionError(f"Steps of {step:g} up to time {end:g} are too many to hold. Give a larger increment.")
    return np.linspace(start, end, max(round((end - start) / step), 1) + 1)
