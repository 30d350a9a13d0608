"""A species that an event sets in a changing compartment must be written as a concentration.

Only then does SBML take the value at the trigger and the compartment's size at execution.
"""

from dataclasses import replace

from ...network.blueprint import Blueprint
from ...network.build import varies, without_rate_symbols
from ...network.formulas.tree import ONE, substitute, symbol, symbols
from ...network.model import Assignment
from ...network.rates import time_derivative


def with_concentrations(blueprint: Blueprint, moving: set[str]) -> tuple[Blueprint, dict[str, str]]:
    """``blueprint`` with such species standing for concentrations in its formulas, and the compartment of each."""
    assignments = [a for event in blueprint.events for a in event.assignments]
    homes = {a.target: symbol(symbols(a.factor)[-1]) for a in assignments if varies(a.factor, moving)}
    if not homes:
        return blueprint, {}
    rate_rules, initial = dict(blueprint.rate_rules), dict(blueprint.initial)
    for name, home in homes.items():
        if name in rate_rules:
            rate_rules[name] = (rate_rules[name] - symbol(name) / home * time_derivative(home)) / home
        if initial[name].op != "number":
            initial[name] /= home

    def assignment(a: Assignment) -> Assignment:
        if a.target not in homes:
            return a
        return Assignment(a.target, a.value / homes[a.target] if a.factor is ONE else a.value)

    events = tuple(replace(e, assignments=tuple(map(assignment, e.assignments))) for e in blueprint.events)
    amounts = {name: symbol(name) * home for name, home in homes.items()}
    restated = without_rate_symbols(replace(blueprint, initial=initial, rate_rules=rate_rules, events=events))
    return restated.rewrite(lambda formula: substitute(formula, amounts)), {n: home.value for n, home in homes.items()}
