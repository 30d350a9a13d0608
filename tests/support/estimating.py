"""Estimates on test networks, and the models that make honest intervals hard."""

import gillespy2
import numpy as np

from sbml_ptdl.estimation.driver.estimator import Estimator
from sbml_ptdl.estimation.methods.choices import METHODS
from sbml_ptdl.estimation.questions.goal import Goal
from sbml_ptdl.estimation.questions.question import Question
from sbml_ptdl.estimation.sampling.runner import Runner
from tests.support import master_equation
from tests.support.networks import binding, build, formula, gene_feedback


def estimator(dynamics, observable, t, method="auto", seed=1, atol=None, rtol=None, paths=None, confidence=0.95):
    goal = Goal.checked(atol, rtol, paths, confidence)
    return Estimator(
        dynamics, Question.checked(dynamics, observable, t), goal, METHODS[method], seed, {"method": method}
    )


def estimate(dynamics, observable, t, method="auto", workers=1, **options):
    return estimator(dynamics, observable, t, method, **options).run(Runner(workers), progress=False)


# A test of bias allows this share of the mean. It runs to half of it, so chance fails it once in 10,000 seeds, and a
# bias of 1% passes once in 200.
WITHIN = 0.006


def agrees(result, truth, within=WITHIN):
    return bool(np.all(np.abs(result.mean - np.array(truth)) <= within * np.abs(truth) + 1e-12))


def closely(dynamics, observable, t, method, within=WITHIN, **options):
    """An estimate that `agrees` can judge."""
    return estimate(dynamics, observable, t, method, rtol=within / 2, **options)


def birth_and_death():
    """Poisson with mean 20 once it has forgotten its start. Nothing says whether X is abundant."""
    model = gillespy2.Model(name="birth")
    model.add_species(gillespy2.Species(name="X", initial_value=20))
    model.add_reaction(gillespy2.Reaction(name="birth", reactants={}, products={"X": 1}, propensity_function="20"))
    model.add_reaction(gillespy2.Reaction(name="death", reactants={"X": 1}, products={}, propensity_function="X"))
    return model


def bistable():
    """A protein that turns its own gene on. About half the paths have ignited by t = 12."""
    reactions = [
        ("-> X", "6*Off + 80*On"),
        ("X ->", "X"),
        ("Off -> On", "(0.04 + 5*X^4/(30^4 + X^4))*Off"),
        ("On -> Off", "0.5*On"),
    ]
    return build({"X": 0, "On": 0, "Off": 1}, reactions, abundant=["X"])


def nearly_linear():
    """A gene whose one nonlinear reaction, which shuts it for good, fires in about one path in a thousand by t = 5."""
    reactions = [
        ("-> X", "60*On"),
        ("X ->", "X"),
        ("On -> Off", "On"),
        ("Off -> On", "2*Off"),
        ("On + X -> Dead", "8e-6*On*X"),
    ]
    return build({"X": 0, "On": 1, "Off": 0, "Dead": 0}, reactions, abundant=["X"])


# Dynamics, observable, time, and a bound on X for the master equation.
HARD = {
    "binding": (binding, "X", 5, 600),
    "feedback gene, Ω = 100": (gene_feedback, "X", 10, 200),
    "indicator X > 75": (gene_feedback, "X > 75", 10, 200),
    "bistable switch": (bistable, "X", 12, 170),
    "nearly linear": (nearly_linear, "X", 5, 140),
}


def hard_case(name):
    """Dynamics, observable, time and the master equation's answer."""
    make, observable, t, bound = HARD[name]
    dynamics = make()
    return dynamics, observable, t, master_equation.mean(dynamics, formula(dynamics, observable), t, {"X": bound})
