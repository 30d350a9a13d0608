"""Path functions are exact in every kernel: against closed forms, and against identities that each path must obey."""

import numpy as np
import pytest
from scipy import stats

from sbml_ptdl.estimation.questions.question import Question
from sbml_ptdl.kernels.simulator import Simulator
from tests.support.kernel_checks import LEVEL, event
from tests.support.networks import build

# A rate rule that a reaction reads makes its rate move between firings.
KERNELS = {
    "lanes": ("lanes", None),
    "sparse": ("sparse", None),
    "thinned lanes": ("lanes", {"one": "0"}),
    "thinned sparse": ("sparse", {"one": "0"}),
    "integrator": ("integrator", {"one": "0"}),
}
every_kernel = pytest.mark.parametrize(("kernel", "rules"), KERNELS.values(), ids=KERNELS)


def values(dynamics, texts, times, count, kernel=None, process="exact"):
    """Indexed (observable, path, time)."""
    question = Question.checked(dynamics, texts, times)
    states = Simulator(question.dynamics, process, kernel).run(question.times, seed=1, paths=range(count)).exact
    found = question.dynamics.evaluate(question.observables, states, question.times).reshape(count, -1)
    return question.as_written(found).reshape(count, len(question.times), -1).transpose(2, 0, 1)


@every_kernel
def test_identities_of_one_molecule_that_comes_and_goes(kernel, rules):
    dynamics = build({"A": 1, "B": 0}, [("A -> B", "one*A"), ("B ->", "2*B")], {"one": 1}, rate_rules=rules)
    texts = [
        "first(A == 0)",
        "first(A + B == 0)",
        "average(B)",
        "average(A, 0.5)",
        "peak(B)",
        "ever(B > 0)",
        "fired(r1)",
    ]
    left, gone, mean_b, late_a, peak, ever, fired, lowest = values(
        dynamics, [*texts, "trough(A - B)"], [1, 3], 3000, kernel
    )
    assert mean_b * [1, 3] == pytest.approx(gone - left, abs=1e-9)
    assert late_a * [0.5, 2.5] == pytest.approx(np.maximum(left - 0.5, 0), abs=1e-9)
    assert (peak == ever).all() and (ever == (left < [1, 3])).all() and (fired == (gone < [1, 3])).all()
    assert (lowest == 1 - 2 * ever).all()
    assert stats.kstest(left[left[:, 1] < 3, 1], stats.truncexpon(3).cdf).pvalue > LEVEL


@pytest.mark.parametrize(
    ("kernel", "rules", "process"), [(*each, p) for each in KERNELS.values() for p in ("exact", "coupled")]
)
def test_the_peak_of_a_walk_is_the_highest_level_that_it_ever_reached(kernel, rules, process):
    dynamics = build({"X": 5}, [("-> X", "6*one"), ("X ->", "X")], {"one": 1}, abundant=["X"], rate_rules=rules)
    peak, *reached = values(
        dynamics, ["peak(X)", *(f"ever(X >= {k})" for k in range(1, 22))], [0, 1, 4], 200, kernel, process
    )
    assert (peak == np.sum(reached, axis=0)).all() and peak.max() > 12


@every_kernel
def test_an_instant_between_a_firing_and_its_event_counts(kernel, rules):
    dynamics = build({"X": 0}, [("-> X", "50*one")], {"one": 1}, events=[event("X >= 5", {"X": 0})], rate_rules=rules)
    peak, ever, count, now = values(dynamics, ["peak(X)", "ever(X == 5)", "fired(r0)", "X"], 1, 50, kernel)
    assert (peak == 5).all() and ever.all() and (count % 5 == now).all()


@pytest.mark.parametrize(("text", "rules"), [("peak(X*sin(time))", None), ("peak(X*y)", {"y": "cos(time)"})])
@pytest.mark.parametrize("kernel", ["lanes", "sparse", "integrator"])
def test_the_peak_of_a_formula_that_flows_is_found_between_steps(text, rules, kernel):
    dynamics = build({"X": 3}, [("X ->", "0*X")], rate_rules=rules)
    assert values(dynamics, [text], [1, 4], 1, kernel).ravel() == pytest.approx([3 * np.sin(1), 3], rel=1e-6)


@pytest.mark.parametrize("kernel", ["lanes", "sparse"])
def test_functions_of_a_concentration_in_a_growing_volume(kernel):
    dynamics = build({"A": 0, "B": 1}, [("B -> A", "B*V")], {"V": 1}, rate_rules={"V": "V"})
    texts = ["first(A > 0)", "peak(A/V)", "average(A/V)", "first(A > 0 and A/V < 0.2)"]
    made, peak, mean, diluted = values(dynamics, texts, 4, 2000, kernel)[..., 0]
    assert stats.kstest(np.exp(made) - 1, "expon").pvalue > LEVEL
    assert peak == pytest.approx(np.exp(-made), rel=1e-6)
    assert 4 * mean == pytest.approx(np.exp(-made) - np.exp(-4), rel=1e-5)
    assert diluted == pytest.approx(np.maximum(made, np.log(5)), rel=1e-6)


def test_a_reaction_that_changes_nothing_is_counted():
    counts = values(build({"X": 2}, [("X -> X", "3*X")]), ["fired(r0)"], 1, 8000).ravel()
    assert counts.mean() == pytest.approx(6, abs=0.15) and counts.var() == pytest.approx(6, abs=0.5)


def test_they_stay_in_the_fast_kernels():
    dynamics = build({"X": 5}, [("-> X", "6"), ("X ->", "X")])
    question = Question.checked(dynamics, ["ever(X > 9)", "first(X < 2)", "peak(X)", "average(X^2, 1)", "fired(r0)"], 2)
    assert Simulator(question.dynamics, "exact").stepper.kernel == "lanes"
