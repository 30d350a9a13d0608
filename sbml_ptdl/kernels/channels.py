"""A model's rates and what each changes, with their compiled code and slopes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from ..network.dynamics import Dynamics
from ..network.formulas.derivative import gradient
from ..network.formulas.tree import TIME, Formula
from .compiler.function import compile_groups
from .compiler.structs import Function
from .layout import FIRING_WORK


@dataclass(frozen=True)
class Term:
    """A rate and what it changes. ``owner`` is the reaction that it belongs to, or -1 for a rate rule."""

    formula: Formula
    changes: Mapping[str, float]
    owner: int
    label: str


class Channels:
    """The rates of a model, which do not depend on the partition. A varying change ν has two channels: ν, and ν·a."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        self.all = [Term(r.rate, r.changes, j, f"reaction {r.name!r}") for j, r in enumerate(dynamics.reactions)]
        self.all += [Term(f, {name: 1.0}, -1, f"the rule for {name!r}") for name, f in dynamics.rate_rules.items()]
        self.varying_channels = []
        for j, reaction in enumerate(dynamics.reactions):
            for name, change in reaction.varying.items():
                self.varying_channels.append(len(self.all))
                label = f"the change of {name} in reaction {reaction.name!r}"
                self.all += [Term(change, {}, j, label), Term(change * reaction.rate, {name: 1.0}, j, label)]
        # Models of the nanoseconds of an integration step, a firing of a chain that is integrated, and a snapshot.
        self.step_cost = 200.0 + 25.0 * len(self.all) + 40.0 * len(dynamics.variables)
        self.firing_cost = (1.0 + FIRING_WORK) * self.step_cost
        self.stop_cost = 45.0 + 2.0 * len(dynamics.variables)

    @cached_property
    def rates(self) -> Function:
        return compile_groups(self.dynamics, [[channel.formula for channel in self.all]])

    @cached_property
    def slopes(self) -> list[tuple[int, int, Formula]]:
        """(channel, component of the state, derivative), for each derivative that is not zero."""
        index = self.dynamics.index
        return [
            (c, len(index) if leaf is TIME else index[leaf.value], slope)
            for c, channel in enumerate(self.all)
            for leaf, slope in gradient(channel.formula, index).items()
        ]

    @cached_property
    def compiled_slopes(self) -> Function:
        return compile_groups(self.dynamics, [[slope for _, _, slope in self.slopes]])
