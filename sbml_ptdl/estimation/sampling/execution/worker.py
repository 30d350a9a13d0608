"""A worker's side of a task."""

import hashlib
import os
import pickle
import socket
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable
from typing import Any, NamedTuple, Protocol

from .... import _version
from ...._errors import OptionError, PTDLError
from ....kernels.paths import Cancelled
from .numerics import numerics
from .watching import watched

_MOST_KEPT, _MOST_BYTES = 64, 250e6  # of unpacked tasks: enough for those of all the runs that go on side by side


class Link(Protocol):
    """What a worker needs of the client. Its methods are called on the task's own thread."""

    def payload(self) -> bytes:
        """The pickled task."""

    def watcher(self) -> Callable[[], bool]:
        """A test of whether the result is still wanted, for another thread to call."""


class Reply(NamedTuple):
    value: Any
    error: Exception | None = None
    seconds: float = 0.0


class Order:
    """Unpickling it runs ``step(task, *arguments, cancel)``, and gives the pickled `Reply`.

    So an executor is only ever sent `pickle.loads` and bytes. A scheduler need not import the package, and a worker
    that lacks this module reports an ordinary error.
    """

    def __init__(self, key: str, link: Link, step: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._arguments = (release(), pickle.dumps((key, link, step, arguments)))

    def __reduce__(self) -> tuple[Any, ...]:
        return carry_out, self._arguments


def _sources(folder: Traversable) -> Iterator[str]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            yield from _sources(entry)
        elif entry.name.endswith(".py") and entry.name[:-3].isidentifier():
            yield entry.read_text(encoding="utf-8")


@cache
def _code_digest() -> str:
    return hashlib.sha256("".join(_sources(resources.files(__name__.partition(".")[0]))).encode()).hexdigest()[:8]


def release() -> str:
    """With a digest of the code, as two installations from a repository can differ under one version number."""
    return f"{_version.__version__} (code {_code_digest()})"


def carry_out(clients_release: str, order: bytes) -> bytes:
    """Other releases call this too, so its name and arguments stay, and it reads nothing before the check."""
    if clients_release != release():
        raise OptionError(
            f"A worker on {socket.gethostname()} (process {os.getpid()}) has version {release()} of sbml-ptdl, and "
            f"this process has {clients_release}. Install the same version on every worker, and restart them."
        )
    key, link, step, arguments = pickle.loads(order)
    try:
        with watched(link.watcher()) as cancel:
            task, started = _unpacked(key, link), time.perf_counter()
            with numerics():
                reply = Reply(step(task, *arguments, cancel), None, time.perf_counter() - started)
    except PTDLError as error:  # as a value, so that the client meets errors in the order of the paths
        reply = Reply(None, error)
    except Cancelled:
        reply = Reply(None, RuntimeError("a worker gave up a task that was still wanted"))
    return pickle.dumps(reply)


_lock = threading.Lock()
_tasks: OrderedDict[str, tuple[Any, int]] = OrderedDict()


def _unpacked(key: str, link: Link) -> Any:
    """A task is fetched, and so compiled, once per process."""
    with _lock:
        if key not in _tasks:
            payload = link.payload()
            with numerics():
                _tasks[key] = pickle.loads(payload), len(payload)
        _tasks.move_to_end(key)
        while len(_tasks) > _MOST_KEPT or sum(size for _, size in list(_tasks.values())[:-1]) > _MOST_BYTES:
            _tasks.popitem(last=False)
        return _tasks[key][0]
