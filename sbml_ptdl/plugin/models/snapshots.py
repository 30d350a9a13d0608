"""The copy of the model that each run's results hold.

Few results ever have it read, and it takes more time and memory than a short path. So it is filled at its first use,
and is from then on an ordinary model of the user's class.
"""

import threading
from functools import lru_cache
from typing import Any

import gillespy2

from .contents import Contents

_SOURCE = "_contents"
_lock = threading.RLock()


def as_solvers_leave_it(model: gillespy2.Model) -> gillespy2.Model:
    """GillesPy2's solvers fill the ``namespace``, and results can be added only if it is the same."""
    model.namespace = {name: parameter.value for name, parameter in model.listOfParameters.items()}
    return model


def snapshot(contents: Contents) -> gillespy2.Model:
    kind: type = contents.kind
    model: gillespy2.Model = object.__new__(_unread(kind))
    object.__setattr__(model, _SOURCE, contents)
    return model


@lru_cache(maxsize=64)  # not for ever, as a function that defines its model's class makes a new one at each call
def _unread(kind: type[gillespy2.Model]) -> type[gillespy2.Model]:
    """A subclass that any use of an attribute turns into ``kind``. Pickling, copying and ``vars`` are such uses."""

    def filling(action: Any) -> Any:
        def method(model: gillespy2.Model, *arguments: Any) -> Any:
            with _lock:
                if type(model) is not kind:
                    # A model that was made by calling this class has no contents.
                    if contents := object.__getattribute__(model, "__dict__").get(_SOURCE):
                        object.__setattr__(model, "__dict__", vars(as_solvers_leave_it(contents.model())))
                    object.__setattr__(model, "__class__", kind)
            return action(model, *arguments)

        return method

    hooks = {"__getattribute__": filling(getattr), "__setattr__": filling(setattr), "__delattr__": filling(delattr)}
    return type(kind.__name__, (kind,), {**hooks, "__module__": kind.__module__})
