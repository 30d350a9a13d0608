"""A step of Heun's method, and the choice of a jump on it, as code generated for one network under one partition.

The code writes the step's dense output. Behind that lie the numbers that `layout` lists for it, and then a row for each
group of jumps: the sum of the rates before it, its factor, and the partial sums of its weights.
"""

import numpy as np

from ...network.formulas.tree import ONE, Formula
from .. import layout
from ..compiler.emit import Module
from ..compiler.function import entry_ir, without_divisions
from ..layout import System
from ..mechanism import Mechanism
from .jump_groups import BLOCK, jump_groups
from .moved_body import MovedBody

_OFFSET, _FACTOR, _PARTIALS, _ROW = 0, 1, 2, 2 + BLOCK
# The most by which the two ends of a step may differ in its expected number of jumps. The flow's tolerance is mostly
# stricter; this one sees a rate that answers steeply.
_HAZARD_CHANGE = 0.5


class HeunCode:
    def __init__(self, mechanism: Mechanism, system: System) -> None:
        self.mechanism, self.system, self.module = mechanism, system, Module(mechanism.dynamics)
        (self.groups, self.signed), self.size = jump_groups(mechanism, self.module), system.size
        self.flowing = sorted(mechanism.dynamics.index[name] for name in mechanism.flowing)
        self.bends, self.head = self.size + 2, 4 * (self.size + 2)
        self.rows = self.head + layout.HEAD_SIZE

    def _drift(self, b: MovedBody) -> dict[int, str]:
        terms: dict[int, list[str]] = {i: [] for i in self.flowing}
        for channel in (self.mechanism.channels.all[c] for c in self.mechanism.flows):
            rate = b.value(without_divisions(self.module, channel.formula))
            for name, change in channel.changes.items():
                term = b.op("fmul", rate, change if abs(change) == 1 else b.number(change))
                terms[self.mechanism.dynamics.index[name]].append(term)
        return {i: b.sum(each) for i, each in terms.items()}

    def trial(self, b: MovedBody) -> None:
        """Plan a step of at most the head's LENGTH."""
        wanted, sums = b.load("%out", self.head + layout.LENGTH), dict[Formula, list[str]]()
        for g, group in enumerate(self.groups):
            partial = ""
            for k, weight in enumerate(group.weights.values()):
                partial = b.op("fadd", partial, b.value(weight)) if partial else b.value(weight)
                b.store(partial, "%out", self.rows + g * _ROW + _PARTIALS + k)
            sums.setdefault(group.factor, []).append(partial)
        steady = b.sum(sums.pop(ONE, []))
        weights = {factor: b.sum(each) for factor, each in sums.items()}
        before, first = b.sum([b.op("fmul", b.value(f), w) for f, w in weights.items()]), self._drift(b)
        negative = [b.select(b.op("fcmp olt", value, 0.0), value, 0.0) for value in map(b.value, self.signed)]
        b.store(b.sum(negative), "%out", self.head + layout.NEGATIVE)

        longest = b.op("fdiv", layout.CANDIDATES, b.intrinsic("fabs", b.op("fadd", steady, before)))
        length = b.select(b.op("fcmp olt", longest, wanted), longest, wanted) if self.flowing or weights else wanted
        start = {i: b.variable(i) for i in (*self.flowing, self.size)}
        euler = {i: b.op("fmul", length, slope) for i, slope in first.items()} | {self.size: length}
        ahead = {i: b.op("fadd", start[i], change) for i, change in euler.items()}
        b.move(ahead)
        after, second = b.sum([b.op("fmul", b.value(f), w) for f, w in weights.items()]), self._drift(b)
        highest = b.select(b.op("fcmp ogt", before, after), before, after)
        b.store(b.op("fadd", steady, b.op("fmul", highest, layout.HEADROOM)), "%out", self.head + layout.BOUND)

        # The error is that of Euler's step, which Heun's improves on.
        half, slack = b.op("fmul", length, 0.5), self.system.slack
        errors = [b.op("fmul", b.op("fsub", after, before), b.op("fmul", length, 1 / _HAZARD_CHANGE))]
        for i in self.flowing:
            bend = b.op("fmul", half, b.op("fsub", first[i], second[i]))
            b.store(b.op("fsub", euler[i], bend), "%out", i)
            b.store(bend, "%out", self.bends + i)
            size = b.op("fadd", b.intrinsic("fabs", start[i]), b.intrinsic("fabs", euler[i]))
            floor = b.number(max(slack * self.system.atol * self.system.has_floor[i], 1e-200))
            errors.append(
                b.op("fdiv", bend, b.op("fadd", floor, b.op("fmul", size, b.number(slack * self.system.rtol))))
            )
        b.store(length, "%out", self.size)
        b.store(b.sum([b.op("fmul", error, error) for error in errors]), "%out", self.head + layout.SQUARED_ERROR)

    def move(self, b: MovedBody) -> None:
        """Move the flowing variables to the head's REACH, and round as `dense.interpolate` does."""
        reach = b.load("%out", self.head + layout.REACH)
        rest, moved = b.op("fsub", 1.0, reach), {}
        for i in self.flowing:
            chord = b.op("fadd", b.load("%out", i), b.op("fmul", rest, b.load("%out", self.bends + i)))
            moved[i] = b.op("fadd", b.variable(i), b.op("fmul", reach, chord))
            b.store(moved[i], "%x", i)
        b.move(moved)

    def land(self, b: MovedBody) -> None:
        """`move`, and turn the head's PICK from a uniform number into a position in `Heun.jumps`."""
        self.move(b)
        ends = [b.literal(0.0)]
        for g, group in enumerate(self.groups):
            row, factor = self.rows + g * _ROW, b.literal(1.0) if group.factor is ONE else b.value(group.factor)
            b.store(ends[-1], "%out", row + _OFFSET)
            b.store(factor, "%out", row + _FACTOR)
            weight = b.load("%out", row + _PARTIALS + len(group.weights) - 1)
            ends.append(b.op("fadd", ends[-1], b.op("fmul", factor, weight)))
        bound = b.load("%out", self.head + layout.BOUND)
        highest = b.select(b.op("fcmp ogt", bound, ends[-1]), bound, ends[-1])
        target = b.op("fmul", b.load("%out", self.head + layout.PICK_AT), highest)
        # The last row is that of no jump. A total that is no number leads there, and the next step reports it.
        chosen = b.select(
            b.op("fcmp olt", target, ends[-1]), b.count_below(ends[1:-1], target), len(self.groups), "i64"
        )
        found = b.pointer(b.pointer("%out", self.rows), chosen, f"[{_ROW} x double]")
        offset, factor = b.load(found, _OFFSET), b.load(found, _FACTOR)
        widest = max(len(group.weights) for group in self.groups)
        partials = [b.op("fadd", offset, b.op("fmul", factor, b.load(found, _PARTIALS + k))) for k in range(widest - 1)]
        position = b.op("add", b.op("mul", chosen, BLOCK), b.count_below(partials, target))
        b.store(position, "%out", self.head + layout.PICK_AT, "i64")

    def ir(self) -> str:
        bodies = {group: MovedBody(self.module) for group in (layout.TRIAL, layout.MOVE, layout.LAND)}
        for write, body in zip((self.trial, self.move, self.land), bodies.values(), strict=True):
            write(body)
        return entry_ir(self.module, {group: [body] for group, body in bodies.items()})

    def blank(self) -> np.ndarray:
        """The memory that the code writes. No target reaches the partial sums that it leaves unset."""
        return np.append(np.zeros(self.rows), np.full((len(self.groups) + 1) * _ROW, np.inf))
