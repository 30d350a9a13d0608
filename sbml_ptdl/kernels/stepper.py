"""Choose the kernel that steps a plain chain: vector lanes, or rejection with a tree of bounds."""

from functools import cached_property

import numpy as np

from ..network.dynamics import Dynamics
from ..network.formula import walk
from . import lanes, layout, machine
from .bounds import Bounds
from .layout import Lanes, Process
from .products import products
from .structs import aligned


class Stepper:
    """``cost`` is a model of the nanoseconds that a firing takes. It depends on the network alone."""

    def __init__(self, dynamics: Dynamics, kernel: str | None = None) -> None:
        self.dynamics, self.rates = dynamics, products(dynamics)
        count = len(self.rates)
        operations = sum(max(len(node.args) - 1, 0) for node in walk(rate.formula for rate in self.rates))
        checked = sum(not rate.plain for rate in self.rates)
        costs = {"lanes": (2.0 if count <= lanes.FEW else 7.0) + 0.1 * (count + operations + 4 * checked)}
        costs["sparse"] = 60.0
        self.kernel = kernel or min(costs, key=costs.__getitem__)
        self.cost = float(costs[self.kernel])
        self.groups, self.width = (lanes.GROUPS, lanes.WIDTH) if self.kernel == "lanes" else (1, 1)

    @cached_property
    def lane_code(self) -> lanes.LaneCode:
        return lanes.LaneCode(self.dynamics, self.rates)

    @cached_property
    def bounds(self) -> Bounds:
        return Bounds(self.dynamics, self.rates)

    def lanes(self, chains: list[Process], shared: np.ndarray) -> Lanes:
        """Fresh lanes for ``chains``. The kernel hands back the reactions that ``shared`` marks."""
        size = len(self.dynamics.variables)
        rows = size + layout.SETTLED + len(self.dynamics.events)
        block = aligned(self.groups * rows * self.width)
        block.reshape(self.groups, rows, self.width)[:, size + layout.SPARE] = 1.0
        result = Lanes(block=block, bits=block.view(np.uint64), groups=self.groups, width=self.width, rows=rows)
        result.chains, result.occupied = chains, np.zeros(self.groups)
        if self.kernel == "lanes":
            result.advance, result.constants = machine.load(self.lane_code.ir), self.lane_code.constants
            for name, table in self.lane_code.chooser.tables(shared).items():
                setattr(result, name, table)
        else:
            result.advance, result.attended = machine.loop("sparse"), shared
            result.tree = self.bounds.tree(shared)
        return result
