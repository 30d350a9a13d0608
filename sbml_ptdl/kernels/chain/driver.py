"""Keep the lanes full, and serve those that the stepping kernel hands back.

A firing that lies beyond an output time is kept, not drawn again, so a path does not depend on the output times.
"""

from __future__ import annotations

import numpy as np

from .. import layout
from ..compiler.jit import enter, evaluate, kernel, shift
from ..layout import Lanes, PathState
from ..path.running import integrate
from ..path.state import fail, finish, is_excused, keep_pace, record
from ..path.stops import arrive, begin, propose
from ..path.streams import exponential, uniform
from ..signals import window_layout
from ..signals.window_layout import DETOUR, GO_ON, LEVEL, NARROW, SIGNAL_BOUNDS, WASTE


@kernel
def _pull(lanes: Lanes, p: PathState, at: int) -> None:
    x, column, width, size = p.x, shift(lanes.block, at), lanes.width, p.system.size
    for i in range(size + 1):
        x[i] = column[i * width]
    p.firings += column[(size + layout.STEPS) * width]
    column[(size + layout.STEPS) * width] = 0.0
    if not lanes.integrates:  # no integrand has changed since
        integrate(p, p.integrated_to, x[size], p.cursor)


@kernel
def _push(lanes: Lanes, p: PathState, at: int) -> None:
    x, column, width, size = p.x, shift(lanes.block, at), lanes.width, p.system.size
    for i in range(size + 1):
        column[i * width] = x[i]
    for k in range(p.system.event_count):
        column[(size + layout.SETTLED + k) * width] = p.was_true[k]
    column[(size + layout.STOP) * width] = min(p.limit, p.when[p.cursor]) if p.cursor < p.job.time_count else p.limit
    lanes.stale, p.stale, p.integrated_to = p.stale, layout.NOTHING, x[size]
    if lanes.windows:
        for k in range(SIGNAL_BOUNDS + 2 * p.window.drive.signal_count if p.window.is_new else WASTE + 1):
            column[(lanes.window_row + k) * width] = p.window.rows[k]
        lanes.has_new_window, p.window.is_new = p.window.is_new, 0


@kernel
def _wait(lanes: Lanes, p: PathState, until: float) -> None:
    first = p.cursor
    record(p, until)
    integrate(p, p.x[p.system.size], until, first)
    p.x[p.system.size] = until
    if lanes.windows and p.window.drive.flow_count:
        p.window.recorded = first
        enter(lanes.windows, p, window_layout.MOVE)


@kernel
def _start(lanes: Lanes, p: PathState, at: int, path: int) -> None:
    rows, width = at + p.system.size * lanes.width, lanes.width
    begin(p, path)
    lanes.block[rows + layout.STEPS * width] = lanes.block[rows + layout.BLOCKED * width] = 0.0
    lanes.block[rows + layout.WAIT * width] = -exponential(p.generator)
    lanes.block[rows + layout.PICK * width] = uniform(p.generator)
    for k in range(4):
        lanes.bits[rows + (layout.GENERATOR + k) * width] = p.generator[k]
    if lanes.windows:
        enter(lanes.windows, p, window_layout.START)
    _push(lanes, p, at)


@kernel
def _arrive(lanes: Lanes, p: PathState, request: int) -> None:
    arrive(p)
    if lanes.windows:
        enter(lanes.windows, p, request)


@kernel
def _thin(lanes: Lanes, p: PathState, j: int, level: float) -> None:
    """A trial of a chain with moving rates. Unless its ``level`` is negative, the kernel has left it open."""
    rows, drive, fires, request = p.window.rows, p.window.drive, 1, -1
    if level >= 0.0:
        evaluate(drive.swings, drive.swing_of[j], p.x, p.scratch)
        rows[WASTE] += drive.judging_waste
        fires = int(level < p.scratch[0])
        request = DETOUR if not p.scratch[0] >= 0.0 else NARROW if rows[WASTE] > drive.patience else -1
    if fires:
        propose(p, j)
    if request >= 0 or (fires and drive.unsettles[j]):
        _arrive(lanes, p, max(request, GO_ON))


@kernel
def _serve(lanes: Lanes, p: PathState, at: int) -> int:
    """Complete the step that the kernel held back. Gives 1 if the path has ended."""
    size, width = p.system.size, lanes.width
    rows = at + size * width
    choice = int(np.int64(lanes.bits[rows + layout.CHOICE * width]))
    arrival = lanes.block[rows + layout.ARRIVAL * width]
    _pull(lanes, p, at)
    p.firings -= 1.0
    may_end = lanes.windows  # after a detour
    if lanes.windows:
        p.window.rows[WASTE] = lanes.block[at + (lanes.window_row + WASTE) * width]
    if choice == layout.INVALID and not lanes.windows:
        fail(p, layout.BAD_RATE, -1)
    elif choice in (layout.INVALID, layout.UNSETTLED):  # a bound may be invalid only because its window is wide
        if lanes.windows:
            _wait(lanes, p, p.x[size])
        _arrive(lanes, p, NARROW if choice == layout.INVALID else GO_ON)
    elif p.x[size] <= arrival < p.limit:
        _wait(lanes, p, arrival)
        if choice != layout.REJECTED and lanes.windows:
            _thin(lanes, p, choice, lanes.block[at + (lanes.window_row + LEVEL) * width])
        elif choice != layout.REJECTED:
            propose(p, choice)
    else:
        _wait(lanes, p, p.limit)
        p.steps += lanes.stop_work
        _arrive(lanes, p, GO_ON)
        may_end = 1
    if may_end and p.x[size] >= p.job.horizon:
        p.job.blocked = max(p.job.blocked, int(lanes.block[rows + layout.BLOCKED * width]))
        finish(p)
        return 1
    _push(lanes, p, at)
    return 0


@kernel
def _look_at_pace(lanes: Lanes) -> None:
    for group in range(lanes.groups):
        for lane in range(lanes.width):
            if lanes.occupied[group] >> lane & 1:
                p = lanes.chains[group * lanes.width + lane]
                _pull(lanes, p, group * lanes.rows * lanes.width + lane)
                keep_pace(p, p.x[p.system.size])


@kernel
def entry(lanes: Lanes, _: int) -> int:
    job, width, occupied = lanes.chains[0].job, lanes.width, lanes.occupied
    started = running = calls = 0
    group, held, filling = 0, 255, lanes.groups
    for g in range(lanes.groups):
        occupied[g] = 0
    while job.status == layout.OK:
        for lane in range(width):
            if held >> lane & 1:
                p, at = lanes.chains[group * width + lane], group * lanes.rows * width + lane
                if filling or _serve(lanes, p, at) | is_excused(p):
                    running -= occupied[group] >> lane & 1
                    occupied[group] &= ~(1 << lane)
                    while started < job.path_count and not occupied[group] >> lane & 1:
                        _start(lanes, p, at, started)
                        started += 1
                        if not is_excused(p):
                            occupied[group] |= 1 << lane
                            running += 1
        group, calls, filling = group + 1, calls + 1, max(filling - 1, 0)
        if filling:
            continue
        if not running:
            break
        if held == 0 or calls & 63 == 0:
            _look_at_pace(lanes)
        held = enter(lanes.advance, lanes, group)
        group = held >> 8
    return job.status
