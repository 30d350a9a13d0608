"""A solver takes an equal copy of its model, as GillesPy2's do, and no other model."""

import copy
import pickle

import gillespy2
import pytest

import sbml_ptdl as ptdl
from tests.support.estimating import birth_and_death


def written():
    model = birth_and_death()
    model.add_species(gillespy2.Species(name="A", initial_value=3))
    model.add_parameter(gillespy2.Parameter(name="k", expression=2))
    model.add_reaction(gillespy2.Reaction(name="a", reactants={"A": 1}, products={"X": 1}, rate="k"))
    model.timespan(gillespy2.TimeSpan.linspace(t=1, num_points=3))
    return model


def loaded():
    model = ptdl.load_example("gene_feedback")
    model.timespan(gillespy2.TimeSpan.linspace(t=1, num_points=3))
    return model


def with_draws():
    model, trigger = written(), gillespy2.EventTrigger(expression="t > 0.5")
    burst = gillespy2.EventAssignment(variable="X", expression="X + poisson(5) + poisson(5)")
    model.add_event(gillespy2.Event(name="burst", trigger=trigger, assignments=[burst]))
    return model


def adapted(model):
    model = copy.deepcopy(model)
    model.compile_prep()
    return model


def without_a_span(model):
    model = copy.deepcopy(model)
    model.tspan = None
    return model


COPIES = {
    "deep": copy.deepcopy,
    "pickled": lambda model: pickle.loads(pickle.dumps(model)),
    "from JSON": lambda model: gillespy2.Model.from_json(model.to_json()),
    "adapted": adapted,
    "without a span": without_a_span,
    "of results": lambda model: model.run(solver=ptdl.ExactSolver)[0].model,
}


@pytest.mark.parametrize("make", [written, loaded, with_draws])
@pytest.mark.parametrize("kind", COPIES)
def test_an_equal_copy_gives_the_same_paths_and_is_left_as_it_was(make, kind):
    solver = ptdl.ExactSolver(make())
    twin, own = COPIES[kind](solver.model), solver.run(seed=1).to_array()
    before = twin.to_json()
    assert (solver.run(model=twin, seed=1).to_array() == own).all()
    assert (twin.run(solver=solver, seed=1).to_array() == own).all()
    assert twin.to_json() == before


def test_the_order_of_the_parts_counts_no_more_than_for_gillespy2():
    model, twin = written(), written()
    twin.listOfSpecies.move_to_end("X")
    twin.listOfReactions.move_to_end("birth")
    gillespy2.GillesPySolver.validate_model(adapted(model), twin)
    assert list(ptdl.ExactSolver(model).run(model=twin)[0]) == ["time", "X", "A"]


@pytest.mark.parametrize(
    "edit",
    [
        lambda model: setattr(model.listOfParameters["k"], "expression", "3"),
        lambda model: setattr(model.listOfSpecies["A"], "initial_value", 4),
        lambda model: setattr(model.listOfSpecies["X"], "mode", "continuous"),
        lambda model: setattr(model.listOfReactions["birth"], "propensity_function", "21"),
        lambda model: setattr(model.listOfEvents["burst"].trigger, "expression", "t > 0.6"),
        lambda model: setattr(model, "volume", 2.0),
        lambda model: model.delete_reaction("death"),
        lambda model: model.timespan(gillespy2.TimeSpan.linspace(t=2, num_points=3)),
    ],
)
def test_a_model_that_differs_is_refused(edit):
    edit(other := with_draws())
    with pytest.raises(ptdl.PTDLError, match="another model"):
        ptdl.ExactSolver(with_draws()).run(model=other)


def test_what_is_no_model_is_refused():
    with pytest.raises(ptdl.PTDLError, match=r"must be a gillespy2\.Model"):
        ptdl.ExactSolver(written()).run(10)
