"""When to stop, and how many more paths to draw until then."""

import math
from typing import NamedTuple

import numpy as np

from .ledger import Answer, Ledger
from .options import Goal, Question
from .plan import FEWEST_PATHS

_GROWTH = 4  # the most that a round multiplies the paths by, so that a poor first guess wastes little
_HOPELESS_WORK = 1e16  # nanoseconds: months


class Outlook(NamedTuple):
    total: float  # the paths that the tally is expected to need in all
    finished: bool
    converged: bool
    reasons: list[str]  # why it stops short


def outlook(ledger: Ledger, answer: Answer, goal: Goal, question: Question, has_timeout: bool) -> Outlook:
    tally, count = ledger.tally, ledger.tally.count
    cap = goal.budget - (ledger.paths - count)
    if not goal.has_tolerance:
        return Outlook(cap, count >= cap, count >= cap, [])
    fewest = min(FEWEST_PATHS[bool(ledger.control)], cap)
    if count < max(fewest, 2):
        return Outlook(fewest, False, False, [])

    tolerance = goal.tolerance(answer.mean)
    short = answer.half_width > tolerance
    random = answer.from_paths + answer.from_limit
    # The half-width that would be left with no random error, in units of the present one.
    floor = np.divide(answer.numerical, answer.stderr**2, out=np.zeros(len(short)), where=short)
    room = np.divide(tolerance**2, answer.half_width**2, out=np.ones(len(short)), where=short) - floor
    needed = count * np.divide(1 - floor, room, out=np.full(len(short), np.inf), where=room > 0)

    reasons = []
    near_zero = short & (np.abs(answer.mean) <= 2 * answer.half_width) & (tolerance > (goal.atol or 0.0))
    near_zero |= short & (tolerance == 0)
    patience_spent = count >= 4_000_000 or (count >= 1_000 and tally.work >= 5e9)
    at_floor = short & (room <= 0) & (random <= answer.numerical)
    zero = near_zero & (at_floor | patience_spent)
    if zero.any():
        reasons.append(
            f"The mean of {question.label(int(np.argmax(zero)))} cannot be told from zero, so a relative tolerance "
            "cannot be met. Give atol (--atol) as well."
        )
    if (at_floor & ~zero).any():
        k = int(np.argmax(at_floor & ~zero))
        reasons.append(
            f"The tolerance for {question.label(k)} is below the numerical error of about "
            f"{math.sqrt(answer.numerical[k]):.2g}. Loosen it."
        )
    pending = short & ~zero & ~at_floor
    needed = np.where((room <= 0) & ~near_zero, count * random / np.maximum(answer.numerical, 1e-300), needed)
    total = float(np.where(near_zero, np.minimum(needed, _GROWTH * count), needed)[pending].max(initial=count))
    if pending.any() and count >= cap:
        reasons.append(f"The tolerance was not reached within paths={goal.paths}. It needs about {total:.2g}.")
    elif count >= 1_000 and total * tally.work / count > _HOPELESS_WORK and not goal.paths and not has_timeout:
        reasons.append(f"The tolerance needs about {total:.2g} paths, which would take months. Loosen it.")
    elif pending.any():
        return Outlook(min(total, cap), False, False, [])
    return Outlook(count, True, not short.any(), reasons)


def round_size(ledger: Ledger, goal: Goal, total: float) -> int:
    count, cap = ledger.tally.count, goal.budget - ledger.paths
    # Aim a little beyond the need, and never just a few paths on: each look is a chance to stop on a low variance.
    wanted = (
        max(1.05 * total - count, 0.1 * count) if goal.has_tolerance and total > FEWEST_PATHS[True] else total - count
    )
    most = max((_GROWTH - 1) * count, 256)
    return int(max(min(wanted if wanted < 1.5 * most else most, cap), 1))
