"""A loaded model as GillesPy2's own solvers need it. They adapt a copy of the model, so the user's stays as it is.

- They keep only species up to date, so a parameter that moves becomes one, as in GillesPy2's importer.
- They know no ``rateOf``, do not apply assignment rules within other formulas, and cannot name a constant such as
  ``lambda``, so those are written out.
- They refuse an amount that is not whole unless its species is continuous.
- The C++ hybrid solver fires at once any event whose trigger is taken to be true before the start.
"""

import copy
import keyword
from typing import Any

import gillespy2
import numpy as np

from ...network.build import build, rate_definitions
from ...network.dynamics import flatten, inline_rules
from ...network.formulas.printing import to_text
from ...network.formulas.tree import number, substitute, symbols
from .convert import to_blueprint
from .texts import Texts, name_of
from .undoing import MARK, change, places, undo


class LoadedModel(gillespy2.Model):
    """Pickles name it by this module. JSON stores a plain ``gillespy2.Model``."""

    def compile_prep(self) -> None:
        undo(self)
        _write_out(self)
        setattr(self, MARK, list(self.listOfParameters))
        if not all(float(species.initial_value).is_integer() for species in _counted(self)):
            for species in _counted(self):
                if species.mode is None:
                    change(species, "mode", "continuous")
        super().compile_prep()  # which works out the parameters' values
        rules = [*self.listOfAssignmentRules.values(), *self.listOfRateRules.values()]
        setters = [*rules, *(a for event in self.listOfEvents.values() for a in event.assignments)]
        if moving := [name for name in self.listOfParameters if name in {name_of(s.variable) for s in setters}]:
            for name in moving:
                _make_species(self, name)
            super().compile_prep()

    def sanitized_species_names(self) -> Any:
        if not hasattr(self, MARK):  # the C++ solvers build their program first, and start by asking for these
            self.compile_prep()
        return super().sanitized_species_names()

    def get_best_solver(self) -> Any:
        adapted = copy.deepcopy(self)
        adapted.compile_prep()
        return gillespy2.Model.get_best_solver(adapted)


def _counted(model: gillespy2.Model) -> list[gillespy2.Species]:
    return [species for species in model.listOfSpecies.values() if species.mode != "continuous"]


def _write_out(model: gillespy2.Model) -> None:
    blueprint, texts = to_blueprint(model), Texts(model)
    dynamics = flatten(build(blueprint))
    reserved = {name: number(value) for name, value in dynamics.constants.items() if keyword.iskeyword(name)}
    meanings = inline_rules({**blueprint.assignment_rules, **rate_definitions(blueprint), **reserved})
    changes: list[tuple[Any, str, Any]] = []
    for owner, key in places(model) if meanings else ():
        text = getattr(owner, key)
        if text and not meanings.keys().isdisjoint(symbols(formula := texts.formula(text))):
            changes.append((owner, key, to_text(substitute(formula, meanings), texts.own, model.listOfSpecies)))
    for event in dynamics.events:
        if event.initially_true and not dynamics.evaluate([event.trigger], np.array(dynamics.initial))[0]:
            changes.append((model.listOfEvents[event.name].trigger, "value", False))
    for each in changes:  # once nothing more can fail
        change(*each)


def _make_species(model: gillespy2.Model, name: str) -> None:
    parameter = model.listOfParameters.pop(name)
    species = gillespy2.Species(name=name, mode="continuous", allow_negative_populations=True)
    species.initial_value, species._parameter = parameter.value, parameter
    model._listOfSpecies[name], model.listOfSpecies[name] = f"S{len(model.listOfSpecies)}", species
    model._listOfParameters = {name: f"P{i}" for i, name in enumerate(model.listOfParameters)}
