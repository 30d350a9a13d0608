"""A model under one partition, as the tables and generated functions that the loops read."""

from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from ..network import features, timing
from ..network.dynamics import Dynamics
from ..network.formulas.derivative import gradient
from ..network.formulas.draws import uniforms
from ..network.formulas.tree import ONE, RELATIONS, STEPS, TIME, ZERO, Formula, apply, symbols, total, walk
from ..network.partition import flows
from .compiler.emit import Module
from .compiler.function import compile_groups, without_divisions
from .compiler.structs import Function
from .event_tables import event_formulas, rounded_assignments
from .flow.tolerances import TIGHT, Accuracy, tolerances
from .layout import System
from .ranges import compile_ranges

_SMALL = 1_000  # channels; beyond, a step as one generated function is slow to compile, and LU factors may be dense


@dataclass(frozen=True)
class Channel:
    """A rate and what it changes. ``owner`` is the reaction that it belongs to, or -1 for a rate rule."""

    formula: Formula
    changes: Mapping[str, float]
    owner: int
    label: str


def starts(rows: Iterable[Sized]) -> list[int]:
    """Where each row begins when the rows are laid end to end."""
    return list(accumulate(map(len, rows), initial=0))


class Channels:
    """The rates of a model, which do not depend on the partition. A varying change ν has two channels: ν, and ν·a."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        self.all = [Channel(r.rate, r.changes, j, f"reaction {r.name!r}") for j, r in enumerate(dynamics.reactions)]
        self.all += [Channel(f, {name: 1.0}, -1, f"the rule for {name!r}") for name, f in dynamics.rate_rules.items()]
        self.varying_channels = []
        for j, reaction in enumerate(dynamics.reactions):
            for name, change in reaction.varying.items():
                self.varying_channels.append(len(self.all))
                label = f"the change of {name} in reaction {reaction.name!r}"
                self.all += [Channel(change, {}, j, label), Channel(change * reaction.rate, {name: 1.0}, j, label)]
        self.step_cost = 200.0 + 25.0 * len(self.all) + 40.0 * len(dynamics.variables)  # a model of the nanoseconds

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


class Mechanism:
    """The exact chain (no species abundant) or the PDMP of ``dynamics``."""

    def __init__(self, channels: Channels, dynamics: Dynamics, accuracy: Accuracy = TIGHT) -> None:
        self.channels, self.dynamics, self.accuracy = channels, dynamics, accuracy
        self.jumping = [not flows(dynamics, reaction) for reaction in dynamics.reactions]
        self.flows = [
            c for c, ch in enumerate(channels.all) if ch.changes and (ch.owner < 0 or not self.jumping[ch.owner])
        ]
        self.flowing = {name for c in self.flows for name in channels.all[c].changes}
        self.triggers = [timing.truth(event.trigger) for event in dynamics.events]
        followed = [*(channel.formula for channel in channels.all), *dynamics.peaks.values()]
        self.timing = timing.analyse(followed, [*self.triggers, *self._turning_points()], self.flowing)
        self._watch_branches()
        self.steady = self.timing.steady and not self.flows
        watching = bool(self.timing.switches or self.phases) * 0.1 * channels.step_cost
        self.heun_cost = 50.0 + len(channels.all) + watching  # a model of the nanoseconds that a Heun step takes

    def _turning_points(self) -> Iterator[Formula]:
        """Conditions that change where a formula with a running maximum turns, so that a step ends there."""
        rules = self.dynamics.rate_rules
        for formula in self.dynamics.peaks.values():
            slopes = gradient(formula, rules)
            yield apply("gt", total(slope * rules.get(leaf.value, ONE) for leaf, slope in slopes.items()), ZERO)

    def _watch_branches(self) -> None:
        """Locate the branches of jump rates on any flow, and of all rates on variables that only count time.

        Other branches of a flow are left to error control: the flow may slide along them, and stop at every step.
        """
        channels = self.channels.all
        moved = [(channels[c].changes, self.flowing.isdisjoint(symbols(channels[c].formula))) for c in self.flows]
        clocks = self.flowing - {name for changes, free in moved if not free for name in changes}
        jumps = [channel.formula for channel, jumping in zip(channels, self.jumping, strict=False) if jumping]
        everything = [channel.formula for channel in channels]
        branches = [
            node
            for formulas, moving, kinds in [(jumps, self.flowing, RELATIONS), (everything, clocks, RELATIONS | STEPS)]
            for node in walk(formulas if moving else ())
            if node.op in kinds and not moving.isdisjoint(symbols(node))
        ]
        in_rates, in_triggers = (
            [node for node in features.driven(formulas, self.flowing, clocks) if node in self.timing.curved]
            for formulas in (everything, self.triggers)
        )  # alarms see to those that are not curved
        branches += features.kinks(in_rates)
        self.timing = replace(self.timing, switches=list(dict.fromkeys([*self.timing.switches, *branches])))
        self.rates_switch = bool(branches) or any(node.op in RELATIONS | STEPS for node in in_rates)
        self.followers, phases = self.flowing - clocks, features.phases(in_rates + in_triggers)
        used = features.uses([*everything, *self.triggers] if phases else [], self.followers)
        self.phases = list(dict.fromkeys((phase, used[node]) for node, phase in phases.items()))

    @property
    def is_plain_chain(self) -> bool:
        """Whether the rates are constant between firings and between stops that no firing moves.

        Its rate rules are then integrals that nothing reads, and grow at a constant pace between firings.
        """
        read = symbols(*(formula for alarm in self.timing.alarms for formula in alarm))
        only_integrals = all(self.channels.all[c].owner < 0 for c in self.flows) and self.flowing.isdisjoint(
            symbols(*(formula for event in self.dynamics.events for formula in event.formulas))
        )
        steady = self.timing.steady and only_integrals
        return steady and not self.channels.varying_channels and set(self.dynamics.reacting).isdisjoint(read)

    @cached_property
    def rates(self) -> Function:
        if not self.accuracy.is_coarse:
            return self.channels.rates
        module = Module(self.dynamics)
        return compile_groups(self.dynamics, [[without_divisions(module, c.formula) for c in self.channels.all]])

    @cached_property
    def event_groups(self) -> list[list[Formula]]:
        groups = [self.triggers, [formula for alarm in self.timing.alarms for formula in alarm], self.timing.switches]
        return [*groups, *event_formulas(self.dynamics)]

    @cached_property
    def draw_counts(self) -> list[int]:
        return [max((leaf.value + 1 for leaf in uniforms(*group)), default=0) for group in self.event_groups]

    def system(self, with_rates: bool) -> System:
        """The struct for the loops. A plain chain that runs alone has no use for the compiled rates."""
        dynamics, channels, events = self.dynamics, self.channels, self.dynamics.events
        index, counted = dynamics.index, set(dynamics.reacting) - dynamics.abundant
        jumps = np.flatnonzero(self.jumping)
        moving = [(channels.all[c].formula, channels.all[c].changes) for c in self.flows]
        rtol, atol, has_floor = tolerances(dynamics, moving, any(self.jumping) or self.accuracy.is_coarse)
        is_small = len(channels.all) <= _SMALL
        drifts: dict[str, dict[int, float]] = {name: {} for name in index}
        for c in self.flows:
            for name, change in channels.all[c].changes.items():
                drifts[name][c] = change
        system = System(
            size=len(index),
            initial=[*dynamics.initial, 0.0, 0.0],
            channel_count=len(channels.all),
            change_start=starts(channel.changes for channel in channels.all),
            change_index=[index[name] for channel in channels.all for name in channel.changes],
            change_amount=[change for channel in channels.all for change in channel.changes.values()],
            varying_start=starts(reaction.varying for reaction in dynamics.reactions),
            varying_index=[index[name] for reaction in dynamics.reactions for name in reaction.varying],
            varying_channel=channels.varying_channels,
            drift_start=starts(drifts.values()),
            drift_channel=[c for terms in drifts.values() for c in terms],
            drift_amount=[change for terms in drifts.values() for change in terms.values()],
            jump_count=len(jumps),
            jumps=jumps,
            counted=[name in counted for name in index],
            abundant=[name in dynamics.abundant for name in index],
            event_count=len(events),
            alarm_count=len(self.timing.alarms),
            switch_count=len(self.timing.switches),
            rates_switch=self.rates_switch,
            phase_count=len(self.phases),
            phases_move=any(name in index for name in symbols(*(formula for pair in self.phases for formula in pair))),
            integral_count=len(dynamics.rate_rules),
            integral_index=[index[name] for name in dynamics.rate_rules],
            peak_count=len(dynamics.peaks),
            peak_index=[index[name] for name in dynamics.peaks],
            has_initial_event=bool(dynamics.drawn),
            draw_counts=self.draw_counts,
            random=[a.value.random for event in events for a in event.assignments],
            rounded=rounded_assignments(dynamics),
            target_start=starts(event.assignments for event in events),
            target_index=[index[a.target] for event in events for a in event.assignments],
            initially_true=[event.initially_true for event in events],
            persistent=[event.persistent for event in events],
            early_values=[event.values_from_trigger_time for event in events],
            ranked=[event.priority is not None for event in events],
            entry_size=2 + 2 * max((len(event.assignments) for event in events), default=0),
            steady=self.steady,
            # A margin for the pulses that neither a switch nor a phase shows.
            steps_per_run=256 if self.timing.driven else 64 if self.timing.switches else 1,
            rtol=rtol,
            atol=atol,
            has_floor=has_floor,
            tight_jumps=self.accuracy.tight_jumps,
            slack=self.accuracy.rtol / rtol,
            is_coarse=self.accuracy.is_coarse,
            always_stiff=self.accuracy.is_coarse and is_small and not self.steady,
            may_heun=is_small,
            heun_work=self.heun_cost / channels.step_cost,
        )
        if with_rates:
            system.rates = self.rates
        if dynamics.peaks or (dynamics.rate_rules and self.is_plain_chain):
            system.running = compile_groups(dynamics, [[*dynamics.rate_rules.values()], [*dynamics.peaks.values()]])
        if any(self.event_groups):
            system.events = compile_groups(dynamics, self.event_groups)
        if self.timing.switches or self.phases:
            system.ranges = compile_ranges(dynamics, self.flowing, self.timing.switches, self.phases)
        return system
