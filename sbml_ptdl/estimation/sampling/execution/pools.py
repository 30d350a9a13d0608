"""What is asked of a set of remote workers, and a `concurrent.futures.Executor` as one."""

import os
import pickle
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol

from .worker import Link

Wait = Callable[[Future[Any]], Any]  # for a result, or until time runs out

_GRACE = 1.0  # seconds after the deadline, so that the client is always the first to stop


class Pool(Protocol):
    """No method may block on another process: the calling thread must stay free to look at the clock."""

    def width(self) -> int:
        """How many tasks can run at once, as last heard."""

    def ready(self) -> Future[Any]:
        """Start the workers, or count them."""

    def linked(self, payload: bytes, deadline: float, wait: Wait) -> AbstractContextManager[Callable[[], Link]]:
        """Gives the maker of each order's `Link` to this ``payload``."""

    def submit(self, orders: list[bytes]) -> list[Any]:
        """A handle for each, which has ``done()``."""

    def fetch(self, handles: Sequence[Any]) -> Future[Any]:
        """The reply of the first of the ``handles``, or a list of the first few."""

    def cancel(self, handles: Sequence[Any]) -> None: ...


@dataclass(frozen=True)
class _Lease:
    """An executor cannot stop a task that it has handed out, so the task goes on only while a file exists.

    A worker on another machine never sees the file. It stops at the end of its task, or after the ``seconds`` left.
    """

    content: bytes
    file: str
    is_visible: bool  # for certain
    seconds: float

    def payload(self) -> bytes:
        return self.content

    def watcher(self) -> Callable[[], bool]:
        end, follows = time.monotonic() + self.seconds, self.is_visible or os.path.exists(self.file)
        return lambda: time.monotonic() < end and (not follows or os.path.exists(self.file))


class ExecutorPool:
    """``usual`` is the width of an executor that does not tell its own."""

    def __init__(self, executor: Executor, usual: int) -> None:
        self._executor, self._usual = executor, usual

    def width(self) -> int:
        return getattr(self._executor, "_max_workers", None) or self._usual

    def ready(self) -> Future[Any]:
        """A process pool may fork at its first task, which is not safe while another thread holds a lock."""
        return self._executor.submit(int)

    @contextmanager
    def linked(self, payload: bytes, deadline: float, wait: Wait) -> Iterator[Callable[[], Link]]:
        file = ""
        with suppress(OSError):
            descriptor, file = tempfile.mkstemp(prefix="sbml-ptdl-")
            os.close(descriptor)
        is_visible = bool(file) and isinstance(self._executor, ProcessPoolExecutor)
        try:
            yield lambda: _Lease(payload, file, is_visible, deadline - time.monotonic() + _GRACE)
        finally:
            with suppress(OSError):
                os.remove(file)

    def submit(self, orders: list[bytes]) -> list[Any]:
        return [self._executor.submit(pickle.loads, order) for order in orders]

    def fetch(self, handles: Sequence[Any]) -> Future[Any]:
        return handles[0]

    def cancel(self, handles: Sequence[Any]) -> None:
        for handle in handles:
            handle.cancel()
