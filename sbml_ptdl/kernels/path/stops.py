"""The exact chain at its stops, whichever kernel moves it between them."""

from __future__ import annotations

from .. import layout
from ..compiler.jit import enter, kernel
from ..layout import PathState
from .events import settle
from .state import fire, reset


@kernel
def arrive(p: PathState) -> None:
    """Do what is due at the present time, and set ``p.limit`` to the next stop."""
    job = p.job
    now, limit = p.x[p.system.size], job.horizon
    settle(p)
    if job.coupled:
        if p.partner.until <= now:
            enter(job.hybrid, p, layout.CATCH_UP)
        limit = min(limit, p.partner.until)
    p.limit = min(limit, p.alarm)


@kernel
def begin(p: PathState, path: int) -> None:
    reset(p, path)
    if p.job.coupled:
        enter(p.job.hybrid, p, layout.BEGIN)
    arrive(p)


@kernel
def propose(p: PathState, j: int) -> None:
    """Fire the reaction that the chain has drawn, unless the coupling thins it."""
    p.proposal = j
    if not (p.job.coupled and p.job.shared[j]) or enter(p.job.hybrid, p, layout.JUDGE):
        fire(p, j)
