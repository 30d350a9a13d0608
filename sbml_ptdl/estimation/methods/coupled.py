"""The control of Levien and Bressloff: the observables on the PDMP path that shares the chain's jumps.

Choose it when a few slow jumps cause most of the variance. The control's mean is the limit's, and is found apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._arrays import packed
from ..._errors import SimulationError
from ...kernels.simulator import Paths, Simulator
from ...network.dynamics import Dynamics
from ...network.partition import feedback, flows
from ...values.schedule import Schedule
from ..classification import judge, with_few_jumps
from ..questions.question import Question
from ..sampling.pilot import FIRST_PILOT, Pilot
from ..sampling.sampler import Control, Sampler, observe
from . import thresholds
from .interface import Budget, Plan
from .trial import Trial


@dataclass(frozen=True)
class LimitPath:
    """The observables on the PDMP of the partitioned ``dynamics``, less a ``centre`` near their mean."""

    dynamics: Dynamics
    question: Question
    centre: np.ndarray
    name = "PDMP path"
    cost = 0.0

    def __call__(self, paths: Paths, schedule: Schedule) -> np.ndarray:
        assert paths.pdmp is not None
        # Any stand-in for an undefined value is unbiased, as the limit's mean is sampled with the same one.
        return np.nan_to_num(
            observe(self.dynamics, self.question, paths.pdmp, schedule, self.centre), posinf=0.0, neginf=0.0
        )

    def stored(self) -> dict[str, Any]:
        return {"kind": "limit path", "centre": packed(self.centre)}


def limit_paths(controls: Sequence[Control]) -> np.ndarray:
    """1 for the control whose mean is the limit's, and 0 for those whose mean is zero."""
    return np.array([isinstance(control, LimitPath) for control in controls], float)


def _partitioned(pilot: Pilot) -> Dynamics:
    simulator, snapshots = pilot.simulator, pilot.snapshots
    if not simulator.dynamics.undecided:
        return simulator.dynamics
    verdicts = judge(simulator.dynamics, snapshots.states, snapshots.schedule.widths)
    most = max(pilot.path_work / simulator.step_cost, thresholds.FEW_JUMPS)
    return with_few_jumps(simulator.dynamics, verdicts, pilot.firings, most)


def plan(pilot: Pilot, budget: Budget) -> Plan | None:
    limit, question, count = _partitioned(pilot), budget.question, budget.trial_paths(pilot)
    jumping = np.array([not flows(limit, reaction) for reaction in limit.reactions], bool)
    jumps = pilot.firings[jumping].sum()
    limit_work = (2 * jumps + 50) * pilot.simulator.step_cost  # two steps a jump, and those of the flow itself
    if not budget.insists:
        useless = not limit.abundant or not jumping.any() or (budget.engine and (feedback(limit) or limit.events))
        affordable = thresholds.EXPLORING * budget.expected_paths(budget.plain_variance) * pilot.path_work
        if useless or limit_work > pilot.path_work or count * limit_work > affordable:
            return None
    simulator, width = Simulator(limit, "coupled"), 2 if limit_work > thresholds.SLOW_LIMIT * pilot.path_work else None
    control = LimitPath(simulator.dynamics, question, np.zeros(question.outputs))
    sampler = Sampler(simulator, question, Schedule.only(question.times), pilot.sampler.seed, [control], width)
    try:
        count = count if limit_work < thresholds.SLOW_PAIR_WORK else min(count, FIRST_PILOT)
        trial = Trial.run(sampler, count, pilot.path_work + limit_work, budget)
    except SimulationError:
        if budget.insists:
            raise
        return None  # the PDMP failed where the chain runs
    sampler = replace(sampler, controls=[replace(control, centre=trial.controls.mean(axis=(0, 2)))])
    return Plan("coupled", sampler, *trial.fit([0]), trial.work + bool(budget.engine) * thresholds.LAUNCH_WORK * jumps)
