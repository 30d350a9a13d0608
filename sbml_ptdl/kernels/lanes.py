"""Gillespie's direct method on several paths at once, as vector code generated for one network.

The code advances groups of four lanes in turn, so that one group's latency hides behind the other's work. It returns
16·group + the lanes that need attention, having left those lanes as they were, or 0 when its budget of steps is spent.
LLVM splits the vectors on a processor that has narrower ones.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..network.dynamics import Dynamics
from ..network.formula import symbol, symbols
from ..network.partition import SLACK
from . import layout
from .emit import Body, Module
from .lane_random import logarithm, uniforms
from .products import Product
from .structs import Struct

WIDTH = 4
GROUPS = 4
FEW = 20  # up to this many reactions, masks update the state faster than a table does
_BLOCK = 8  # rates per partial sum
_MOST_UPDATES = 6  # a reaction that changes more species is left to the driver
_BUDGET = 1 << 16


class LaneCode:
    """``ir`` and the tables that it reads."""

    def __init__(self, dynamics: Dynamics, rates: Sequence[Product]) -> None:
        self.dynamics, self.size = dynamics, len(dynamics.variables)
        self.rows = self.size + layout.SETTLED + len(dynamics.events)
        self.few = len(rates) <= FEW
        self._fill_tables()
        module = Module(dynamics)
        self.body = Body(module, WIDTH)
        attention = self._step(rates)
        self.ir = module.ir() + self._function(attention)
        self.constants = module.constants()

    def _fill_tables(self) -> None:
        reactions, index = self.dynamics.reactions, self.dynamics.index
        self.long = np.array([not self.few and len(r.changes) > _MOST_UPDATES for r in reactions], dtype=bool)
        self.slots = max((len(r.changes) for r, long in zip(reactions, self.long, strict=True) if not long), default=1)
        # The last row changes nothing.
        self.updates = np.full((len(reactions) + 1, self.slots), (self.size + layout.SPARE) * WIDTH)
        self.amounts = np.zeros(self.updates.shape)
        for j in np.flatnonzero(~self.long):
            for k, (name, change) in enumerate(reactions[j].changes.items()):
                self.updates[j, k], self.amounts[j, k] = index[name] * WIDTH, change

    def _row(self, row: int) -> str:
        return self.body.load("%x", self.size + row)

    def _set_row(self, row: int, value: str) -> None:
        self.body.store(value, "%x", self.size + row)

    def _step(self, rates: Sequence[Product]) -> str:
        b = self.body
        wait, pick = uniforms(b, self.size + layout.GENERATOR, 2)
        wait = logarithm(b, wait)
        self.lowest = b.literal(0.0)
        self.blocked = self._row(layout.BLOCKED)
        total, choice, chosen = (self._choose_by_masks if self.few else self._choose_by_search)(rates, pick)
        self._set_row(layout.BLOCKED, self.blocked)

        now = self._row(layout.CLOCK)
        arrival = b.op("fsub", now, b.op("fdiv", wait, total))
        invalid = b.op("fcmp uge", total, float("inf"))
        invalid = b.op("or", invalid, b.op("fcmp olt", self.lowest, b.gather(["%floor"] * WIDTH)), b.bit)
        report = b.select(invalid, layout.INVALID, choice, b.word)
        held = [invalid, b.op("fcmp uge", arrival, self._row(layout.STOP)), self._attended(choice)]
        for k, event in enumerate(self.dynamics.events):
            if any(name in self.dynamics.reacting for name in symbols(event.trigger)):
                held.append(
                    b.op("xor", b.truth(event.trigger), b.op("fcmp une", self._row(layout.SETTLED + k), 0.0), b.bit)
                )
                report = b.select(held[-1], layout.UNSETTLED, report, b.word)
        hold = reduce(lambda p, q: b.op("or", p, q, b.bit), held)

        (self._update_by_masks if self.few else self._update_by_table)(hold, choice, chosen)
        self._set_row(layout.CLOCK, b.select(hold, now, arrival))
        self._set_row(layout.STEPS, b.op("fadd", self._row(layout.STEPS), 1.0))
        self.report, self.arrival = report, arrival
        return b.op("and", b.let(f"bitcast {b.bit} {hold} to i{WIDTH}"), "%active", f"i{WIDTH}")

    def _rate(self, j: int, product: Product) -> str:
        """Rate j under the availability rule. NaN passes through, and makes the total invalid."""
        b = self.body
        rate = b.value(product.formula)
        if product.plain is not None:
            return rate
        self.lowest = b.select(b.op("fcmp olt", rate, self.lowest), rate, self.lowest)
        fires = b.op("fcmp ugt", rate, 0.0)
        lacking = [
            b.op("fcmp olt", b.value(symbol(name)), b.constant(b.module.new_slot(-change - SLACK)))
            for name, change in self.dynamics.reactions[j].changes.items()
            if change < 0
        ]
        if lacking:
            blocked = b.op("and", fires, reduce(lambda p, q: b.op("or", p, q, b.bit), lacking), b.bit)
            self.blocked = b.select(blocked, j + 1.0, self.blocked)
            fires = b.op("xor", fires, blocked, b.bit)
        return b.select(fires, rate, 0.0)

    def _choose_by_masks(self, rates: Sequence[Product], pick: str) -> tuple[str, str, list[str]]:
        b = self.body
        sums = [self._rate(0, rates[0])] if rates else [b.literal(0.0)]
        for j in range(1, len(rates)):
            sums.append(b.op("fadd", sums[-1], self._rate(j, rates[j])))
        target = b.op("fmul", pick, sums[-1])  # below the total, so a reaction of rate zero is never chosen
        passed = [b.let(f"sext {b.bit} {b.op('fcmp ole', partial, target)} to {b.word}") for partial in sums[:-1]]
        choice = reduce(lambda count, mask: b.op("sub", count, mask), passed, b.literal(0))
        bounds = [b.literal(-1), *passed, b.literal(0)]
        return sums[-1], choice, [b.op("xor", bounds[j], bounds[j + 1]) for j in range(len(rates))]

    def _update_by_masks(self, hold: str, choice: str, chosen: list[str]) -> None:
        b = self.body
        changes: dict[str, str] = {}
        for reaction, mask in zip(self.dynamics.reactions, chosen, strict=True):
            for name, change in reaction.changes.items():
                amount = b.let(f"bitcast {b.real} {b.constant(b.module.new_slot(change))} to {b.word}")
                changes[name] = b.op("or", changes.get(name, 0), b.op("and", amount, mask))
        for name, bits in changes.items():
            step = b.select(hold, 0.0, b.let(f"bitcast {b.word} {bits} to {b.real}"))
            b.store(b.op("fadd", b.value(symbol(name)), step), "%x", self.dynamics.index[name])

    def _choose_by_search(self, rates: Sequence[Product], pick: str) -> tuple[str, str, list[str]]:
        """Sum within blocks and then over them, so that no long chain of additions forms, and search the sums."""
        b = self.body
        blocks = -(-len(rates) // _BLOCK)
        self.scratch_rows = blocks * (_BLOCK + 1)
        offsets = [b.literal(0.0)]
        for block in range(blocks):
            b.store(offsets[-1], "%sums", blocks * _BLOCK + block)
            partial = ""
            for j in range(block * _BLOCK, (block + 1) * _BLOCK):
                if j < len(rates):
                    rate = self._rate(j, rates[j])
                    partial = b.op("fadd", partial, rate) if partial else rate
                b.store(partial, "%sums", j)
            offsets.append(b.op("fadd", offsets[-1], partial))
            b.forget()
        target = b.op("fmul", pick, offsets[-1])
        passed = (b.op("fcmp ole", b.load("%sums", blocks * _BLOCK + k), target) for k in range(1, blocks))
        found = reduce(lambda n, mask: b.op("sub", n, b.let(f"sext {b.bit} {mask} to {b.word}")), passed, b.literal(0))
        # Each lane's block, brought side by side. Adding the offset rounds as it did above.
        starts = [b.pointer("%sums", lane) for lane in range(WIDTH)]
        lanes = list(zip(starts, b.scatter(found, "i64"), strict=True))
        offset = b.gather([b.load(b.pointer(s, k, b.real), blocks * _BLOCK * WIDTH, "double") for s, k in lanes])
        rows = [b.pointer(s, k, f"[{_BLOCK} x {b.real}]") for s, k in lanes]
        choice = b.op("mul", found, _BLOCK)
        for k in range(_BLOCK - 1):
            partial = b.op("fadd", offset, b.gather([b.load(row, k * WIDTH, "double") for row in rows]))
            choice = b.op("sub", choice, b.let(f"sext {b.bit} {b.op('fcmp ole', partial, target)} to {b.word}"))
        return offsets[-1], b.select(b.op("icmp slt", choice, len(rates)), choice, len(rates) - 1, b.word), []

    def _update_by_table(self, hold: str, choice: str, chosen: list[str]) -> None:
        b = self.body
        for lane, j in enumerate(b.scatter(b.select(hold, len(self.dynamics.reactions), choice, b.word), "i64")):
            state = b.pointer("%x", lane)
            rows, amounts = (b.pointer(table, j, f"[{self.slots} x i64]") for table in ("%updates", "%amounts"))
            for k in range(self.slots):
                row = b.load(rows, k, "i64")
                moved = b.op("fadd", b.load(state, row, "double"), b.load(amounts, k, "double"), "double")
                b.store(moved, state, row, "double")

    def _attended(self, choice: str) -> str:
        b = self.body
        if self.few:
            flags = b.op("and", b.op("lshr", b.gather(["%attended_bits"] * WIDTH, "i64"), choice), 1)
        else:
            flags = b.gather([b.load("%attended", j, "i64") for j in b.scatter(choice, "i64")], "i64")
        return b.op("icmp ne", flags, 0)

    def _function(self, attention: str) -> str:
        b, bits = self.body, f"i{WIDTH}"
        fields = []
        for name, (position, kind) in Struct.layouts["Lanes"].items():
            kind = {"int": "i64", "float": "double"}.get(kind, "ptr")
            fields += [
                f"%{name}.at = getelementptr i64, ptr %lanes, i64 {position}",
                f"%{name} = load {kind}, ptr %{name}.at",
            ]
        row = {
            name: f"getelementptr {b.real}, ptr %x, i64 {self.size + getattr(layout, name)}"
            for name in ("ACTIVE", "ARRIVAL", "CHOICE")
        }
        step = "\n".join(b.lines)
        return f"""
define {bits} @step(ptr noalias %x, ptr noalias %p, ptr noalias %sums, ptr noalias %attended, ptr noalias %updates,
                    ptr noalias %amounts, i64 %attended_bits, double %floor, {bits} %active) alwaysinline nounwind {{
{step}
  %arrival.at = {row["ARRIVAL"]}
  store {b.real} {self.arrival}, ptr %arrival.at, align 8
  %choice.at = {row["CHOICE"]}
  store {b.word} {self.report}, ptr %choice.at, align 8
  ret {bits} {attention}
}}
define i64 @entry(ptr %lanes, i64 %first) nounwind {{
start:
  %sums = alloca {b.real}, i64 {1 if self.few else self.scratch_rows}, align 64
  {" ".join(fields)}
  %floor = fneg double %negligible
  br label %visit
visit:
  %count = phi i64 [%first, %start], [%next, %advance.on]
  %group = urem i64 %count, {GROUPS}
  %x = getelementptr [{self.rows} x {b.real}], ptr %block, i64 %group
  %active.at = {row["ACTIVE"]}
  %flags = load {b.word}, ptr %active.at, align 8
  %set = icmp slt {b.word} %flags, zeroinitializer
  %active = bitcast {b.bit} %set to {bits}
  %idle = icmp eq {bits} %active, 0
  br i1 %idle, label %advance.on, label %work
work:
  %held = call {bits} @step(ptr %x, ptr %constants, ptr %sums, ptr %attended, ptr %updates, ptr %amounts,
                            i64 %attended_bits, double %floor, {bits} %active)
  %fine = icmp eq {bits} %held, 0
  br i1 %fine, label %advance.on, label %attend
advance.on:
  %next = add i64 %count, 1
  %more = icmp ult i64 %next, {_BUDGET}
  br i1 %more, label %visit, label %spent
attend:
  %mask = zext {bits} %held to i64
  %base = shl i64 %group, 4
  %result = or i64 %base, %mask
  ret i64 %result
spent:
  ret i64 0
}}"""
