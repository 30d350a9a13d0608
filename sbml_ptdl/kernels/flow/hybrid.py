"""Paths that need integration: the PDMP, alone or as half of a pair, and a chain whose rates change between firings.

The pair is the split coupling, by thinning. The PDMP runs on its own, one planned step ahead. With a and b a jump's
rates in the chain and the PDMP, the chain copies the PDMP's jumps with probability min(1, a/b), and keeps those that
it draws itself with probability max(0, 1 − b/a). Without feedback a = b, and the two share one rare path.
"""

from __future__ import annotations

import math

from .. import layout
from ..compiler.jit import kernel
from ..layout import PathState
from ..path.events import settle
from ..path.state import finish, fire, jump_rate, log_change, rate_at, reset
from ..path.stops import arrive, begin, propose
from ..path.streams import uniform
from .dense import state_at
from .field import field
from .steps import plan_step, start_flow, take_step


@kernel
def _carry_on(pdmp: PathState) -> None:
    settle(pdmp)
    if pdmp.x[pdmp.system.size] < pdmp.job.horizon:
        plan_step(pdmp, pdmp.alarm)
    else:
        finish(pdmp)
        pdmp.until = math.inf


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
        j = take_step(pdmp)
        if j >= 0:
            if job.coupled:
                chain = pdmp.partner
                if uniform(chain.dice) * pdmp.rates[j] < rate_at(chain, j, chain.x):
                    fire(chain, j)
                    settle(chain)
            fire(pdmp, j)
            if job.log_jumps:
                log_change(pdmp, pdmp.end)
        _carry_on(pdmp)


@kernel
def _keeps(chain: PathState) -> int:
    pdmp, j = chain.partner, chain.proposal
    state_at(pdmp, chain.x[chain.system.size], pdmp.scratch)
    field(pdmp, pdmp.scratch, pdmp.stages)
    return int(uniform(chain.dice) * rate_at(chain, j, chain.x) >= jump_rate(pdmp, j, pdmp.scratch))


@kernel
def _run_chain(chain: PathState, path: int) -> None:
    job = chain.job
    begin(chain, path)
    start_flow(chain)
    while chain.x[chain.system.size] < job.horizon and job.status == layout.OK:
        plan_step(chain, chain.limit)
        if job.status == layout.OK:
            j = take_step(chain)
            if j >= 0:
                propose(chain, j)
            arrive(chain)
    if job.status == layout.OK:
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
