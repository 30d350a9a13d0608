"""Mass action as a stochastic simulator counts it: A molecules make A·(A − 1) ordered pairs, not A²."""

from dataclasses import replace

from ..blueprint import Channel
from ..formulas.factors import factors
from ..formulas.tree import ONE, ZERO, Formula, apply, product, symbol, symbols, walk

_MOST_ORDER = 100  # a larger stoichiometry is a lumped yield, such as the residues of a protein, and no collision


def with_falling_factorials(channel: Channel, any_law: bool = False) -> Channel:
    """``channel`` with A·(A − 1)·… for the factor Aⁿ of its rate, where it takes n of A.

    With ``any_law``, a rate that has no such factor is multiplied by the ratio of the two. One that already has the
    factor A − 1 is left as it is, and so is a net law.
    """
    for name, size in channel.reactants.items():
        if size.op == "number" and size.value in range(2, _MOST_ORDER + 1) and not channel.net:
            channel = replace(channel, rate=_falling(channel.rate, symbol(name), int(size.value), any_law))
    return channel


def _expanded(rate: Formula, count: Formula) -> tuple[list[Formula], list[Formula]]:
    """The `factors` of ``rate``, with each power of ``count``, or of its concentration, written out."""
    above, below = factors(rate)
    kept = []
    for factor in above:
        base, power = factor.args if factor.op == "pow" else (factor, ONE)
        top, bottom = factors(base)
        if top == [count] and power.op == "number" and power.value in range(1, _MOST_ORDER + 1):
            kept += top * int(power.value)
            below += bottom * int(power.value)
        else:
            kept.append(factor)
    return kept, below


def _falling(rate: Formula, count: Formula, order: int, any_law: bool) -> Formula:
    above, below = _expanded(rate, count)
    lower = [count - k for k in range(1, order)]
    if above.count(count) >= order:
        for _ in lower:
            above.remove(count)
        at = above.index(count) + 1
        return product([*above[:at], *lower, *above[at:]]) / product(below)
    differences = (node for factor in above for node in walk([factor]) if node.op == "add")
    if not any_law or any(_lowers(node, count) for node in differences):
        return rate
    return rate * product(apply("max", term, ZERO) / apply("max", count, ONE) for term in lower)


def _lowers(total: Formula, count: Formula) -> bool:
    """Whether ``total`` is A − 1, in any unit."""
    first, last = total.args[0], total.args[-1]
    subtracts = last.op == "neg" or (last.op == "number" and last.value < 0)
    return subtracts and factors(first)[0] == [count] and count.value not in symbols(last)
