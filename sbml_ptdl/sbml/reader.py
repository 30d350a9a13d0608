"""An SBML file as a `Blueprint`."""

import math
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

from .._errors import ModelError, UnsupportedError, suggestion
from ..network.blueprint import Blueprint
from ..network.formulas.tree import ONE, ZERO, Formula, number, symbol
from ..network.model import Assignment, Event
from ..network.rates import time_derivative
from .annotation import read_annotation
from .comp import flatten_document
from .container import Source
from .document import read_document
from .markup import Markup
from .reactions import Reactions
from .scope import Scope
from .units import molar_unit


@dataclass(frozen=True)
class Reading:
    """A file's model, and what it takes to write a value back."""

    blueprint: Blueprint
    markup: Markup
    unset: dict[str, str]  # the kind of each thing that the file gives no value
    scales: dict[str, float]  # molecules in one unit of each species' amount
    local_names: dict[str, tuple[str, str]]  # the reaction and own id of each local parameter
    remarks: list[str]  # warnings for the user


def read_sbml(source: Source, system_size: float | str | None = None) -> Reading:
    """Without a ``system_size``, that of the annotation holds."""
    markup = Markup(source.xml)
    document = read_document(markup)
    partition, annotated_size = read_annotation(markup.root.find("model")[0])
    system_size = system_size or annotated_size
    flatten_document(document, source)
    model = document.getModel()

    scope = Scope(model, system_size)
    boundary = frozenset(s.getId() for s in model.getListOfSpecies() if s.getBoundaryCondition())
    constant = frozenset(s.getId() for s in model.getListOfSpecies() if s.getConstant())
    reactions = Reactions(model, scope, boundary | constant)
    stated = _stated_values(model, scope)
    stated |= {name: None if value is None else number(value) for name, value in reactions.values.items()}
    assigned: dict[str, Formula] = {}
    for assignment in model.getListOfInitialAssignments():
        name = assignment.getSymbol()
        if value := scope.read(assignment, f"The initial assignment to {name!r}"):
            _check_target(name, stated, assigned, "initial assignment")
            assigned[name] = value * scope.units.get(name, ONE)
    assignment_rules, rate_rules = _rules(model, scope, stated)
    given = stated | assigned | dict.fromkeys(assignment_rules, ZERO)

    kinds = dict.fromkeys(scope.scales, "species") | {c.getId(): "compartment" for c in model.getListOfCompartments()}
    unset = {name: kinds.get(name, "parameter") for name, value in given.items() if value is None}
    defaults = {"species": ZERO, "compartment": ONE, "parameter": number(math.nan)}
    if model.getNumConstraints():
        scope.remarks.append("The model's constraints are not checked during a run.")
    if strangers := [name for name in partition if name not in scope.scales]:
        scope.remarks.append(f"The annotation lists {', '.join(strangers)}, which the model has no species for.")
    blueprint = Blueprint(
        name=model.getId() or model.getName() or "model",
        species=tuple(scope.scales),
        initial={name: value or defaults[unset[name]] for name, value in given.items()},
        channels=reactions.channels,
        assignment_rules=assignment_rules,
        rate_rules=rate_rules,
        events=tuple(filter(None, (_event(e, i, scope, stated) for i, e in enumerate(model.getListOfEvents(), 1)))),
        boundary=boundary,
        constant=constant,
        partition={name: partition[name] for name in scope.scales if name in partition},
        system_size=system_size,
        molar_unit=None if system_size else molar_unit(model),
    )
    return Reading(reactions.split(blueprint), markup, unset, scope.scales, reactions.local_names, scope.remarks)


def _stated_values(model: Any, scope: Scope) -> dict[str, Formula | None]:
    values: dict[str, Formula | None] = {}
    for species in model.getListOfSpecies():
        name = species.getId()
        values[name] = None
        if species.isSetInitialAmount():
            if species.isSetInitialConcentration():
                scope.remarks.append(f"{name!r} has an initial amount and a concentration: taking the amount.")
            values[name] = number(species.getInitialAmount() * scope.scales[name])
        elif species.isSetInitialConcentration():
            values[name] = number(species.getInitialConcentration() * scope.scales[name]) * symbol(
                species.getCompartment()
            )
    for compartment in model.getListOfCompartments():
        known = compartment.isSetSize() or model.getLevel() == 1
        values[compartment.getId()] = number(compartment.getSize()) if known else None
    for parameter in model.getListOfParameters():
        values[parameter.getId()] = number(parameter.getValue()) if parameter.isSetValue() else None
    return values


def _check_target(name: str, known: dict[str, Any], done: Container[str], kind: str) -> None:
    if name not in known:
        raise ModelError(f"There is no {name!r} for its {kind} to set. {suggestion(name, known)}")
    if name in done:
        raise ModelError(f"{name!r} has more than one {kind}. Remove one.")


def _rules(model: Any, scope: Scope, known: dict[str, Any]) -> tuple[dict[str, Formula], dict[str, Formula]]:
    assignment_rules: dict[str, Formula] = {}
    rate_rules: dict[str, Formula] = {}
    done: set[str] = set()
    for rule in model.getListOfRules():
        if not rule.isSetMath():
            continue
        if rule.isAlgebraic():
            raise UnsupportedError(
                f"The algebraic rule at line {rule.getLine()} is not supported. "
                "Solve it for one variable, and write that as an assignment rule."
            )
        name = rule.getVariable()
        _check_target(name, known, done, "rule")
        done.add(name)
        unit = scope.units.get(name, ONE)
        value = unit * (scope.read(rule, f"The rule for {name!r}") or ZERO)
        if rule.isRate():  # of a concentration, so the amount also grows with its compartment
            rate_rules[name] = value + scope.meanings[name] * time_derivative(unit, scope.constants)
        else:
            assignment_rules[name] = value
    return assignment_rules, rate_rules


def _event(event: Any, position: int, scope: Scope, known: dict[str, Any]) -> Event | None:
    name = event.getId() or scope.fresh(f"event_{position}")
    owner, trigger = f"Event {name!r}", event.getTrigger()
    condition = scope.read(trigger, owner)
    if condition is None:
        return None
    assignments: dict[str, Assignment] = {}
    for assignment in event.getListOfEventAssignments():
        if value := scope.read(assignment, owner):
            target = assignment.getVariable()
            _check_target(target, known, assignments, f"assignment in event {name!r}")
            assignments[target] = Assignment(target, value, scope.units.get(target, ONE))
    return Event(
        name=name,
        trigger=condition,
        assignments=tuple(assignments.values()),
        delay=scope.read(event.getDelay(), owner),
        priority=scope.read(event.getPriority(), owner),
        initially_true=trigger.getInitialValue(),
        persistent=trigger.getPersistent(),
        values_from_trigger_time=event.getUseValuesFromTriggerTime(),
    )
