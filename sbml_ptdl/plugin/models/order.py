"""The order of a model's parts, which decides its paths and its hash, and which GillesPy2's JSON does not keep."""

import math
import os
import re
from collections import OrderedDict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import gillespy2

from ...network.dynamics import Dynamics
from ...network.fingerprint import fingerprint
from ...sbml.files.markup import Markup, identity
from .origin import Origin, kept_source


def _loaded(model: gillespy2.Model) -> dict[str, int]:
    """The position of each reaction and event that came from a file."""
    order = Origin.of(model).order
    if not hasattr(model, "_sbml_origin") and (source := kept_source(model, Path())):  # stored before it was recorded
        if isinstance(model.listOfEvents, OrderedDict):
            order = [*model.listOfReactions, *model.listOfEvents]
        else:
            root = Markup(source.xml).root
            reactions = map(identity, root.find("model", "listOfReactions", "reaction"))
            order = [name for reaction in reactions for name in (reaction, f"{reaction}_reverse")]
            events = root.find("model", "listOfEvents", "event")
            order += [event.attributes.get("id", f"event_{i}") for i, event in enumerate(events, 1)]
    return {name: position for position, name in enumerate(order)}


def _as_added(parts: Mapping[str, Any], aliases: Mapping[str, Any], loaded: Mapping[str, int]) -> dict[str, Any]:
    """GillesPy2 gives each part an alias such as S0 or R3 as it is added, and JSON keeps those."""

    def position(name: str) -> tuple[float, float]:
        digits = re.search(r"\d+", str(getattr(aliases.get(name), "name", aliases.get(name))))
        return loaded.get(name, math.inf), int(digits[0]) if digits else math.inf

    return dict(parts) if isinstance(parts, OrderedDict) else {n: parts[n] for n in sorted(parts, key=position)}


class Ordered:
    """Events that were not loaded are in the order of their names, in which GillesPy2 runs those of one instant."""

    def __init__(self, model: gillespy2.Model) -> None:
        loaded, events = _loaded(model), model.listOfEvents
        self.species = _as_added(model.listOfSpecies, model._listOfSpecies, {})
        self.parameters = _as_added(model.listOfParameters, model._listOfParameters, {})
        self.reactions = _as_added(model.listOfReactions, model._listOfReactions, loaded)
        self.events = {n: events[n] for n in sorted(events, key=lambda name: (loaded.get(name, math.inf), name))}


def as_checkpointed(dynamics: Dynamics, model: gillespy2.Model, checkpoint: Any) -> Dynamics:
    """A checkpoint of an earlier release ran the events as they were added, and is carried on in that order."""
    position = {name: k for k, name in enumerate(model.listOfEvents)}
    events = tuple(sorted(dynamics.events, key=lambda event: position.get(event.name, -1)))
    if events != dynamics.events and isinstance(checkpoint, str | os.PathLike) and os.path.isfile(checkpoint):
        with suppress(OSError):
            if fingerprint(earlier := replace(dynamics, events=events)).encode() in Path(checkpoint).read_bytes():
                return earlier
    return dynamics
