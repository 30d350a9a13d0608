"""Gillespie's direct method on one path of a large network, as a stepping kernel for `driver`.

A firing recomputes only the rates that it changes. They are the leaves of a sum tree, whose nodes are recomputed from
their children and never adjusted, so no rounding error accumulates.
"""

from __future__ import annotations

import math

from .. import layout
from ..layout import Lanes, Process, Tree
from ..structs import Doubles
from .jit import evaluate, kernel, shift
from .process import jump_rate
from .streams import exponential, uniform

_BUDGET = 1 << 16


@kernel
def _general_rate(tree: Tree, p: Process, j: int, x: Doubles) -> float:
    evaluate(tree.others, j, x, shift(p.rates, j))
    p.negative = -1
    rate = jump_rate(p, j, x)
    if rate == 0.0 and p.rates[j] > 0.0:
        x[p.system.size + layout.BLOCKED] = j + 1
    return math.nan if p.negative >= 0 else rate


@kernel
def _rebuild(tree: Tree, p: Process, x: Doubles) -> None:
    sums, operands = tree.sums, tree.operands
    for j in range(tree.reactions):
        if operands[2 * j] >= 0:
            sums[tree.leaves + j] = tree.coefficient[j] * x[operands[2 * j]] * x[operands[2 * j + 1]]
        else:
            sums[tree.leaves + j] = _general_rate(tree, p, j, x)
    for node in range(tree.leaves - 1, 0, -1):
        sums[node] = sums[2 * node] + sums[2 * node + 1]


@kernel
def _refresh(tree: Tree, p: Process, fired: int, x: Doubles) -> None:
    sums, operands, coefficient, dependents = tree.sums, tree.operands, tree.coefficient, tree.dependents
    leaves = tree.leaves
    for k in range(tree.dependent_start[fired], tree.dependent_start[fired + 1]):
        j = dependents[k]
        first = operands[2 * j]
        value = coefficient[j] * x[first] * x[operands[2 * j + 1]] if first >= 0 else _general_rate(tree, p, j, x)
        node = leaves + j
        while node > 1:
            sums[node] = value
            value += sums[node ^ 1]
            node >>= 1
        sums[1] = value


@kernel
def _search(tree: Tree, target: float) -> int:
    sums, node = tree.sums, 1
    while node < tree.leaves:
        left = sums[2 * node]
        right = int(target >= left) & int(sums[2 * node + 1] > 0.0)  # rounding must not lead into an empty branch
        target -= left * right
        node = 2 * node + right
    return node - tree.leaves


@kernel
def _unsettled(p: Process, x: Doubles) -> int:
    evaluate(p.system.events, layout.TRIGGERS, x, p.scratch)
    changed = 0
    for k in range(p.system.event_count):
        changed |= int(p.scratch[k] != 0.0) ^ p.was_true[k]
    return changed


@kernel
def entry(lanes: Lanes, _: int) -> int:
    tree, p, x = lanes.tree, lanes.chains[0], lanes.block
    system = p.system
    rows = shift(x, system.size)
    generator = shift(lanes.bits, system.size + layout.GENERATOR)
    fired, lanes.stale = lanes.stale, layout.NOTHING
    if fired == layout.EVERYTHING:
        _rebuild(tree, p, x)
    for _step in range(_BUDGET):
        if fired >= 0:
            _refresh(tree, p, fired, x)
        total = tree.sums[1]
        arrival = rows[layout.CLOCK] - rows[layout.WAIT] / total
        choice = _search(tree, rows[layout.PICK] * total)
        rows[layout.WAIT] = -exponential(generator)
        rows[layout.PICK] = uniform(generator)
        rows[layout.STEPS] += 1.0
        if fired >= 0 and tree.watched[fired] and _unsettled(p, x):
            choice = layout.UNSETTLED
        elif not total < math.inf:
            choice = layout.INVALID
        if choice < 0 or not arrival < rows[layout.STOP] or lanes.attended[choice]:
            rows[layout.ARRIVAL] = arrival
            lanes.bits[system.size + layout.CHOICE] = choice
            return 1
        rows[layout.CLOCK] = arrival
        for k in range(system.change_start[choice], system.change_start[choice + 1]):
            x[system.change_index[k]] += system.change_amount[k]
        fired = choice
    lanes.stale = fired
    return 0
