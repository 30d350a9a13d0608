"""What the linear function would leave, in a twentieth of the time that its fit takes.

It leaves the integral of c·(drift − J·x), which is the drift's nonlinearity. A rough c does for that.
"""

from contextlib import suppress

import numpy as np

from ...kernels.generator.evaluation import Features
from .. import time_grid
from ..piecewise_cubic import ILL_CONDITIONED
from ..snapshots import Snapshots
from .jacobian import MeanJacobian

_LAYER = 1e3  # boundary layers are followed down to the horizon over this
_SLACK = 2.0  # for the noise in a spread
_SNAPSHOTS = 250  # of each path


def preview(pilot: Snapshots) -> np.ndarray:
    """The variance of each output's residual, under the best β."""
    values = pilot.values.reshape(len(pilot.states), -1)
    with suppress(*ILL_CONDITIONED):
        residuals = _residuals(pilot)
        controls = values - residuals
        cross = (residuals * (controls - controls.mean(axis=0))).mean(axis=0)
        return np.fmin(residuals.var(axis=0) - cross**2 / controls.var(axis=0), values.var(axis=0)).clip(0)
    return values.var(axis=0)


def _residuals(pilot: Snapshots) -> np.ndarray:
    jacobian, schedule, size = MeanJacobian(pilot), pilot.schedule, pilot.states.shape[2]
    knots = time_grid.knots(pilot.times, pilot.timed_events, _LAYER / pilot.times[-1])
    binned = np.flatnonzero(schedule.widths)
    binned = binned[:: max(len(binned) // _SNAPSHOTS, 1)]
    when, states = pilot.when[:, binned], pilot.states[:, binned]
    drifts = Features.linear(pilot.simulator, np.zeros(size)).at(when, states)[1][..., :size]
    # Each interval takes the mean of its snapshots, or the one before it if it has none.
    firsts = np.searchsorted(schedule.times[binned], knots[:-1]).clip(max=len(binned) - 1)
    counts = np.maximum(np.diff(firsts, append=len(binned)), 1)[:, None]
    drifts, amounts, slopes = (
        np.add.reduceat(each, firsts, axis=1) / counts for each in (drifts, states, jacobian.slopes(when, states))
    )
    slopes, events = slopes.mean(axis=0), pilot.events
    interval = np.searchsorted(knots, events[:, 1]) - 1
    jumps = np.zeros(amounts.shape)
    np.add.at(jumps, (events[:, 0].astype(int), interval.clip(0)), events[:, 2 + size :] - events[:, 2 : 2 + size])

    residuals, c = 0 * pilot.values, np.zeros((size, 0))
    by_output = residuals.reshape(len(states), -1)
    spreads = _SLACK * pilot.values.std(axis=0).ravel()
    for k in reversed(range(len(knots) - 1)):
        for moment in np.flatnonzero(pilot.times == knots[k + 1]).tolist():
            terminal = jacobian.terminal(pilot, moment)
            residuals[:, moment] = pilot.values[:, moment] - pilot.states[:, schedule.outputs[moment]] @ terminal
            c = np.hstack([terminal, c])
        length = knots[k + 1] - knots[k]
        step = jacobian.stepper(jacobian.without_idle_growth(slopes[k], ~amounts[:, k].any(axis=0)), length)
        later, c = c, step(c)  # implicit Euler, so that length·Jᵀc is the change
        # A value function never varies more than its observable, but an averaged Jacobian can have growing modes.
        c *= np.fmin(1.0, spreads[-c.shape[1] :] / (amounts[:, k] @ c).std(axis=0))
        by_output[:, -c.shape[1] :] += (length * drifts[:, k] + jumps[:, k]) @ c - amounts[:, k] @ (c - later)
    return by_output
