"""A file that is read literally, beside the model that the tool which wrote it would simulate."""

from collections.abc import Mapping
from dataclasses import replace

import gillespy2

from ..._errors import ModelError
from ...network.blueprint import Blueprint
from ...network.formulas.printing import to_text
from ...network.formulas.tree import Formula
from .convert import to_blueprint
from .origin import Origin
from .texts import Texts


def _formulas(blueprint: Blueprint) -> dict[str, Mapping[str, Formula]]:
    rates = {channel.name: channel.rate for channel in blueprint.channels}
    return {"rates": rates, "rules": blueprint.assignment_rules, "initial": blueprint.initial}


def differences(literal: Blueprint, other: Blueprint) -> dict[str, dict[str, tuple[str, str]]]:
    """`Origin.as_author_ran`."""
    names, theirs = literal.initial, _formulas(other)
    found: dict[str, dict[str, tuple[str, str]]] = {}
    for kind, ours in _formulas(literal).items():
        for name, formula in ours.items():
            if formula is not theirs[kind][name]:
                found.setdefault(kind, {})[name] = to_text(formula, names), to_text(theirs[kind][name], names)
    return found


def as_author_ran(model: gillespy2.Model) -> Blueprint | None:
    """The model with the tool's reading of each formula that has not been edited since, if there is any."""
    recorded = Origin.of(model).as_author_ran
    if not recorded:
        return None
    blueprint, texts = to_blueprint(model), Texts(model)
    now = {kind: dict(formulas) for kind, formulas in _formulas(blueprint).items()}
    for kind, changes in recorded.items():
        for name, (loaded, other) in changes.items():
            try:
                if name in now[kind] and now[kind][name] is texts.formula(loaded):
                    now[kind][name] = texts.formula(other)
            except ModelError:  # it read something that has been deleted
                continue
    if now == _formulas(blueprint):
        return None
    channels = tuple(replace(channel, rate=now["rates"][channel.name]) for channel in blueprint.channels)
    return replace(blueprint, channels=channels, assignment_rules=now["rules"], initial=now["initial"])
