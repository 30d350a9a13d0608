"""Plan an estimate with the paper's control: the PDMP path that shares the chain's jumps.

It pays when few jumps cause most of the variance (Levien and Bressloff).
"""

from dataclasses import replace

import numpy as np

from .._errors import SimulationError
from ..kernels.generator.evaluation import chain_rates
from ..kernels.simulator import Simulator
from ..network.partition import feedback, flows
from ..values.time_grid import Schedule
from .classification import judge, with_few_jumps
from .controls import LimitPath
from .guard import Guard
from .options import Goal
from .plan import EXPLORING, LAUNCH_WORK, Plan
from .sampler import Sample
from .scouting import Scout

_FEW_JUMPS = 1_000


def plan_coupled(
    scout: Scout,
    goal: Goal,
    guard: Guard,
    other: Plan | None,
    trial_paths: int,
    total_work: float | None,
    on_gillespy2: bool,
) -> Plan | None:
    """The PDMP control, beside those of ``other``. Given the ``total_work`` of the run, only if it may pay."""
    pilot, limit = scout.pilot, scout.simulator.dynamics
    if limit.undecided:
        verdicts, most = judge(limit, pilot.states, pilot.schedule.widths), scout.path_work / scout.simulator.step_cost
        limit = with_few_jumps(limit, verdicts, scout.rarities.expected, max(most, _FEW_JUMPS))
    jumping = np.array([not flows(limit, reaction) for reaction in limit.reactions], bool)
    extra = (2 * scout.rarities.expected[jumping].sum() + 50) * scout.simulator.step_cost
    if total_work is not None:
        hopeless = not limit.abundant or not jumping.any() or (on_gillespy2 and (feedback(limit) or limit.events))
        if hopeless or extra > scout.path_work or 3 * trial_paths * extra > EXPLORING * total_work:
            return None
    simulator = Simulator(limit, "coupled")
    base = other.sampler if other else replace(scout.sampler, schedule=scout.coarse_schedule)
    sampler = replace(base, source=simulator, controls=[LimitPath(), *base.controls])
    if extra > 8 * scout.path_work:  # the limit's paths run one by one, so full lanes would only make batches long
        sampler = replace(sampler, width=2)

    def partings(sample: Sample) -> float:
        """Pairs part at the rate of the jumps that they do not share, and may then differ as much as any two paths."""
        run, total = sample.paths, 0.0
        assert run.exact is not None and run.pdmp is not None
        for when, exact, pdmp in zip(run.times, run.exact, run.pdmp, strict=True):
            gaps = np.abs(chain_rates(scout.simulator, when, exact) - chain_rates(scout.simulator, when, pdmp))
            total += np.nansum(gaps[:, jumping], axis=1) @ sampler.schedule.widths
        return total

    try:
        trial = scout.trial(sampler, trial_paths if extra < 1e7 else min(trial_paths, 32), partings)
    except SimulationError:
        if total_work is None:
            raise
        return None  # the PDMP failed where the chain runs
    chosen = range(len(sampler.controls))
    frame, work = trial.frame(chosen), trial.work
    frame.centres[:, 0] = trial.controls[..., 0].mean(axis=0)
    frame.pivot[:] += frame.beta[:, 0] * frame.centres[:, 0]
    variance, probes = trial.variance(chosen), scout.probe(sampler, goal)
    rare, surprise = probes.variances(chosen, frame, variance), (other.guard if other else guard).surprise
    guard = replace(guard, surprise=np.maximum(surprise, guard.step)).with_rare(probes.rates, rare)
    parted = 2 * min(trial.measured, 1.0) * frame.beta[:, 0] ** 2 * scout.tally.value_variance
    guard = guard.with_rare(np.array([trial.measured]), parted)
    if not other:
        work = simulator.bare_work(work, len(sampler.schedule.times))
        sampler = replace(sampler, schedule=Schedule.only(pilot.times))
    work += on_gillespy2 * LAUNCH_WORK * scout.rarities.expected[jumping].sum()
    return Plan("dynkin" if other else "coupled", sampler, frame, variance + rare.sum(axis=0), work, guard, limit)
