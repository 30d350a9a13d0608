"""SBML names and concentrations, wherever an id is taken."""

import gillespy2
import pytest

import sbml_ptdl as ptdl
from tests.support.command import command
from tests.support.sbml_text import amounts, document, load
from tests.support.shared import ROOT
from tests.support.written_models import birth_death

PYSB = ROOT / "tests" / "data" / "exports" / "pysb_dimer.xml"


def named(**options):
    species = {"s1": 6, "s2": 8, "s3": 10, "s4": 12, "s5": 14}
    content = document(species, {"p1": 3}, {"R": ("s1 ->", "p1*s1")}, compartments={"cell": 2})
    names = {"s1": "free A, [2]", "s2": "Dimer", "s3": "twin", "s4": "twin", "s5": "s2", "p1": "rate"}
    for known, name in names.items():
        content.getModel().getElementBySId(known).setName(name)
    return load(content, **options)


def at_start(model, observable):
    return ptdl.estimate(model, observable, 0, paths=2, seed=1).mean


def test_observables():
    observables = ["free A, [2]", "Dimer*rate", "'free A, [2]' + s2", "[s1]", "[Dimer]^2", "[free A, [2]] > 2"]
    for model in (named(), gillespy2.Model.from_json(named().to_json())):
        assert at_start(model, observables).tolist() == [6, 24, 14, 3, 16, 1]
    assert at_start(named(system_size=10), ["s1", "[s1]"]).tolist() == [60, 3]
    assert at_start(birth_death(start=6, volume=4), "[X]") == 1.5


@pytest.mark.parametrize(
    ("observable", "message"),
    [("twin + 1", "name of s3 and of s4"), ("dimer", "Did you mean 'Dimer'"), ("[rate]", "'p1' is not a species"),
     ("[Dimmer]", "Did you mean 'Dimer'")],
)  # fmt: skip
def test_bad_names(observable, message):
    with pytest.raises(ptdl.PTDLError, match=message):
        at_start(named(), observable)


def test_values_and_the_partition():
    model = named(parameters={"[Dimer]": 5, "cell": 4, "free A, [2]": 1}, system_size=10, abundant=["Dimer"])
    assert (amounts(model)["s1"], amounts(model)["s2"], amounts(model, {"Dimer": 7})["s2"]) == (1, 200, 7)
    assert model.listOfSpecies["s2"].mode == "continuous"
    assert ptdl.annotate(model, ["free A, [2]"]).listOfSpecies["s1"].mode == "continuous"
    with pytest.raises(ptdl.PTDLError, match="both set s2"):
        named(parameters={"s2": 1, "Dimer": 2})


def test_a_resumed_run_takes_names_too():
    solver = ptdl.ExactSolver(model=named(parameters={"rate": 0}))
    assert solver.run(t=2, resume=solver.run(t=1), variables={"[free A, [2]]": 50})["s1"][-1] == 100


def test_on_the_command_line():
    options = ["--set", "A(d=None)=40", "--abundant", "A(d=1) ._br_A(d=1)", "--observable", "Free,[A(d=None)]"]
    assert command("estimate -t 0 --paths 2 --json", PYSB, *options).json["mean"] == [40, 40]
    assert command("simulate -t 1", PYSB, "--species", "A(d=None)").out.startswith("path,process,time,__s0\n")
