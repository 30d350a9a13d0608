"""Checks of the arguments that users give."""

import math
import numbers
import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._errors import OptionError, suggestion

MOST_POINTS = 1_000_000


def at_most(what: str, count: int, most: int, advice: str) -> None:
    if count > most:
        raise OptionError(f"There are {count:,} {what}, and the limit is {most:,}. {advice}")


def choice(name: str, value: Any, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise OptionError(f"There is no {name} {value!r}. {suggestion(str(value), allowed)}")
    return value


def positive(name: str, value: Any) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise OptionError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def whole(name: str, value: Any, least: int) -> int | None:
    if value is None:
        return None
    is_whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or int(value) < least:
        raise OptionError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def checked_times(t: Any) -> np.ndarray:
    items = getattr(t, "items", None)  # a gillespy2.TimeSpan will do
    try:
        times = np.asarray(items if isinstance(items, np.ndarray) else t)
    except ValueError:
        times = np.empty(0)
    if (
        times.dtype.kind not in "iuf"
        or times.ndim > 1
        or not times.size
        or not (np.isfinite(times) & (times >= 0)).all()
    ):
        raise OptionError(f"The time must be a number that is not negative, or a list of them, not {t!r}.")
    return times.astype(float)


def new_seed() -> int:
    return secrets.randbelow(2**53)  # survives JSON readers that have only floats
