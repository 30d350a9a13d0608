"""The model that the options name."""

import os
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path

import gillespy2

from ..plugin.models.files import example_names, example_path, load_sbml


def is_example(name: str) -> bool:
    """Only a bare name will do, so that a missing gene.xml is never taken for the example."""
    return name in example_names() and not os.path.isfile(name)


def model_path(name: str) -> Path | str:
    return example_path(name) if is_example(name) else name


def listed(words: list[str]) -> list[str]:
    """Names, given apart or between commas."""
    return [name for word in words for name in word.replace(",", " ").split()]


def load(name: str, options: Namespace, parameters: Mapping[str, float] | None = None) -> gillespy2.Model:
    """``parameters`` stands in for ``--set``."""
    names = None if options.abundant is None else listed(options.abundant)
    abundant = "all" if names == ["all"] else [] if names == ["none"] else names
    parameters = dict(options.set) if parameters is None else parameters
    return load_sbml(model_path(name), abundant=abundant, parameters=parameters, system_size=options.system_size)
