"""Undo what `for_gillespy2` did to a model, and keep any edit that was made since."""

import copy
from collections.abc import Iterator
from typing import Any

import gillespy2

MARK = "_prepared"  # the attribute that ``compile_prep`` leaves on a model; stored models have it by this name


def as_loaded(model: gillespy2.Model) -> gillespy2.Model:
    """``model`` as it was before GillesPy2's ``compile_prep``, with any edits since."""
    if hasattr(model, MARK):
        undo(model := copy.deepcopy(model))
    return model


def places(model: gillespy2.Model) -> Iterator[tuple[Any, str]]:
    """The attributes that hold formulas."""
    for reaction in model.listOfReactions.values():
        yield from ((reaction, "propensity_function"), (reaction, "ode_propensity_function"))
    for rule in (*model.listOfAssignmentRules.values(), *model.listOfRateRules.values()):
        yield rule, "formula"
    for event in model.listOfEvents.values():
        yield from ((event.trigger, "expression"), (event, "delay"))
        yield from ((assignment, "expression") for assignment in event.assignments)


def change(owner: Any, key: str, value: Any) -> None:
    setattr(owner, f"_{key}_as_loaded", [value, getattr(owner, key)])
    setattr(owner, key, value)


def undo(model: gillespy2.Model) -> None:
    order = vars(model).pop(MARK, None)
    if order is None:
        return
    modes = [(species, "mode") for species in model.listOfSpecies.values()]
    truths = [(event.trigger, "value") for event in model.listOfEvents.values()]
    for owner, key in (*places(model), *modes, *truths):
        record = vars(owner).pop(f"_{key}_as_loaded", None)
        if record and getattr(owner, key) == record[0]:
            setattr(owner, key, record[1])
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
