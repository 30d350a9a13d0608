"""What moves between the firings of an exact chain, set apart from the chain as a small model without reactions.

A *signal* is a formula that moves between firings and reads no count: light, a drug, a growing volume. The *source*
holds the rate rules behind the signals, and the events that would act on them if no reaction fired.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ...network.dynamics import Dynamics
from ...network.formulas.tree import RELATIONS, STEPS, Formula, apply, fold, symbol, symbols, walk
from ...network.model import Event
from ...network.timing import Timing, truth


def with_signals(
    formulas: Sequence[Formula], moving: Collection[Formula], counts: Collection[str]
) -> tuple[dict[Formula, Formula], dict[Formula, Formula]]:
    """Each of the ``formulas`` with a symbol for each largest signal in it, and what each symbol stands for."""
    named: dict[Formula, Formula] = {}

    def visit(node: Formula, args: list[tuple[Formula, bool]]) -> tuple[Formula, bool]:
        is_counted = any(counted for _, counted in args) or (node.op == "symbol" and node.value in counts)
        if node not in moving:
            return node, is_counted
        if is_counted:
            return apply(node.op, *(arg for arg, _ in args)), True
        named[name := symbol(f"signal {len(named)}")] = node  # no id has a space
        return name, False

    rewritten = [formula for formula, _ in fold(formulas, visit)]
    return dict(zip(formulas, rewritten, strict=True)), {node: named[node] for node in walk(rewritten) if node in named}


def moving_conditions(formulas: Sequence[Formula], timing: Timing) -> list[Formula]:
    """The comparisons and roundings in ``formulas`` that can change between firings, at a time that no alarm gives."""
    return [node for node in walk(formulas) if node in timing.curved and node.op in RELATIONS | STEPS]


def source_of(
    dynamics: Dynamics, flows: Sequence[str], signals: Sequence[Formula], watched: Sequence[Formula]
) -> Dynamics:
    """The model of the rate rules of ``flows``, which are its first variables, with all that ``signals`` read.

    The ``watched`` conditions are its triggers too. Its events are a forecast, which a path may or may not follow.
    """
    rules = {name: dynamics.rate_rules[name] for name in flows}
    names = dict.fromkeys([*flows, *symbols(*rules.values(), *signals, *watched)])
    while True:
        events = [part for event in dynamics.events if (part := _foreseeable(event, names, dynamics))]
        read = dict.fromkeys(symbols(*(formula for event in events for formula in event.formulas)))
        if read.keys() <= names.keys():
            break
        names |= read
    variables = tuple(name for name in names if name in dynamics.index)
    return replace(
        dynamics,
        variables=variables,
        initial=tuple(dynamics.initial[dynamics.index[name]] for name in variables),
        reactions=(),
        rate_rules=rules,
        events=(*events, *(Event("watched", truth(condition), ()) for condition in watched)),
        abundant=frozenset(),
        undecided=frozenset(),
        peaks={},
    )


def _foreseeable(event: Event, names: Collection[str], dynamics: Dynamics) -> Event | None:
    """What ``event`` does to ``names``, unless that depends on a count or a draw."""
    part = replace(event, assignments=tuple(a for a in event.assignments if a.target in names))
    is_random = event.initial or any(formula.random for formula in part.formulas)
    is_known = not is_random and set(symbols(*part.formulas)).isdisjoint(dynamics.reacting)
    return part if part.assignments and is_known else None
