"""Controls keep the exact chain's mean on every kind of model, and remove variance where they should."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import poisson

from sbml_ptdl.estimation import candidates, dynkin
from sbml_ptdl.estimation.classification import Verdict, with_few_jumps
from sbml_ptdl.network.formulas.text import parse
from sbml_ptdl.network.model import Assignment, Event
from sbml_ptdl.values.piecewise_cubic import PolynomialValue
from tests.support import master_equation
from tests.support.estimating import estimate
from tests.support.networks import build, dimerisation, formula, gene, gene_feedback

CONTROLLED = ["coupled", "dynkin"]


def event(trigger, names, delay=None, **assignments):
    changes = tuple(Assignment(target, parse(text, names)) for target, text in assignments.items())
    return Event("e", parse(trigger, names), changes, delay=delay and parse(delay, names))


def agrees(result, truth):
    return np.all(np.abs(result.mean - np.array(truth)) <= 3.5 * result.stderr + 1e-12)


def test_a_network_without_abundant_species():
    result = estimate(dimerisation(), "M", 2, "dynkin", paths=2000)
    assert agrees(result, 7.14311078)
    assert result.variance_ratio > 1000


@pytest.mark.parametrize("method", ["crude", *CONTROLLED])
def test_several_observables_at_several_times(method):
    dynamics, texts, times = gene_feedback(40), ["X", "X^2*On", "X > 25", "Omega"], [3, 0, 0.5, 3]
    truth = [[master_equation.mean(dynamics, formula(dynamics, f), t, {"X": 110}) for t in times] for f in texts]
    result = estimate(dynamics, texts, times, method, paths=3000)
    assert result.mean.shape == result.stderr.shape == result.interval[0].shape == (4, 4)
    assert agrees(result, truth)
    assert max(*result.stderr[:, 1], *result.stderr[3]) < 1e-5
    if method == "dynkin":
        assert (result.variance_ratio[:2, [0, 2]] > 100).all()


@pytest.mark.parametrize("method", CONTROLLED)
def test_a_rate_that_depends_on_time_and_starts_at_zero(method):
    dynamics = build({"X": 0}, [("-> X", "50*sin(time)^2"), ("X ->", "X")], abundant=["X"])
    truth = quad(lambda s: 50 * np.sin(s) ** 2 * np.exp(s - 4), 0, 4)[0]
    result = estimate(dynamics, "X", 4, method, paths=600)
    assert agrees(result, truth)
    assert method == "coupled" or result.variance_ratio > 1000


@pytest.mark.parametrize("method", CONTROLLED)
def test_a_rate_rule_that_integrates_a_species(method):
    dynamics = build({"X": 0}, [("-> X", "30"), ("X ->", "X")], abundant=["X"], rate_rules={"area": "X"})
    result = estimate(dynamics, "area", 2, method, paths=600)
    assert agrees(result, 30 * (1 + np.exp(-2)))
    assert method == "coupled" or result.variance_ratio > 1000


@pytest.mark.parametrize("method", CONTROLLED)
def test_timed_events_that_change_a_species_and_a_parameter(method):
    names = ["X", "k"]
    events = [event("time >= 1", names, X="3*X + 10"), event("time >= 1.5", names, k="20")]
    dynamics = build({"X": 0}, [("-> X", "k"), ("X ->", "X")], {"k": 100}, abundant=["X"], events=events)
    after = 300 * (1 - np.exp(-1)) + 10
    truth = [after, 20 + (100 + (after - 100) * np.exp(-0.5) - 20) * np.exp(-0.5)]
    result = estimate(dynamics, "X", [1, 2], method, paths=1000)
    assert agrees(result, truth)
    assert method == "coupled" or (result.variance_ratio > 1000).all()


@pytest.mark.parametrize("method", CONTROLLED)
def test_an_event_that_a_species_triggers_again_and_again(method):
    dynamics = build({"X": 0}, [("-> X", "10")], events=[event("X >= 25", ["X"], X="0")], abundant=["X"])
    counts = np.arange(200)
    assert agrees(estimate(dynamics, "X", 5.5, method, paths=4000), poisson.pmf(counts, 55) @ (counts % 25))


def test_where_the_control_is_exact_the_error_bar_is_numerical():
    result = estimate(build({"X": 0}, [("-> X", "10")]), "X", 3, "dynkin", paths=500)
    assert result.mean == pytest.approx(30, abs=3 * result.stderr)
    assert 0 < result.stderr < 1e-6


def test_a_fit_that_overflows_falls_back_to_a_simpler_control(monkeypatch):
    def overflowing(self, name, *_):
        cubics = [np.full((1, 4, self.features.count), np.nan) for _ in self.adjoint.cubics]
        return PolynomialValue(name, self.features, self.adjoint.knots, 1, cubics)

    monkeypatch.setattr(candidates.Correction, "solve", overflowing)
    monkeypatch.setattr(candidates.Richer, "_on_grid", lambda *_: [])
    result = estimate(gene_feedback(), "X", 10, "dynkin", paths=1000)
    assert result.control == "linear"
    assert agrees(result, 64.8318603)


def test_a_wrong_value_function_costs_variance_but_adds_no_bias(monkeypatch):
    fit = candidates.Adjoint._value_function

    def spoilt(self, pieces):
        pieces = [piece._replace(cubic=piece.cubic * [[1.0], [0.3], [0.0]]) for piece in pieces]
        return fit(self, pieces)

    monkeypatch.setattr(candidates.Adjoint, "_value_function", spoilt)
    monkeypatch.setattr(candidates.Richer, "functions", lambda _: [])
    result = estimate(gene(), "X", 10, "dynkin", paths=100_000, workers=2)
    assert result.variance_ratio < 100
    assert agrees(result, 55.5532856)


def test_auto_says_so_where_nothing_helps():
    # The parity of a fast count is beyond any control.
    dynamics = build({"A": 0, "B": 0, "C": 0}, [("-> A", "900"), ("A -> B", "A"), ("B -> C", "B"), ("C ->", "C")])
    result = estimate(dynamics, "A + B + C - 2*floor((A + B + C)/2)", 3, paths=2000)
    assert (result.method, result.control, result.variance_ratio) == ("crude", None, 1)
    assert "No control helped" in result.warnings[0]
    assert agrees(result, 0.5)
    assert result.stderr == pytest.approx(0.5 / 2000**0.5, rel=0.02)  # the pilot's paths were not wasted


def test_a_limit_that_cannot_vary_gets_no_coefficient():
    # X never feels the jumps, so its limit differs among paths by the ODE solver's noise alone.
    reactions = [("-> X", "500"), ("X ->", "X^2/400"), ("On -> Off", "30*On"), ("Off -> On", "30*Off")]
    dynamics = build({"X": 0, "On": 1, "Off": 0}, reactions, abundant=["X"])
    result = estimate(dynamics, "X", 1, "coupled", paths=1000)
    assert 0.8 < result.variance_ratio < 1.05


def test_a_large_amount_does_not_inflate_the_solvers_error():
    dynamics = build({"X": 1e12}, [("-> X", "100*time")])
    result = estimate(dynamics, "X", 1, "crude", paths=1000)
    assert result.stderr == pytest.approx((50 / 1000) ** 0.5, rel=0.1)


def test_an_event_a_rounding_error_from_the_output_time():
    events = [event("time >= 0.1 + 0.2", ["X"], X="X + 5")]
    dynamics = build({"X": 0}, [("-> X", "100"), ("X ->", "X")], events=events)
    times = np.array([0.3 - 1e-13, 0.3 + 1e-13, 1])
    truth = 100 * (1 - np.exp(-times)) + 5 * np.exp(0.3 - times) * (times > 0.3)
    result = estimate(dynamics, "X", times, "dynkin", paths=500)
    assert agrees(result, truth)


def test_a_fast_species_of_few_molecules_flows_unless_it_is_declared_rare():
    reactions = [("-> F", "5000*On"), ("F ->", "1000*F"), ("-> X", "40*F"), ("X ->", "X"), ("On ->", "On")]
    declared = build({"F": 0, "X": 0, "On": 1}, reactions, abundant=["X"])
    verdicts = {name: Verdict(name == "X", 1.0, "") for name in declared.reacting}
    firings = np.array([3000, 3000, 120, 50, 0.6])
    assert with_few_jumps(declared, verdicts, firings, 1000).abundant == {"X"}
    undecided = replace(declared, abundant=frozenset(), undecided=frozenset(declared.reacting))
    assert with_few_jumps(undecided, verdicts, firings, 1000).abundant == {"X", "F"}
    result = estimate(undecided, "X", 1, "coupled", paths=1000)
    assert agrees(result, 200 / 999 * 1000 * (np.exp(-1) - (np.exp(-1) - np.exp(-1000)) / 999))
    assert result.variance_ratio > 10


@pytest.mark.parametrize(("leak", "control"), [("0", "quadratic"), ("1e-4", "linear")])
def test_a_modest_polynomial_is_not_risked_where_a_reaction_is_unexplored(monkeypatch, leak, control):
    monkeypatch.setattr(candidates, "_SHAPES", candidates._SHAPES[:1])
    monkeypatch.setattr(candidates.Richer, "_on_grid", lambda *_: [])
    monkeypatch.setattr(dynkin, "_WORTH_THE_RISK", 1e9)
    dynamics = build({"M": 0, "D": 0}, [("-> M", "10"), ("2 M -> D", "0.1*M*(M-1)"), ("-> D", leak)])
    result = estimate(dynamics, "M", 2, "dynkin", paths=1000)
    assert result.control.startswith(control)
    assert agrees(result, 7.14311078)
