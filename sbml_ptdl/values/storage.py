"""Value functions from what a checkpoint keeps of them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..kernels.simulator import Simulator
from ..network.formulas.tree import Formula
from .interface import ValueFunction
from .piecewise_cubic import PiecewiseCubic


def restored(
    stored: dict[str, Any],
    simulator: Simulator,
    observables: Sequence[Formula],
    times: np.ndarray,
    poll: Callable[[], None],
) -> ValueFunction:
    from .grid.function import GridValue

    kinds: dict[str, Any] = {"piecewise cubic": PiecewiseCubic, "grid": GridValue}
    return kinds[stored["kind"]].restored(stored, simulator, observables, times, poll)
