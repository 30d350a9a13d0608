"""The interval of many statistics, which a stopped run still has to work out."""

import tracemalloc

import numpy as np

from sbml_ptdl.estimation.intervals import histogram
from sbml_ptdl.estimation.sampling.runner import Runner
from tests.support.estimating import estimate, estimator
from tests.support.networks import gene_feedback


def test_the_ranks_of_a_quantile_are_found_once_for_all_times(monkeypatch):
    bdtrik, calls = histogram.bdtrik, []
    monkeypatch.setattr(histogram, "bdtrik", lambda *arguments: calls.append(1) or bdtrik(*arguments))
    estimate(gene_feedback(5), "quantile(X, 0.4321)", np.linspace(0, 1, 200), "crude", paths=100)
    assert 0 < len(calls) < 20


def test_the_second_derivatives_that_are_zero_take_no_memory():
    asked = estimator(gene_feedback(5), [f"var(X^{1 + k / 100})" for k in range(60)], 1, "crude", paths=40)
    asked.run(Runner(1))
    tracemalloc.start()
    asked.state.tally.answer(asked.state.question, asked.goal)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.25 * 8 * asked.state.question.error_terms
