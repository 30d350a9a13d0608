"""Paths that need integration: the PDMP, alone or as half of a pair, and a chain whose rates change between firings.

The pair is the split coupling, by thinning. The PDMP runs on its own, one planned step ahead. With a and b a jump's
rates in the chain and the PDMP, the chain copies the PDMP's jumps with probability min(1, a/b), and keeps those that
it draws itself with probability max(0, 1 − b/a). Without feedback a = b, and the two share one rare path.
"""

from __future__ import annotations

import math

from .. import layout
from ..compiler.jit import copy, kernel
from ..compiler.structs import Doubles
from ..layout import PathState
from ..path.events import settle
from ..path.state import finish, fire, is_excused, jump_rate, log_change, rate_at, reset
from ..path.stops import arrive, begin, propose
from ..path.streams import uniform
from ..thinning.steps import plan_thinned, start_thinning, take_heun_step
from .dense import state_at
from .field import field
from .steps import plan_step, start_flow, take_step

_DEAD_ENDS = (layout.BAD_RATE, layout.STALLED, layout.CASCADE, layout.BAD_COUNT, layout.BAD_DELAY)


@kernel
def _end(pdmp: PathState) -> None:
    finish(pdmp)
    pdmp.until = math.inf


@kernel
def _carry_on(pdmp: PathState) -> None:
    system, job = pdmp.system, pdmp.job
    if system.event_count or system.alarm_count or system.peak_count or not pdmp.by_heun:
        settle(pdmp)
    if pdmp.x[system.size] >= job.horizon:
        _end(pdmp)
    elif pdmp.firings < system.tight_jumps:
        plan_step(pdmp, pdmp.alarm)
    else:
        if not pdmp.thins:
            start_thinning(pdmp)
        plan_thinned(pdmp, pdmp.alarm)
    if job.status in _DEAD_ENDS and job.culprit_is_pdmp and system.is_coarse:
        job.status = layout.OK  # any process serves as a control, and the chain reports what is wrong with the model
        _end(pdmp)


@kernel
def _intensity(pdmp: PathState, j: int, x: Doubles) -> float:
    """The rate at which jump j comes at the state ``x`` of the planned step."""
    field(pdmp, x, pdmp.stages)
    total = pdmp.stages[pdmp.system.size + 1]
    return jump_rate(pdmp, j, x) * (pdmp.bound / total if pdmp.thins and total > pdmp.bound else 1.0)


@kernel
def _begin_pdmp(pdmp: PathState, path: int) -> None:
    reset(pdmp, path)
    start_flow(pdmp)
    _carry_on(pdmp)


@kernel
def _catch_up(pdmp: PathState, now: float) -> None:
    """Take the PDMP's steps that end by ``now``, and offer their jumps to its partner."""
    job = pdmp.job
    while pdmp.until <= now and job.status == layout.OK:
        j = take_heun_step(pdmp) if pdmp.by_heun else take_step(pdmp)
        if j >= 0:
            pdmp.steps += 0.0 if pdmp.by_heun else layout.JUMP_WORK
            if job.coupled:
                chain = pdmp.partner
                if uniform(chain.dice) * _intensity(pdmp, j, pdmp.x) < rate_at(chain, j, chain.x):
                    fire(chain, j)
                    settle(chain)
            if job.log_jumps:
                copy(pdmp.x, pdmp.end, pdmp.system.size)
            fire(pdmp, j)
            if job.log_jumps:
                log_change(pdmp, pdmp.end)
        _carry_on(pdmp)


@kernel
def _keeps(chain: PathState) -> int:
    pdmp, j = chain.partner, chain.proposal
    if pdmp.until == math.inf:
        return 1
    state_at(pdmp, chain.x[chain.system.size], pdmp.scratch)
    return int(uniform(chain.dice) * rate_at(chain, j, chain.x) >= _intensity(pdmp, j, pdmp.scratch))


@kernel
def _integrate(chain: PathState, until: float) -> None:
    """It stops at ``until`` exactly. The end of any other step would tell something of the next jump."""
    job = chain.job
    start_flow(chain)
    while chain.x[chain.system.size] < until and job.status == layout.OK:
        plan_step(chain, min(chain.limit, until))
        if job.status == layout.OK:
            j = take_step(chain)
            if j >= 0:
                propose(chain, j)
            arrive(chain)


@kernel
def _run_chain(chain: PathState, path: int) -> None:
    begin(chain, path)
    _integrate(chain, chain.job.horizon)
    if not is_excused(chain) and chain.job.status == layout.OK:
        finish(chain)


@kernel
def entry(p: PathState, request: int) -> int:
    job = p.job
    if request == layout.JUDGE:
        return _keeps(p)
    if request == layout.CATCH_UP:
        _catch_up(p.partner, p.x[p.system.size])
    elif request == layout.BEGIN:
        _begin_pdmp(p.partner, p.path)
    elif request == layout.NEXT_STEP:  # this and the next two are for the source of a chain's signals
        take_step(p)
        _carry_on(p)
    elif request == layout.START_FLOW:
        start_flow(p)
    elif request == layout.PLAN_STEP:
        plan_step(p, p.alarm)
    elif request == layout.INTEGRATE:
        _integrate(p, p.detour_end)
    else:
        for path in range(job.path_count):
            if job.status != layout.OK:
                break
            if p.is_pdmp:
                _begin_pdmp(p, path)
                _catch_up(p, job.horizon)
            else:
                _run_chain(p, path)
    return job.status
