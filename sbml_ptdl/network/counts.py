"""Amounts as whole molecules: the initial state of the exact chain, and the reactions that can fire."""

import math
from collections.abc import Container, Iterable
from dataclasses import replace

from .._errors import ModelError, UnsupportedError
from .dynamics import Dynamics
from .model import Reaction

LARGEST_COUNT = 2.0**53  # beyond this a float cannot count in ones
_ROUNDABLE = 100.0  # from here on, rounding changes an amount by at most half a percent
_REMEDY = (
    "system_size (--system-size), the number of molecules per substance unit, or solve the model as an ODE with "
    "PDMPSolver and abundant='all'."
)


def in_counts(dynamics: Dynamics, counted: Container[str]) -> tuple[Dynamics, list[str]]:
    """``dynamics`` with whole initial amounts of the ``counted`` species, and warnings if they may not be meant."""
    initial, rounded, drawn = list(dynamics.initial), [], dynamics.drawn
    for i, (name, amount) in enumerate(zip(dynamics.variables, dynamics.initial, strict=True)):
        if name not in counted:
            continue
        if not math.isfinite(amount) or amount < 0:
            raise ModelError(f"{name} starts at {amount:g}, which is no number of molecules. Set its initial value.")
        if amount > LARGEST_COUNT:
            raise UnsupportedError(
                f"{name} starts at {amount:g} molecules, too many to count one by one. Give a smaller {_REMEDY}"
            )
        initial[i] = float(round(amount))
        if abs(amount - initial[i]) <= 1e-9 * initial[i] or name in drawn:  # each path rounds its own draw
            continue
        if amount < _ROUNDABLE and not dynamics.in_molecules:
            raise UnsupportedError(f"{name} starts at {amount:g}, so the model is not in molecules. Give {_REMEDY}")
        rounded.append(f"{name} from {amount:g} to {initial[i]:g}")
    more = f", and {len(rounded) - 3} more" if len(rounded) > 3 else ""
    warnings = [f"Initial amounts were rounded to whole molecules: {', '.join(rounded[:3])}{more}."] if rounded else []
    if dynamics.molar_unit and any(name in counted for name in dynamics.variables):
        warnings.append(
            f"The file's amounts are in units of {dynamics.molar_unit}, and each unit is simulated as one molecule. If "
            "that is meant, give system_size=1 (--system-size 1); if not, give the molecules per unit, or 'avogadro'."
        )
    return replace(dynamics, initial=tuple(initial)), warnings


def check_can_fire(reactions: Iterable[Reaction]) -> None:
    for reaction in reactions:
        if reaction.obstacle:
            raise UnsupportedError(reaction.obstacle)
