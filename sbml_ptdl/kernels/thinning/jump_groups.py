"""The jumps' rates in groups that share whatever changes between two jumps.

A rate is a weight, which only jumps and events change, times a factor. A step adds up each group's weights once, and
then follows only the factors, of which a large network has few.
"""

import math
from collections.abc import Container
from dataclasses import dataclass, field

from ...network.formulas.tree import ONE, ZERO, Formula, apply, number, product, symbol, symbols
from ...network.model import Reaction
from ...network.partition import SLACK
from ..chain.products import products
from ..compiler.emit import Module
from ..compiler.function import without_divisions
from ..mechanism import Mechanism

BLOCK = 8  # the most jumps in a group: they are searched one by one


@dataclass
class Group:
    """Under the availability rule. No factor or weight is negative, and NaN passes through."""

    factor: Formula
    weights: dict[int, Formula] = field(default_factory=dict)  # by reaction


def _available(factor: Formula, reaction: Reaction, vanishing: Container[tuple[str, float]]) -> Formula:
    """``factor``, or zero if the reaction lacks what it takes and no ``vanishing`` term of its weight says so."""
    for name, change in reaction.changes.items():
        if change < 0 and (name, -change - 1) not in vanishing:
            factor = apply("if", apply("lt", symbol(name), number(-change - SLACK)), ZERO, factor)
    for name, amount in reaction.varying.items():
        lacks = apply("and", apply("lt", amount, ZERO), apply("lt", symbol(name) + amount, number(-SLACK)))
        factor = apply("if", lacks, ZERO, factor)
    return factor


def jump_groups(mechanism: Mechanism, module: Module) -> tuple[list[Group], list[Formula]]:
    """The groups, and the factors that were cut off at zero."""
    dynamics, groups, signed = mechanism.dynamics, {ONE: list[Group]()}, dict[Formula, None]()
    for j, (reaction, rate) in enumerate(zip(dynamics.reactions, products(dynamics), strict=True)):
        if not mechanism.jumping[j]:
            continue
        whole = [term for term in rate.falling if term[0] not in dynamics.abundant]
        counts = {term: symbol(term[0]) - term[1] for term in rate.falling}
        fixed, others = [counts.pop(term) for term in whole], [*counts.values(), *rate.above]
        (fixed if 0 <= rate.coefficient < math.inf else others).insert(0, rate.constant)
        factor = _available(without_divisions(module, product(others) / product(rate.below)), reaction, whole)
        if factor is not ONE:
            signed[factor] = None
            factor = apply("if", apply("lt", factor, ZERO), ZERO, factor)
        if not factor.timed and mechanism.flowing.isdisjoint(symbols(factor)):
            fixed, factor = [*fixed, factor], ONE
        alike = groups.setdefault(factor, [])
        if not alike or len(alike[-1].weights) == BLOCK:
            alike.append(Group(factor))
        alike[-1].weights[j] = product(fixed)
    return [group for alike in groups.values() for group in alike], list(signed)
