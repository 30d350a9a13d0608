"""The error of a PDMP's flows, by integrating them again at the tight tolerance along the same jumps."""

from dataclasses import replace

import numpy as np

from sbml_ptdl.kernels.simulator import Simulator
from sbml_ptdl.network.partition import flows


def flow_error(simulator, t, seed):
    """The largest error at any jump of one path, as a share of the largest amount that its variable reaches.

    The second integration is never corrected, so errors add up over the path. An amount counts as at least 20.
    """
    dynamics, size = simulator.dynamics, len(simulator.dynamics.variables)
    path = simulator.run([t], seed=seed, paths=range(1), log_jumps=True)
    flowing = tuple(reaction for reaction in dynamics.reactions if flows(dynamics, reaction))
    tight = Simulator(replace(dynamics, reactions=flowing), "pdmp")
    times, before = np.append(path.events[:, 1], t), np.vstack([path.events[:, 2 : 2 + size], path.pdmp[0]])
    changes = np.vstack([path.events[:, 2 + size :] - before[:-1], np.zeros(size)])
    walker, again = None, np.empty_like(before)
    for k, (time, change) in enumerate(zip(times, changes, strict=True)):
        ends = tight.run([time], seed=seed, paths=range(1), starts=walker, keep_ends=True).ends
        again[k], walker = ends.states[0, 0], ends.moved(change)
    return float((np.abs(before - again) / np.maximum(np.abs(again).max(axis=0), 20.0)).max())
