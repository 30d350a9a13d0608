"""The models of sbml_models/ are valid, annotated, and have the published rates."""

import pytest

from sbml_ptdl import PTDLError, load_example
from sbml_ptdl.plugin.models.files import example_names, example_path
from tests.plugin.test_saving import faults, modes
from tests.support.sbml_text import amounts, changes, rates

STATE = {"X": 20, "On": 2, "Off": 3, "X1": 20, "X2": 30, "Y1": 2, "Y2": 3, "M": 2, "P": 11, "T": 2, "G": 4, "S": 1000}
GENE = [({"X": 1}, 2000), ({"X": -1}, 20), ({"On": -1, "Off": 1}, 8), ({"Off": -1, "On": 1}, 15)]
MODELS = {  # the abundant species, the amounts that do not start at zero, and each change with its rate in STATE
    "catalyst": ("X1 X2", {"X1": 1000, "Y1": 1}, [
        ({"X1": -1, "X2": 1}, 40), ({"X2": -1, "X1": 1}, 90), ({"Y1": -1, "Y2": 1}, 2), ({"Y2": -1, "Y1": 1}, 2.4)]),
    "gene": ("X", {"On": 1}, GENE),
    "gene_feedback": ("X", {"On": 1}, [*GENE[:2], ({"On": -1, "Off": 1}, 0.16), GENE[3]]),
    "binding": ("X", {"On": 1}, [
        ({"X": 1}, 800), ({"X": -1}, 20), ({"On": -1, "X": -1, "Off": 1}, 0.4), ({"Off": -1, "On": 1, "X": 1}, 4.5)]),
    "gene_dimer": ("P D", {}, [
        ({"M": 1}, 25), ({"P": 1}, 2000), ({"P": -2, "D": 1}, 0.11), ({"M": -1}, 0.2), ({"P": -1}, 11)]),
    "viral": ("S", {"T": 10}, [
        ({"G": 1}, 2), ({"G": -1, "T": 1}, 0.1), ({"S": 1}, 2000), ({"T": -1}, 0.5), ({"S": -1}, 2000),
        ({"G": -1, "S": -1, "V": 1}, 0.03)]),
}  # fmt: skip


@pytest.mark.parametrize("name", example_names())
def test_example(name):
    abundant, start, reactions = MODELS[name]
    model = load_example(name)
    assert not faults(example_path(name))
    assert modes(model) == {s: "continuous" if s in abundant.split() else "discrete" for s in model.listOfSpecies}
    assert {species: amount for species, amount in amounts(model).items() if amount} == start
    assert list(changes(model).values()) == [change for change, _ in reactions]
    assert list(rates(model, **STATE).values()) == pytest.approx([rate for _, rate in reactions])


def test_unknown_example():
    with pytest.raises(PTDLError, match="Did you mean 'gene_feedback'"):
        load_example("gene-feedback")
