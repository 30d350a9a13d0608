"""A `Blueprint` as a new file of SBML Level 3 Version 2, in amounts, with a reaction for each channel."""

import re
from collections.abc import Iterable, Mapping
from typing import Any
from xml.sax.saxutils import quoteattr

from ...network.blueprint import Blueprint, Channel
from ...network.build import initial_values, moving_names, varies, without_rate_symbols
from ...network.formulas.tree import Formula, symbols
from ...network.model import Event
from ..annotation import Settings, annotation_edits
from ..conventions import LITERAL, author
from ..files.markup import Markup, identity
from .concentrations import with_concentrations
from .math_writer import to_mathml
from .remarks import remarks

_NAMESPACE = "http://www.sbml.org/sbml/level3/version2/core"
_DISTRIB = {"xmlns:distrib": "http://www.sbml.org/sbml/level3/version1/distrib/version1", "distrib:required": True}


def write_sbml(blueprint: Blueprint, original: Markup | None) -> bytes:
    """What still has its id from the ``original`` keeps its compartment, name, SBO term, notes and annotations."""
    writer = _Writer(without_rate_symbols(blueprint), original)
    packages = _DISTRIB if any(formula.random for formula in blueprint.formulas) else {}
    lines = _element("sbml", {"xmlns": _NAMESPACE, "level": 3, "version": 2, **packages}, writer.model())
    markup = Markup("\n".join(['<?xml version="1.0" encoding="UTF-8"?>', *lines, ""]).encode())
    partition = {writer.ids[name]: abundant for name, abundant in blueprint.partition.items()}
    # The amounts are counts already, and no scale or tool's convention must be applied a second time.
    size, conventions = blueprint.system_size and 1.0, None if author(markup) is LITERAL else LITERAL.name
    return markup.edited(annotation_edits(markup, Settings(partition, size, conventions)))


def _spelt(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace("inf", "INF").replace("nan", "NaN")
    return str(value).lower() if isinstance(value, bool) else re.sub(r"[\x00-\x1f]", " ", str(value))


def _element(tag: str, attributes: Mapping[str, Any], lines: Iterable[str] = ()) -> list[str]:
    opening = tag + "".join(f" {k}={quoteattr(_spelt(value))}" for k, value in attributes.items() if value is not None)
    inner = ["  " + line for line in lines]
    return [f"<{opening}>", *inner, f"</{tag}>"] if inner else [f"<{opening}/>"]


def _list(name: str, elements: Iterable[list[str]]) -> list[str]:
    lines = [line for element in elements for line in element]
    return _element(f"listOf{name}", {}, lines) if lines else []


class _Writer:
    def __init__(self, blueprint: Blueprint, original: Markup | None) -> None:
        self.values, self.moving = initial_values(blueprint), moving_names(blueprint)
        blueprint, self.concentrations = with_concentrations(blueprint, self.moving)
        self.blueprint, self.original = blueprint, original
        self.ruled = {*blueprint.assignment_rules, *blueprint.rate_rules}
        self.assigned = self.ruled | {a.target for event in blueprint.events for a in event.assignments}
        self.species = frozenset(blueprint.species)
        self.old_model = original.root.find("model")[0] if original else None
        self.old = (
            {identity(e): e for e in self.old_model.find("*", "*") if e.name != "unitDefinition"}
            if self.old_model
            else {}
        )
        names = [*blueprint.initial, *(c.name for c in blueprint.channels), *(e.name for e in blueprint.events)]
        self.taken = {name for name in names if name.isascii() and name.isidentifier()}
        self.ids = {name: name if name in self.taken else self.fresh(name) for name in names}
        self.initial = {
            n: f for n, f in blueprint.initial.items() if f.op != "number" and n not in blueprint.assignment_rules
        }
        self.assignment_rules = dict(blueprint.assignment_rules)  # both grow by the stoichiometries that are formulas
        self.functions: list[list[str]] = []

    def fresh(self, wish: str) -> str:
        name = re.sub(r"\W|^(?=\d)|^$", "_", wish, flags=re.ASCII)
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def define(self, math: str) -> str:
        name = self.fresh(f"with_one_draw_{len(self.functions) + 1}")
        self.functions.append(_element("functionDefinition", {"id": name}, [math]))
        return name

    def math(self, tag: str, formula: Formula | None, attributes: Mapping[str, Any] | None = None) -> list[str]:
        if formula is None:
            return []
        return _element(tag, attributes or {}, [to_mathml(formula, self.ids, self.define, tag == "trigger")])

    def named(self, tag: str, name: str, attributes: Mapping[str, Any], lines: Iterable[str] = ()) -> list[str]:
        old = self.old_model if tag == "model" else self.old.get(name)
        sid = self.fresh(name) if tag == "model" else self.ids[name]
        labels = {"id": sid, "name": name if name and sid != name else None}
        if old is None or old.name != tag:
            return _element(tag, {**labels, **attributes}, lines)
        labels |= {key: old.attributes[key] for key in ("name", "metaid", "sboTerm") if key in old.attributes}
        assert self.original
        return _element(tag, {**labels, **attributes}, [*remarks(self.original, old), *lines])

    def model(self) -> list[str]:
        blueprint, ids = self.blueprint, self.ids
        others = [name for name in blueprint.initial if name not in self.species]
        compartments = {
            n: self.old[n].attributes for n in others if n in self.old and self.old[n].name == "compartment"
        }
        homes = {name: self.old[name].attributes.get("compartment") for name in self.species & self.old.keys()}
        homes |= self.concentrations
        compartments |= {home: compartments.get(home, {}) for home in self.concentrations.values()}  # as in a submodel
        sized = [
            self.named("compartment", name, {
                "spatialDimensions": old.get("spatialDimensions", 3), "size": self.values[name],
                "constant": name not in self.assigned,
            })
            for name, old in compartments.items()
        ]  # fmt: skip
        default = next(iter(compartments), None) or self.fresh("compartment")
        if not compartments:
            sized = [_element("compartment", {"id": default, "spatialDimensions": 3, "size": 1, "constant": True})]
        species = [
            self.named("species", name, {
                "compartment": homes[name] if homes.get(name) in compartments else default,
                "initialAmount": self.values[name], "hasOnlySubstanceUnits": name not in self.concentrations,
                "boundaryCondition": name in blueprint.fixed or name in self.ruled,
                "constant": name in blueprint.constant and name not in self.assigned,
            })
            for name in blueprint.species
        ]  # fmt: skip
        parameters = [
            self.named("parameter", name, {"value": self.values[name], "constant": name not in self.assigned})
            for name in others
            if name not in compartments
        ]
        reactions = list(map(self.reaction, blueprint.channels))
        rules = [self.math("assignmentRule", f, {"variable": ids[n]}) for n, f in self.assignment_rules.items()]
        rules += [self.math("rateRule", f, {"variable": ids[n]}) for n, f in blueprint.rate_rules.items()]
        initial = [self.math("initialAssignment", f, {"symbol": ids[n]}) for n, f in self.initial.items()]
        events = list(map(self.event, blueprint.events))
        lists = {
            "FunctionDefinitions": self.functions,
            "Compartments": sized, "Species": species, "Parameters": parameters, "InitialAssignments": initial,
            "Rules": rules, "Reactions": reactions, "Events": events,
        }  # fmt: skip
        unit = "item" if blueprint.system_size is not None or not self.original else None
        lines = [line for name, elements in lists.items() for line in _list(name, elements)]
        return self.named("model", blueprint.name or "model", {"substanceUnits": unit, "extentUnits": unit}, lines)

    def reaction(self, channel: Channel) -> list[str]:
        listed = {*channel.reactants, *channel.products}
        modifiers = [self.ids[name] for name in symbols(channel.rate) if name in self.species and name not in listed]
        lines = [
            *_list("Reactants", (self.reference(channel, *entry) for entry in channel.reactants.items())),
            *_list("Products", (self.reference(channel, *entry) for entry in channel.products.items())),
            *_list("Modifiers", (_element("modifierSpeciesReference", {"species": name}) for name in modifiers)),
            *self.math("kineticLaw", channel.rate),
        ]
        return self.named("reaction", channel.name, {"reversible": channel.net}, lines)

    def reference(self, channel: Channel, name: str, size: Formula) -> list[str]:
        if size.op == "number":
            return _element(
                "speciesReference", {"species": self.ids[name], "stoichiometry": size.value, "constant": True}
            )
        sid, constant = self.fresh(f"{channel.name}_{name}_stoichiometry"), not varies(size, self.moving)
        self.ids[sid] = sid
        (self.initial if constant else self.assignment_rules)[sid] = size
        return _element("speciesReference", {"id": sid, "species": self.ids[name], "constant": constant})

    def event(self, event: Event) -> list[str]:
        assignments = [
            self.math("eventAssignment", a.value * a.factor, {"variable": self.ids[a.target]})
            for a in event.assignments
        ]
        lines = [
            *self.math(
                "trigger", event.trigger, {"initialValue": event.initially_true, "persistent": event.persistent}
            ),
            *self.math("priority", event.priority),
            *self.math("delay", event.delay),
            *_list("EventAssignments", assignments),
        ]
        return self.named("event", event.name, {"useValuesFromTriggerTime": event.values_from_trigger_time}, lines)
