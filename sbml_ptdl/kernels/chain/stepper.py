"""Choose the kernel that steps a plain chain: vector lanes, or rejection with a tree of bounds."""

from functools import cached_property

import numpy as np

from ...network.dynamics import Dynamics
from ...network.formulas.tree import STEPS, UNARY, symbols, walk
from .. import layout
from ..compiler import machine
from ..compiler.emit import Module
from ..compiler.structs import aligned
from ..layout import Lanes, PathState
from . import lanes
from .bounds import Bounds
from .products import products

_MOST_IN_LANES = 1_000  # reactions; beyond, the generated code is slow to compile and outgrows the caches
_SPARSE = 55.0  # a firing takes half of this where counts are large, and twice where most are 0, 1 or 2
_PER_INTEGRAL = 0.1
_OPERATIONS = {"div": 0.4, "pow": 0.8, "rem": 6.0, "sqrt": 0.7, **dict.fromkeys(["abs", *STEPS], 0.1)}


class Stepper:
    """``cost`` is a model of the nanoseconds that a firing takes. It depends on the network alone."""

    def __init__(self, dynamics: Dynamics, kernel: str | None = None) -> None:
        self.dynamics, self.rates = dynamics, products(dynamics)
        self.cost = self._cost_in_lanes()
        # Lanes evaluate every rate at every firing. The sparse kernel's cost hardly depends on the size.
        if kernel == "sparse" or (not kernel and self.cost > _SPARSE):
            sparse = _SPARSE + 40.0 * self.bounds.renewals
            if kernel or sparse < self.cost or len(self.rates) > _MOST_IN_LANES:
                kernel, self.cost = "sparse", sparse
        self.kernel = kernel or "lanes"
        self.groups, self.width = (lanes.GROUPS, lanes.WIDTH) if self.kernel == "lanes" else (1, 1)

    def _cost_in_lanes(self) -> float:
        count, module = len(self.rates), Module(self.dynamics)
        general = [rate.formula for rate in self.rates if not rate.plain]
        nodes = [node for node in walk(general) if node.args and module.moves(node)]
        choice = 2.6 + 0.4 * count if count <= lanes.FEW else 9.0 + 0.135 * count
        choice += _PER_INTEGRAL * len(self.dynamics.rate_rules)
        return choice + 0.2 * len(general) + sum(_OPERATIONS.get(n.op, 6.0 if n.op in UNARY else 0.1) for n in nodes)

    @cached_property
    def lane_code(self) -> lanes.LaneCode:
        return lanes.LaneCode(self.dynamics, self.rates)

    @cached_property
    def bounds(self) -> Bounds:
        return Bounds(self.dynamics, self.rates)

    def lanes(self, chains: list[PathState], shared: np.ndarray) -> Lanes:
        """Fresh lanes for ``chains``. The kernel hands back the reactions that ``shared`` marks."""
        size = len(self.dynamics.variables)
        rows = size + layout.SETTLED + len(self.dynamics.events)
        block = aligned(self.groups * rows * self.width)
        block.reshape(self.groups, rows, self.width)[:, size + layout.SPARE] = 1.0
        result = Lanes(block=block, bits=block.view(np.uint64), groups=self.groups, width=self.width, rows=rows)
        result.chains, result.occupied = chains, np.zeros(self.groups)
        if self.kernel == "lanes":
            result.advance, result.constants = machine.load(self.lane_code.ir), self.lane_code.constants
            result.integrates = 1
            for name, table in self.lane_code.chooser.tables(shared).items():
                setattr(result, name, table)
        else:
            # The driver also fires what changes an integrand or a running maximum.
            read = set(symbols(*self.dynamics.rate_rules.values(), *self.dynamics.peaks.values()))
            attended = shared | np.array([not read.isdisjoint(r.changes) for r in self.dynamics.reactions], bool)
            result.advance, result.attended = machine.loop("chain.sparse"), attended
            result.tree = self.bounds.tree(attended)
        return result
