"""The times up to which an observable cannot have moved, as before a signal that has not yet come."""

from bisect import bisect_left
from typing import Any

import numpy as np

from ...limit.coordinates import firing_rate
from ...limit.rare_states import partly
from ...network.dynamics import Dynamics
from ...network.formulas.enclosure import Range, enclosure
from ...network.formulas.evaluate import evaluate_all
from ...network.formulas.tree import RELATIONS, TIME, ZERO, Formula, fold, number, symbols


def certain_times(dynamics: Dynamics, observable: Formula, times: np.ndarray) -> int:
    """At how many of the first ``times`` every path has the same value of ``observable``."""
    read = set(symbols(observable))
    return bisect_left(range(len(times)), True, key=lambda k: not read.isdisjoint(_moving(dynamics, times[k])))


def _moving(dynamics: Dynamics, time: float) -> set[str]:
    """The variables that may have changed by ``time``: those with a cause that is not zero while the others rest."""
    causes = [(r.rate if r.varying else firing_rate(r), [*r.changes, *r.varying]) for r in dynamics.reactions]
    causes += [(rule, [name]) for name, rule in dynamics.rate_rules.items()]
    causes += [(event.trigger, [a.target for a in event.assignments]) for event in dynamics.events]
    known = {**dynamics.constants, **dict(zip(dynamics.variables, dynamics.initial, strict=True))}

    def visit(node: Formula, args: list[Any]) -> Any:
        if node.timed and node.op in RELATIONS and set(symbols(node)) <= known.keys():
            low, high = evaluate_all(enclosure(node, {TIME: Range(ZERO, number(time))}), known)
            return low if low == high else np.nan
        return partly(node, args, known)

    moving, new = set[str](), {*dynamics.peaks, *dynamics.drawn}
    while True:
        moving |= new
        known = {name: value for name, value in known.items() if name not in new}
        causes = [(cause, names) for cause, names in causes if not moving.issuperset(names)]
        values = fold([cause for cause, _ in causes], visit)
        if not (
            new := {name for value, (_, names) in zip(values, causes, strict=True) if value != 0 for name in names}
        ):
            return moving
