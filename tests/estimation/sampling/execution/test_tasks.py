"""How a round is cut into tasks, and how their sums are added."""

import math
from itertools import pairwise

import numpy as np
import pytest

from sbml_ptdl.estimation.sampling.execution.dispatch import spans
from sbml_ptdl.estimation.sampling.execution.merging import Batches, Subtree, group_sums, merged
from tests.support.remote import Bracketed


def leaves(span):
    return (Subtree(position, 1, Bracketed(position)) for position in span)


def test_a_group_is_added_as_a_tree():
    assert list(group_sums(leaves(range(11)), 4)) == ["((0 1) (2 3))", "((4 5) (6 7))", "((8 9) 10)"]
    assert list(group_sums(leaves(range(3)), 1)) == ["0", "1", "2"]


@pytest.mark.parametrize("group", [1, 2, 16, 128])
def test_the_cut_into_tasks_changes_no_addition(group):
    random = np.random.default_rng(1)
    for count in random.integers(1, 200, 50).tolist():
        cuts = sorted({0, count, *random.integers(0, count, random.integers(12)).tolist()})
        replies = [list(merged(leaves(range(*ends)), group)) for ends in pairwise(cuts)]
        subtrees = (subtree for reply in replies for subtree in reply)
        assert list(group_sums(subtrees, group)) == list(group_sums(leaves(range(count)), group))


def test_a_long_task_sends_back_few_sums():
    assert len(list(merged(leaves(range(37, 197)), 64))) <= 10


def test_a_stop_loses_a_small_share_and_little_time():
    assert Batches(range(3_000), 100, 1e5, 1_000).group == 1
    assert Batches(range(30_000), 100, 1e5, 10_000).group == 8
    assert Batches(range(10**9), 100, 1e5, 0).group == 128  # 1.3 s
    assert Batches(range(10**9), 1, 1e10, 0).group == 1


@pytest.mark.parametrize(("count", "cores"), [(10**6, 500), (30_000, 500), (900, 2), (130, 2)])
def test_tasks_last_a_second_or_more_and_the_cores_end_together(count, cores):
    tasks, ends = list(spans(count, lambda: 0.025, lambda: cores, math.inf)), np.zeros(cores)
    assert [task.start for task in tasks] + [count] == [0] + [task.stop for task in tasks]
    for task in tasks:
        ends[ends.argmin()] += 0.025 * len(task)
    assert 40 <= min(map(len, tasks)) <= max(map(len, tasks)) <= 240
    assert np.ptp(ends) < 0.3


def test_a_short_round_is_spread_over_the_cores_that_there_are():
    assert [len(task) for task in spans(10, lambda: 0.025, lambda: 4, math.inf)] == [3, 3, 2, 2]
    assert [len(task) for task in spans(3, lambda: 0.025, lambda: 500, math.inf)] == [1, 1, 1]


def test_tasks_are_short_before_a_deadline():
    assert max(map(len, spans(10_000, lambda: 0.025, lambda: 2, deadline=0.0))) <= 16
