"""A Dask cluster as a `Pool`. Tasks are sent and fetched many at a time, which spares the scheduler."""

import asyncio
import itertools
import math
import pickle
import time
import uuid
from collections.abc import Awaitable, Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from distributed import get_worker

from .pools import Wait
from .worker import Link

_RECOUNT = 0.5  # seconds between counts of the workers
_FETCHED_TOGETHER = 1 / 16  # of the tasks that are out: a fetch costs the scheduler as much as several tasks
_FAREWELL = 0.3  # seconds to wait for a last message to be taken, as the client may be closed next


def _on_loop(owner: Any, call: Callable[[], Awaitable[Any]]) -> Future[Any]:
    """Run on the event loop of a client or a worker. Dask's blocking calls cannot be left when time runs out."""

    async def awaited() -> Any:
        return await call()

    if owner.loop is None or not owner.loop.asyncio_loop.is_running():
        raise RuntimeError("the client is closed")
    return asyncio.run_coroutine_threadsafe(awaited(), owner.loop.asyncio_loop)


@dataclass(frozen=True)
class _Posted:
    """A task in the scheduler's metadata. As a dependency it would draw all the work to the workers that hold it."""

    keys: list[str]

    def payload(self) -> bytes:
        worker = get_worker()
        return _on_loop(worker, lambda: worker.scheduler.get_metadata(keys=self.keys)).result()

    def watcher(self) -> Callable[[], bool]:
        """Dask cannot stop a thread, but it marks a task that was cancelled, or whose client has gone."""
        worker = get_worker()
        state = worker.state.tasks[worker.get_current_task()]
        return lambda: state.state != "cancelled"


class DaskPool:
    def __init__(self, client: Any) -> None:
        self._client, self._name = client, f"sbml_ptdl-{uuid.uuid4().hex}"
        self._width, self._counted = 1, -math.inf
        self._numbers, self._posted = itertools.count(), set[str]()

    def width(self) -> int:
        if time.monotonic() - self._counted > _RECOUNT:
            self.ready()
        return self._width

    def ready(self) -> Future[Any]:
        async def count() -> None:
            self._width = max(sum((await self._client.nthreads()).values()), 1)

        self._counted = time.monotonic()
        return _on_loop(self._client, count)

    @contextmanager
    def linked(self, payload: bytes, deadline: float, wait: Wait) -> Iterator[Callable[[], Link]]:
        client, keys = self._client, [self._name, str(next(self._numbers))]
        self._posted.add(keys[1])
        posting = _on_loop(client, lambda: client.set_metadata(keys, payload))

        async def withdraw() -> None:
            await asyncio.wrap_future(posting)
            self._posted.remove(keys[1])
            await client.set_metadata(keys if self._posted else keys[:1], None)

        try:
            wait(posting)
            yield lambda: _Posted(keys)
        finally:
            with suppress(Exception):  # the client may be closed
                _on_loop(client, withdraw).result(_FAREWELL)

    def submit(self, orders: list[bytes]) -> list[Any]:
        keys = [f"{self._name}-{next(self._numbers)}" for _ in orders]
        return self._client.map(pickle.loads, orders, key=keys)

    def fetch(self, handles: Sequence[Any]) -> Future[Any]:
        fewest = 1 + int(_FETCHED_TOGETHER * len(handles))
        ended = sum(1 for _ in itertools.takewhile(lambda handle: handle.done(), handles))
        wanted = list(itertools.islice(handles, ended or fewest))
        return _on_loop(self._client, lambda: self._client.gather(wanted))

    def cancel(self, handles: Sequence[Any]) -> None:
        with suppress(Exception):
            _on_loop(self._client, lambda: self._client.cancel(handles)).result(_FAREWELL)
