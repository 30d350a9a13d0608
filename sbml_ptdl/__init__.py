"""Exact means and probabilities of reaction networks, with the piecewise deterministic limit as a control variate.

The names in ``__all__`` are the whole public interface; every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from ._errors import PTDLError

# Imported on first use, so that the command's --help does not wait for GillesPy2, libSBML or Numba.
_HOMES = {
    "PTDLError": "._errors",
}

__all__ = [
    "PTDLError",
    "__version__",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
