"""A loaded model as GillesPy2's own solvers need it. They prepare a copy of the model, so the user's stays as it is.

They keep only species up to date, so a parameter that moves becomes one, as in GillesPy2's importer. They do not apply
assignment rules within other formulas, so those are written out.
"""

import copy
from collections.abc import Iterator
from typing import Any

import gillespy2

from ...network.dynamics import inline_rules
from ...network.formulas.printing import to_text
from ...network.formulas.tree import substitute, symbols
from .texts import Texts, name_of


class LoadedModel(gillespy2.Model):
    """Pickles name it by this module. JSON stores a plain ``gillespy2.Model``."""

    def compile_prep(self) -> None:
        _undo(self)
        rules = [*self.listOfAssignmentRules.values(), *self.listOfRateRules.values()]
        setters = [*rules, *(a for event in self.listOfEvents.values() for a in event.assignments)]
        if setters:
            super().compile_prep()  # which works out the parameters' values
            self._prepared = list(self.listOfParameters)
            _write_rules_out(self)
            for name in dict.fromkeys(name_of(setter.variable) for setter in setters):
                if name in self.listOfParameters:
                    _make_species(self, name)
        super().compile_prep()


def as_loaded(model: gillespy2.Model) -> gillespy2.Model:
    """``model`` as it was before it was prepared, with any edits since."""
    if hasattr(model, "_prepared"):
        _undo(model := copy.deepcopy(model))
    return model


def _places(model: gillespy2.Model) -> Iterator[tuple[Any, str]]:
    for reaction in model.listOfReactions.values():
        yield from ((reaction, "propensity_function"), (reaction, "ode_propensity_function"))
    for rule in (*model.listOfAssignmentRules.values(), *model.listOfRateRules.values()):
        yield rule, "formula"
    for event in model.listOfEvents.values():
        yield from ((event.trigger, "expression"), (event, "delay"))
        yield from ((assignment, "expression") for assignment in event.assignments)


def _write_rules_out(model: gillespy2.Model) -> None:
    texts = Texts(model)
    rules = inline_rules({name_of(r.variable): texts.formula(r.formula) for r in model.listOfAssignmentRules.values()})
    for owner, key in _places(model) if rules else ():
        text = getattr(owner, key)
        if text and not rules.keys().isdisjoint(symbols(formula := texts.formula(text))):
            setattr(owner, key, to_text(substitute(formula, rules), texts.own, model.listOfSpecies))
            setattr(owner, f"_{key}_as_loaded", [getattr(owner, key), text])


def _make_species(model: gillespy2.Model, name: str) -> None:
    parameter = model.listOfParameters.pop(name)
    species = gillespy2.Species(name=name, mode="continuous", allow_negative_populations=True)
    species.initial_value, species._parameter = parameter.value, parameter
    model._listOfSpecies[name], model.listOfSpecies[name] = f"S{len(model.listOfSpecies)}", species
    model._listOfParameters = {name: f"P{i}" for i, name in enumerate(model.listOfParameters)}


def _undo(model: gillespy2.Model) -> None:
    order = vars(model).pop("_prepared", None)
    if order is None:
        return
    for owner, key in _places(model):
        shown, text = vars(owner).pop(f"_{key}_as_loaded", (None, None))
        if shown and getattr(owner, key) == shown:
            setattr(owner, key, text)
    parameters = dict(model.listOfParameters)
    for name, species in list(model.listOfSpecies.items()):
        if parameter := getattr(species, "_parameter", None):
            if species.initial_value != parameter.value:
                parameter.expression = repr(species.initial_value)
            parameters[name] = parameter
            del model.listOfSpecies[name], model._listOfSpecies[name]
    position = {name: i for i, name in enumerate(order)}
    model.listOfParameters.clear()
    model.listOfParameters.update(sorted(parameters.items(), key=lambda item: position.get(item[0], len(position))))
    model._listOfParameters = {name: f"P{i}" for i, name in enumerate(model.listOfParameters)}
