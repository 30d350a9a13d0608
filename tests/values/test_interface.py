"""Every kind of value function applies the same generator, and comes back whole from a checkpoint."""

import json

import numpy as np
import pytest

from sbml_ptdl.estimation.intervals.sums import Sums
from sbml_ptdl.estimation.questions.question import Question
from sbml_ptdl.estimation.sampling.pilot import Preliminary
from sbml_ptdl.estimation.sampling.runner import Runner
from sbml_ptdl.kernels.generator.evaluation import chain_rates, change_matrix
from sbml_ptdl.values.fitting import fit_richer
from sbml_ptdl.values.interface import FitBudget
from sbml_ptdl.values.linear.fit import fit_linear
from tests.support.networks import binding


def never():
    pass


@pytest.fixture(scope="module")
def fitted():
    question = Question.checked(binding(), ["X", "X*On"], [1, 2])
    with Runner(1) as runner:
        pilot = Preliminary(question, runner, 0, Sums.empty(question.outputs)).first_pilot(1).snapshots
    linear = fit_linear(pilot, never)
    functions = [
        linear.function,
        *fit_richer(linear, FitBudget(np.inf, False, lambda _: 0.01, never, lambda *both: list(map(*both)))),
    ]
    return pilot, {function.name.split()[0]: function for function in functions}


KINDS = pytest.mark.parametrize("kind", ["linear", "quadratic", "cubic", "grid"])


@KINDS
def test_the_integral_is_of_the_time_derivative_plus_the_generator(fitted, kind):
    pilot, function = fitted[0], fitted[1][kind]
    times, states = np.random.default_rng(1).uniform(0, 0.9, (32, 5)), pilot.states[:, 100:600:100]
    slope = (function.value(times + 1e-8, states) - function.value(times - 1e-8, states)) / 2e-8
    here, rates = function.value(times, states), chain_rates(pilot.simulator, times, states)
    changes = enumerate(change_matrix(pilot.simulator).toarray())
    generator = sum(rates[..., j, None] * (function.value(times, states + by) - here) for j, by in changes)
    expected = np.arange(5) @ (slope + generator)
    assert function.integral(times, states, np.arange(5.0)) == pytest.approx(expected, abs=1e-3)


@KINDS
def test_it_is_restored_to_the_last_bit(fitted, kind):
    pilot, function = fitted[0], fitted[1][kind]
    stored = json.loads(json.dumps(function.stored()))
    again = function.restored(stored, pilot.simulator, pilot.observables, pilot.times, never)
    assert again.name == function.name
    assert (again.value(pilot.when, pilot.states) == function.value(pilot.when, pilot.states)).all()
