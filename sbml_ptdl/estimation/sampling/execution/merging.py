"""Add up the sums of batches so that the rounding does not depend on who adds what.

A group of 2^k batches is added as a binary tree. A worker adds the subtrees that lie within its task, and the client
the rest. So the size of a task can follow the cluster and the clock, and still change no bit of the result.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

# A run is only ever stopped and saved between groups. So a group is at most this share of the paths that the round
# will end with, and at most this many nanoseconds of counted work.
_GROUP_SHARE, _GROUP_WORK = 1 / 32, 2e9


class Subtree(NamedTuple):
    first: int  # the position of its first batch
    size: int
    sums: Any


@dataclass(frozen=True)
class Batches:
    """The rest of a round: the paths ``ids``, of some counted ``work`` each, after as many as are ``done``.

    Each batch of ``size`` is run as ``task(ids, *arguments, cancel)``.
    """

    ids: range
    size: int
    work: float
    done: int
    arguments: tuple[Any, ...] = ()

    @property
    def count(self) -> int:
        return -(-len(self.ids) // self.size)

    @property
    def group(self) -> int:
        """The same all through a round, so a run that is resumed in it adds as an unbroken one does."""
        paths = min(_GROUP_SHARE * (self.done + len(self.ids)), _GROUP_WORK / max(self.work, 1.0))
        return 2 ** int(math.log2(max(paths / self.size, 1)))

    def run(self, task: Callable[..., Any], position: int, cancel: np.ndarray) -> Subtree:
        ids = self.ids[position * self.size : (position + 1) * self.size]
        return Subtree(position, 1, task(ids, *self.arguments, cancel))


def _add(first: Any, second: Any) -> Any:
    return tuple(map(_add, first, second)) if isinstance(first, tuple) else first + second


def merged(subtrees: Iterable[Subtree], group: int) -> Iterator[Subtree]:
    """The largest subtrees that these consecutive ones make up. Each is given as soon as its group ends."""
    stack: list[Subtree] = []
    for right in subtrees:
        while stack and stack[-1].size == right.size and stack[-1].first % (2 * right.size) == 0:
            left = stack.pop()
            right = Subtree(left.first, 2 * left.size, _add(left.sums, right.sums))
        stack.append(right)
        if (right.first + right.size) % group == 0:
            yield from stack
            stack.clear()
    yield from stack


def group_sums(subtrees: Iterable[Subtree], group: int) -> Iterator[Any]:
    """The sums of each group, from subtrees that start with the first batch. The last group may be short."""
    short = []
    for subtree in merged(subtrees, group):
        if subtree.size == group:
            yield subtree.sums
        else:
            short.append(subtree.sums)
    if short:
        yield reduce(_add, short)
