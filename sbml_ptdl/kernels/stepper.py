"""Choose the kernel that steps a plain chain: vector lanes, or a dependency graph and a sum tree."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from ..network.dynamics import Dynamics
from ..network.formula import symbols, walk
from . import lanes, layout, machine
from .function import compile_groups
from .layout import Lanes, Process, Tree
from .products import products
from .system import starts

_MOST_IN_LANES = 1_000  # reactions; beyond, the generated code is slow to compile and outgrows the caches


class Stepper:
    """``cost`` is a model of the nanoseconds that a firing takes. It depends on the network alone."""

    def __init__(self, dynamics: Dynamics, kernel: str | None = None) -> None:
        self.dynamics, self.rates = dynamics, products(dynamics)
        count = len(self.rates)
        operations = sum(max(len(node.args) - 1, 0) for node in walk(rate.formula for rate in self.rates))
        checked = sum(rate.plain is None for rate in self.rates)
        costs = {"lanes": (2.0 if count <= lanes.FEW else 7.0) + 0.1 * (count + operations + 4 * checked)}
        touched = sum(map(len, self.dependents)) / max(count, 1)
        costs["sparse"] = 30.0 + np.log2(count + 1) * (2.0 + 0.6 * touched) + 8.0 * touched * checked / max(count, 1)
        self.kernel = kernel or ("lanes" if count <= _MOST_IN_LANES and costs["lanes"] < costs["sparse"] else "sparse")
        self.cost = float(costs[self.kernel])
        self.groups, self.width = (lanes.GROUPS, lanes.WIDTH) if self.kernel == "lanes" else (1, 1)

    @cached_property
    def dependents(self) -> list[list[int]]:
        """For each reaction, those whose rate or availability its firing changes."""
        readers = defaultdict(list)
        for j, reaction in enumerate(self.dynamics.reactions):
            for name in {*symbols(reaction.rate), *(name for name, change in reaction.changes.items() if change < 0)}:
                readers[name].append(j)
        return [sorted({j for name in r.changes for j in readers[name]}) for r in self.dynamics.reactions]

    @cached_property
    def lane_code(self) -> lanes.LaneCode:
        return lanes.LaneCode(self.dynamics, self.rates)

    @cached_property
    def _tree_tables(self) -> dict[str, Any]:
        dynamics, index = self.dynamics, self.dynamics.index
        one = len(index) + layout.SPARE
        simple = [rate.plain if rate.plain is not None and len(rate.plain) <= 2 else None for rate in self.rates]
        others = [[rate.formula] if names is None else [] for rate, names in zip(self.rates, simple, strict=True)]
        read = set(symbols(*(event.trigger for event in dynamics.events)))
        return {
            "reactions": len(simple),
            "leaves": 1 << max(len(simple) - 1, 1).bit_length(),
            "coefficient": np.array([rate.coefficient for rate in self.rates]),
            "operands": np.array([[-1, -1] if s is None else [*map(index.get, s), one, one][:2] for s in simple], int),
            "others": compile_groups(dynamics, others),
            "dependent_start": np.array(starts(self.dependents)),
            "dependents": np.array([j for row in self.dependents for j in row], int),
            "watched": np.array([not read.isdisjoint(r.changes) for r in dynamics.reactions], int),
        }

    def lanes(self, chains: list[Process], shared: np.ndarray) -> Lanes:
        """Fresh lanes for ``chains``. The kernel hands back the reactions that ``shared`` marks."""
        size = len(self.dynamics.variables)
        rows = size + layout.SETTLED + len(self.dynamics.events)
        memory = np.zeros(self.groups * rows * self.width + 8)
        block = memory[-memory.ctypes.data % 64 // 8 :][: self.groups * rows * self.width]  # a whole cache line
        block.reshape(self.groups, rows, self.width)[:, size + layout.SPARE] = 1.0
        result = Lanes(block=block, bits=block.view(np.uint64), groups=self.groups, width=self.width, rows=rows)
        result.chains, result.occupied = chains, np.zeros(self.groups)
        if self.kernel == "lanes":
            result.advance, result.constants = machine.load(self.lane_code.ir), self.lane_code.constants
            for name, table in self.lane_code.chooser.tables(shared).items():
                setattr(result, name, table)
        else:
            result.advance, result.attended = machine.loop("sparse"), shared
            result.tree = Tree(**self._tree_tables, sums=np.zeros(2 * self._tree_tables["leaves"]))
        return result
