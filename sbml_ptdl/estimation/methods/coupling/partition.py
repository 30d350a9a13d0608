"""The partition for a control whose mean is sampled: jumps that cause much of the variance, and are few.

With s their share of the variance, and p and z the work of a pair and of the limit alone in exact paths, the estimate
takes (√((1 − s)·p) + √(s·z))² of the plain average's work.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....kernels.flow.tolerances import COARSE
from ....kernels.simulator import Simulator
from ....network.dynamics import Dynamics
from ...classification import Verdict
from ...sampling.pilot import Pilot
from ..interface import Budget
from .noise import variance_shares

_MOST_EXTRA = 0.6  # exact paths that the limit may add to a pair: the most that is lost if its jumps gain nothing
_JUMP_STEPS = 0.25  # the work of a jump in the limit alone, in integration steps, until paths have shown more
_SHARING_STEPS = 0.75  # and that of sharing it with the chain
_LINEAR = 0.5  # of the variance: if less is explained, that is more than the pilot's noise
_PROBES = 4  # paths of the limit that show its work


class _Candidate(NamedTuple):
    rare: frozenset[str]
    jumps: float
    share: float


def _candidates(pilot: Pilot, verdicts: dict[str, Verdict], shares: np.ndarray) -> Iterator[_Candidate]:
    """Ever more of the undecided species are rare, by the variance that they add per jump."""
    dynamics, firings = pilot.simulator.dynamics, pilot.firings
    names = [name for name in dynamics.reacting if name not in dynamics.abundant]
    changed = np.array([[name in r.changes or name in r.varying for r in dynamics.reactions] for name in names], bool)
    changed = changed.reshape(len(names), len(firings))
    rare = np.array([name not in dynamics.undecided or verdicts[name].delicate for name in names], bool)
    if shares.sum() < _LINEAR:  # any firing among few molecules may be the cause, as of a passage or a switch
        could_jump = changed[[not verdicts[name].abundant for name in names]].any(axis=0) & (firings > 0)
        shares += could_jump * (1 - shares.sum()) / max(could_jump.sum(), 1)
    while True:
        jumping = changed[rare].any(axis=0)
        added = changed & ~jumping
        rare |= ~added.any(axis=1)  # only jumps change them anyway
        yield _Candidate(frozenset(np.array(names)[rare].tolist()), firings @ jumping, shares @ jumping)
        if rare.all():
            return
        rare[np.argmax(np.where(rare, -1.0, added @ shares / (added @ firings + 1)))] = True


def _best(candidates: list[_Candidate], flow: float, alone: float, shared: float) -> _Candidate:
    """The cheapest estimate; or, if none beats the plain average, the most variance removed at a bounded loss.

    The work of the ``flow``, and that of a jump ``alone`` and ``shared`` with the chain, is in exact paths.
    """

    def merit(candidate: _Candidate) -> tuple[float, float]:
        share = min(candidate.share, 1.0)
        pair, single = 1 + flow + candidate.jumps * shared, flow + candidate.jumps * alone
        return -min(np.sqrt((1 - share) * pair) + np.sqrt(share * single), 1.0), share

    affordable = (each for each in candidates if flow + each.jumps * shared <= _MOST_EXTRA)
    return max(affordable, key=merit, default=candidates[0])


def control_partition(pilot: Pilot, verdicts: dict[str, Verdict], budget: Budget) -> Dynamics:
    """The pilot's dynamics with every species decided."""
    dynamics, step = pilot.simulator.dynamics, pilot.simulator.step_cost / pilot.path_work

    def limit(candidate: _Candidate) -> Dynamics:
        return dynamics.with_abundant(set(dynamics.reacting) - candidate.rare)

    def probe(candidate: _Candidate, cancel: np.ndarray) -> float:
        simulator = Simulator(limit(candidate), "pdmp", accuracy=COARSE)
        paths = simulator.run(budget.question.times[-1:], seed=0, paths=range(_PROBES), cancel=cancel)
        return paths.work / _PROBES / pilot.path_work

    shares = variance_shares(pilot.snapshots, budget.runner.poll)
    candidates, alone = list(_candidates(pilot, verdicts, shares)), _JUMP_STEPS * step
    least = candidates[0]
    candidates = [each._replace(jumps=each.jumps - least.jumps) for each in candidates]
    flow, probed = next(budget.runner.local(probe, [(least,)])), {candidates[0]}
    while (best := _best(candidates, flow, alone, alone + _SHARING_STEPS * step)) not in probed:
        probed.add(best)
        alone = max(alone, (next(budget.runner.local(probe, [(best,)])) - flow) / max(best.jumps, 1.0))
    return limit(best)
