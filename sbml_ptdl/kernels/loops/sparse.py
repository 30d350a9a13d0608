"""One path of a large network by rejection (after Thanh, Priami and Zunino), as a stepping kernel for `driver`.

Trials come at the sum of the rates' upper bounds, and one fires with probability rate/bound, which is exact. A firing
changes no bound unless it takes a count out of its interval, so most firings update nothing but the counts.
"""

from __future__ import annotations

import math

from .. import layout
from ..layout import DRAW_WIDTH, DRAWS, FAN, RECORD, Lanes, Process, Tree
from ..structs import Doubles, Words
from .jit import enter, evaluate, kernel, shift
from .streams import seed, uniform
from .tree import general_rate, rebuild, revisit
from .vectors import count_up_to

_BUDGET = 1 << 16


@kernel
def _reseed(tree: Tree, generator: Words) -> None:
    for k in range(DRAW_WIDTH):
        seed(shift(tree.generators, 4 * k), generator, k, 0)
    uniform(generator)
    tree.drawn = DRAWS


@kernel
def _follow(tree: Tree, p: Process, fired: int, x: Doubles) -> int:
    """Update the bounds after a firing. Gives 1 if it has flipped a trigger."""
    revisit(tree, p, fired, x)
    changed = 0
    if p.system.event_count:
        evaluate(p.system.events, layout.TRIGGERS, x, p.scratch)
        for k in range(p.system.event_count):
            changed |= int(p.scratch[k] != 0.0) ^ p.was_true[k]
    return changed


@kernel
def _hold(lanes: Lanes, size: int, choice: int, arrival: float) -> int:
    lanes.block[size + layout.ARRIVAL] = arrival
    lanes.block[size + layout.STEPS] += 1.0
    lanes.bits[size + layout.CHOICE] = choice
    return 1


@kernel
def entry(lanes: Lanes, _: int) -> int:
    tree, p, x = lanes.tree, lanes.chains[0], lanes.block
    system, size = p.system, p.system.size
    rows, waits, sums, ends = shift(x, size), shift(tree.draws, 4 * DRAW_WIDTH), tree.sums, tree.ends
    fired, lanes.stale, tree.spent = lanes.stale, layout.NOTHING, 0
    if fired == layout.EVERYTHING:
        _reseed(tree, shift(lanes.bits, size + layout.GENERATOR))
        rebuild(tree, p, x)
    elif fired >= 0 and _follow(tree, p, fired, x):
        return _hold(lanes, size, layout.UNSETTLED, 0.0)
    while True:
        total, drawn = tree.total, tree.drawn
        if not total > 0.0:
            return _hold(lanes, size, layout.REJECTED if total == 0.0 else layout.INVALID, math.inf)
        if drawn == DRAWS:
            tree.spent += DRAWS
            if tree.spent > _BUDGET:
                return 0
            drawn = enter(tree.refill, tree.draws, 0)
        tree.drawn = drawn + 1
        arrival, target, node = rows[layout.CLOCK] - waits[drawn] / total, waits[DRAWS + drawn] * total, 0
        for _level in range(tree.depth):
            node = FAN * node + count_up_to(shift(sums, FAN * node), target)
            target -= sums[node - 1]
        # What is left of the target is uniform below the bound.
        j = node - tree.nodes
        record = shift(tree.records, RECORD * j)
        rate = tree.coefficients[RECORD // 2 * j] * x[record[layout.FIRST]]
        rate *= x[record[layout.SECOND]] - record[layout.OFFSET]
        if record[layout.GENERAL]:
            rate = general_rate(tree.general_rates, p, j, x, x)
        fires = int(target < rate)
        if not arrival < rows[layout.STOP] or (record[layout.CAREFUL] and fires and lanes.attended[j]):
            return _hold(lanes, size, j if fires else layout.REJECTED, arrival)
        rows[layout.CLOCK] = arrival
        rows[layout.STEPS] += fires
        if not record[layout.CAREFUL]:
            left = 0
            for k in range(tree.slots):
                i = record[layout.ROWS + k]
                count = x[i] = x[i] + record[layout.AMOUNTS + k] * fires
                left |= (count > ends[2 * i]) | (count < ends[2 * i + 1])
            if left:
                revisit(tree, p, j, x)
        elif fires:
            for k in range(system.change_start[j], system.change_start[j + 1]):
                x[system.change_index[k]] += system.change_amount[k]
            if _follow(tree, p, j, x):
                return _hold(lanes, size, layout.UNSETTLED, 0.0)
