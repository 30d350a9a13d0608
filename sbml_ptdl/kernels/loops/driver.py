"""Keep the lanes full, and serve those that the stepping kernel hands back.

A firing that lies beyond an output time is kept, not drawn again, so a path does not depend on the output times.
"""

from __future__ import annotations

import numpy as np

from .. import layout
from ..layout import Lanes, Process
from .chain import arrive, begin, propose
from .jit import enter, kernel, shift
from .process import fail, finish, keep_pace, record


@kernel
def _offset(lanes: Lanes, lane: int) -> int:
    return (lane >> 2) * lanes.rows * lanes.width + (lane & 3)


@kernel
def _pull(lanes: Lanes, p: Process, at: int) -> None:
    x, column, width, size = p.x, shift(lanes.block, at), lanes.width, p.system.size
    for i in range(size + 1):
        x[i] = column[i * width]
    p.firings += column[(size + layout.STEPS) * width]
    column[(size + layout.STEPS) * width] = 0.0


@kernel
def _push(lanes: Lanes, p: Process, at: int) -> None:
    x, column, width, size = p.x, shift(lanes.block, at), lanes.width, p.system.size
    for i in range(size + 1):
        column[i * width] = x[i]
    for k in range(p.system.event_count):
        column[(size + layout.SETTLED + k) * width] = p.was_true[k]
    column[(size + layout.STOP) * width] = min(p.limit, p.when[p.cursor]) if p.cursor < p.job.time_count else p.limit
    lanes.stale, p.stale = p.stale, layout.NOTHING


@kernel
def _fill(lanes: Lanes, p: Process, at: int, path: int) -> int:
    """Start ``path`` in a lane, or retire the lane if no path is left. Gives the number of paths started."""
    rows, width = at + p.system.size * lanes.width, lanes.width
    started = int(path < p.job.path_count)
    lanes.bits[rows + layout.ACTIVE * width] = -started
    lanes.block[rows + layout.STEPS * width] = lanes.block[rows + layout.BLOCKED * width] = 0.0
    if started:
        begin(p, path)
        for k in range(4):
            lanes.bits[rows + (layout.GENERATOR + k) * width] = p.generator[k]
        _push(lanes, p, at)
    return started


@kernel
def _serve(lanes: Lanes, p: Process, at: int) -> int:
    """Complete the step that the kernel held back. Gives 1 if the path has ended."""
    size, width = p.system.size, lanes.width
    rows = at + size * width
    choice = int(np.int64(lanes.bits[rows + layout.CHOICE * width]))
    arrival = lanes.block[rows + layout.ARRIVAL * width]
    _pull(lanes, p, at)
    p.firings -= 1.0
    if choice == layout.INVALID:
        fail(p, layout.BAD_RATE, -1)
    elif choice == layout.UNSETTLED:
        arrive(p)
    elif p.x[size] <= arrival < p.limit:
        record(p, arrival)
        p.x[size] = arrival
        propose(p, choice)
    else:
        record(p, p.limit)
        p.x[size] = p.limit
        p.steps += 1.0
        arrive(p)
        if p.x[size] >= p.job.horizon:
            p.job.blocked = max(p.job.blocked, int(lanes.block[rows + layout.BLOCKED * width]))
            finish(p)
            return 1
    _push(lanes, p, at)
    return 0


@kernel
def entry(lanes: Lanes, _: int) -> int:
    job, count = lanes.chains[0].job, lanes.groups * lanes.width
    started = ended = group = calls = 0
    for lane in range(count):
        started += _fill(lanes, lanes.chains[lane], _offset(lanes, lane), started)
    while ended < started and job.status == layout.OK:
        held = enter(lanes.advance, lanes, group)
        group = held >> 4
        for lane in range(4 * group, 4 * group + lanes.width):
            if held >> (lane & 3) & 1 and _serve(lanes, lanes.chains[lane], _offset(lanes, lane)):
                ended += 1
                started += _fill(lanes, lanes.chains[lane], _offset(lanes, lane), started)
        group += 1
        calls += 1
        if held == 0 or calls & 63 == 0:
            for lane in range(count):
                p, at = lanes.chains[lane], _offset(lanes, lane)
                if lanes.bits[at + (p.system.size + layout.ACTIVE) * lanes.width]:
                    _pull(lanes, p, at)
                    keep_pace(p, p.x[p.system.size])
    return job.status
