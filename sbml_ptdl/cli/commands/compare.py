"""``sbml-ptdl compare``: the effects of some changes to a model."""

from argparse import Namespace
from collections import Counter
from functools import partial
from typing import Any

from ..._errors import OptionError
from ...estimation.comparison.result import KINDS, Comparison
from ...plugin.estimators import compare
from ..asking import answer
from ..output import text_cell

_COLUMNS = ("condition", "quantity", "observable", "time", "mean", "stderr", "low", "high", "converged", "seed")


def run(options: Namespace) -> int:
    if twice := [name for name, count in Counter(name for name, _ in options.conditions).items() if count > 1]:
        raise OptionError(f"Two conditions are named {twice[0]!r}. Give each a name of its own.")
    ask = partial(compare, conditions=dict(options.conditions))
    return answer(options, ask, _table, lambda found: found.plot(options.plot_kind or "difference"))


def _table(found: Comparison) -> tuple[tuple[str, ...], list[list[Any]]]:
    parts = [("", "baseline", found.baseline)]
    parts += [(name, kind, getattr(effect, kind)) for name, effect in found.items() for kind in KINDS]
    return _COLUMNS, [
        [text_cell(name), kind, text_cell(text), t, mean, stderr, low, high, str(found.converged).lower(), found.seed]
        for name, kind, estimate in parts
        for text, t, mean, _, stderr, low, high, _ in estimate._rows()
    ]
