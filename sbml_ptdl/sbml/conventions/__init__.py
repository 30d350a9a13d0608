"""Whose stochastic reading of a file to use: one module for each tool."""

from typing import Any

from ..._checks import choice
from ..files.markup import Markup
from .base import Conventions
from .bionetgen import BioNetGen
from .bioscrape import Bioscrape
from .copasi import Copasi
from .gillespy import GillesPy2

KNOWN = {each.name: each for each in (Conventions(), GillesPy2(), Bioscrape(), BioNetGen(), Copasi())}
LITERAL = KNOWN["sbml"]


def checked_conventions(name: Any) -> str:
    return choice("conventions", name.strip().lower() if isinstance(name, str) else name, list(KNOWN))


def author(markup: Markup) -> Conventions:
    """The conventions of the tool that wrote the file. COPASI comes last, as it also passes on other tools' files."""
    return next((each for each in KNOWN.values() if each.wrote(markup)), LITERAL)
