"""The quantities whose tails a search follows, chosen from the network's structure.

Walkers are few, so they go first to where a path can leave the others for good: a species that can die out or take
off, one that a rate answers to steeply, and the distance to a threshold.
"""

from collections.abc import Sequence

import numpy as np

from ...network.dynamics import Dynamics
from ...network.formulas.derivative import gradient
from ...network.formulas.shape import is_abrupt
from ...network.formulas.tree import RELATIONS, Formula, symbol, symbols, walk

_MOST = 48  # scores of each of the two kinds; more would get no walker each
_OTHERS = 2.0  # the importance that the unsuspected species share, beside 1 for each suspect


def scores(dynamics: Dynamics, observables: Sequence[Formula]) -> dict[Formula, float]:
    """Formulas of the state, each with its importance."""
    relevant = _upstream(dynamics, observables)
    reactions = [r for r in dynamics.reactions if not relevant.keys().isdisjoint([*r.changes, *r.varying])]
    events = [e for e in dynamics.events if any(a.target in relevant for a in e.assignments)]
    laws = [r.rate for r in reactions] + [rule for name, rule in dynamics.rate_rules.items() if name in relevant]

    suspects = _self_promoting(dynamics) | {a.target for event in events for a in event.assignments}
    for law in laws:
        slopes = gradient(law, dynamics.index)
        curved = (leaf.value for leaf, slope in slopes.items() if leaf.value in symbols(slope))
        suspects.update(symbols(law) if is_abrupt(law) else curved)
    margins = {}
    for node in walk([*observables, *(event.trigger for event in events), *laws]):
        if node.op in RELATIONS:
            read = [name for name in symbols(node) if name in dynamics.index]
            suspects.update(read if len(read) == 1 else ())
            margins.update({node.args[0] - node.args[1]: 1.0} if len(read) > 1 else {})

    chosen = dict(list((margins | {symbol(name): 1.0 for name in relevant if name in suspects}).items())[:_MOST])
    others = [symbol(name) for name in relevant if symbol(name) not in chosen][:_MOST]
    result = dict.fromkeys(others, min(_OTHERS / max(len(others), 1), 1.0)) | chosen
    for observable in observables[:_MOST]:
        result[observable] = max(result.get(observable, 0.0), 1 / min(len(observables), _MOST))
    return result


def _upstream(dynamics: Dynamics, observables: Sequence[Formula]) -> dict[str, None]:
    """The variables that can influence the ``observables``, the nearest first."""
    reads: dict[str, list[str]] = {name: [] for name in dynamics.variables}
    for r in dynamics.reactions:
        read = [*symbols(r.rate, *r.varying.values()), *(name for name, change in r.changes.items() if change < 0)]
        for name in (*r.changes, *r.varying):
            reads[name] += read
    for name, rule in dynamics.rate_rules.items():
        reads[name] += symbols(rule)
    for event in dynamics.events:
        for assignment in event.assignments:
            reads[assignment.target] += symbols(*event.formulas)
    found: dict[str, None] = {}
    new = symbols(*observables)
    while new := list(dict.fromkeys(name for name in new if name in reads and name not in found)):
        found |= dict.fromkeys(new)
        new = [other for name in new for other in reads[name]]
    return found


def _self_promoting(dynamics: Dynamics) -> set[str]:
    """The species on a cycle of production, along which some step makes more than it takes."""
    index, edges = dynamics.index, []
    for r in dynamics.reactions:
        for source in (name for name in symbols(r.rate) if name in index):
            taken = max(-r.changes.get(source, 0.0), 0.0)
            edges += [(index[source], index[name], made > taken) for name, made in r.changes.items() if made > 0]
    if not any(amplifies for _, _, amplifies in edges):
        return set()
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    sources, targets, amplifies = np.array(edges, np.int32).T
    graph = coo_array((np.ones(len(edges)), (sources, targets)), shape=(len(index),) * 2)
    cycle = connected_components(graph, connection="strong")[1]
    promoting = set(cycle[sources[(amplifies > 0) & (cycle[sources] == cycle[targets])]].tolist())
    return {name for name, i in index.items() if cycle[i] in promoting}
