"""Every kind of value function applies the same generator, and comes back whole from a checkpoint."""

import json

import numpy as np
import pytest

from sbml_ptdl.estimation.intervals.sums import Sums
from sbml_ptdl.estimation.questions.question import Question
from sbml_ptdl.estimation.sampling.pilot import Preliminary
from sbml_ptdl.estimation.sampling.runner import Runner
from sbml_ptdl.values.fitting import fit_richer
from sbml_ptdl.values.interface import FitBudget
from sbml_ptdl.values.linear.fit import fit_linear
from sbml_ptdl.values.storage import restored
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
    expected = np.arange(5) @ (slope + function.generator(times, states))
    assert function.integral(times, states, np.arange(5.0)) == pytest.approx(expected, abs=1e-3)


@KINDS
def test_it_is_restored_to_the_last_bit(fitted, kind):
    pilot, function = fitted[0], fitted[1][kind]
    again = restored(json.loads(json.dumps(function.stored())), pilot.simulator, pilot.observables, pilot.times, never)
    assert again.name == function.name
    assert (again.value(pilot.when, pilot.states) == function.value(pilot.when, pilot.states)).all()
