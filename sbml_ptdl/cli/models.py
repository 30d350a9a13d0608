"""The model that the options name."""

import os
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gillespy2

from ..plugin.models.files import example_names, example_path, load_sbml
from ..sbml.files.container import located


def is_example(name: str) -> bool:
    """Only a bare name will do, so that a missing gene.xml is never taken for the example."""
    return name in example_names() and not os.path.isfile(name)


def model_path(name: str) -> Path | str:
    return example_path(name) if is_example(name) else name


def model_file(name: str) -> Path:
    """The file that holds the model, which for a member of an archive is the archive."""
    return located(Path(model_path(name)))[0]


def as_given(options: Namespace) -> dict[str, Any]:
    """How the file was to be read, for a document in JSON."""
    told = dict(options.reversible)
    reading = {"conventions": options.conventions, "reversible": "all" if told == {"all": True} else told}
    return {"file": options.model, "system_size": options.system_size, **reading}


def load(name: str, options: Namespace, parameters: Mapping[str, float] | None = None) -> gillespy2.Model:
    """``parameters`` stands in for ``--set``."""
    names = options.abundant and [word.strip(", ") for word in options.abundant if word.strip(", ")]
    abundant = "all" if names == ["all"] else [] if names == ["none"] else names
    return load_sbml(
        model_path(name),
        abundant=abundant,
        parameters=dict(options.set) if parameters is None else parameters,
        system_size=options.system_size,
        conventions=options.conventions,
        reversible=dict(options.reversible),
    )
