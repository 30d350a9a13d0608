"""Shorthands for running the kernels, and tests of a sample against a law."""

import numpy as np
import pytest
from scipy import stats

from sbml_ptdl.kernels.simulator import Simulator
from sbml_ptdl.network.formulas.draws import numbered
from sbml_ptdl.network.formulas.text import parse
from sbml_ptdl.network.formulas.tree import ONE
from sbml_ptdl.network.model import Assignment, Event
from tests.support import master_equation

LEVEL = 1e-4  # of every statistical test

both_kernels = pytest.mark.parametrize("kernel", ["lanes", "sparse"])
every_kernel = pytest.mark.parametrize("kernel", ["lanes", "sparse", "integrator"])


def run(dynamics, process, times, count=1, kernel=None, seed=1, **options):
    return Simulator(dynamics, process, kernel).run(np.atleast_1d(times), seed=seed, paths=range(count), **options)


def event(trigger, assignments, delay=None, priority=None, name="e", **flags):
    """An event from text. Its formulas may read the one-letter names below, On, Off and time."""

    def read(text):
        return None if text is None else parse(str(text), [*"ABCDNXYZabckn", "On", "Off"])

    changes = tuple(Assignment(target, read(value)) for target, value in assignments.items())
    return Event(name, read(trigger), changes, read(delay), read(priority), **flags)


def initial_draw(target, text):
    sets = (Assignment(target, numbered(parse(text, []))),)
    return Event("initial values", ONE, sets, initially_true=False, values_from_trigger_time=False, initial=True)


def fit(sample, states, probabilities):
    """The p-value of a chi-squared test of the rows of ``sample``. Unlikely neighbours are pooled."""
    states = np.reshape(states, (len(probabilities), -1))
    order = np.lexsort(states.T)
    position = {tuple(state): k for k, state in enumerate(states[order].tolist())}
    seen = [position[tuple(row)] for row in np.reshape(sample, (len(sample), -1)).round(9).tolist()]
    mass = np.asarray(probabilities)[order]
    pool = np.minimum((np.cumsum(mass) - mass / 2) * 30, 29).astype(int)
    observed, expected = np.bincount(pool[seen], minlength=30), np.bincount(pool, mass, 30) * len(seen) / mass.sum()
    assert not observed[expected == 0].any()
    return stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue


def assert_master_equation(sample, dynamics, t, bounds):
    states, probabilities = master_equation.solve(dynamics, t, bounds)
    assert fit(sample, states, probabilities) > LEVEL
    mean = probabilities @ states
    spread = np.sqrt(probabilities @ (states - mean) ** 2 / len(sample))
    assert (np.abs(sample.mean(axis=0) - mean) <= 4 * spread + 1e-9).all()


def assert_poisson(sample, mean):
    counts = np.arange(int(mean + 10 * mean**0.5 + 20))
    assert fit(sample, counts, stats.poisson.pmf(counts, mean)) > LEVEL
    assert abs(sample.mean() - mean) < 4 * (mean / len(sample)) ** 0.5


def assert_mean(sample, mean):
    assert abs(sample.mean() - mean) < 4 * stats.sem(sample)


def assert_same_law(first, second):
    for a, b in zip(first.T, second.T, strict=True):
        assert stats.ks_2samp(a.round(4), b.round(4), method="asymp").pvalue > LEVEL
        assert abs(a.mean() - b.mean()) <= 4 * np.hypot(stats.sem(a), stats.sem(b)) + 1e-6
