"""One run's use of workers in other processes."""

import hashlib
import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any

import numpy as np

from .dispatch import Dispatcher, Shipment, spans
from .merging import Batches, Subtree, merged
from .pools import ExecutorPool, Pool, Wait


def dispatcher_for(executor: Any, usual_width: int) -> Dispatcher:
    pool: Pool
    if hasattr(executor, "scheduler_info"):
        from .cluster import DaskPool

        pool = DaskPool(executor)
    else:
        pool = ExecutorPool(executor, usual_width)
    return Dispatcher(pool)


def _called(task: Callable[..., Any], *arguments: Any) -> Any:
    return task(*arguments)


def _added(task: Callable[..., Any], batches: Batches, span: range, cancel: np.ndarray) -> list[Subtree]:
    return list(merged((batches.run(task, position, cancel) for position in span), batches.group))


class Remote:
    """``has_ended`` waits a moment for a future, and ``wait`` for its result. Both raise when time is up."""

    def __init__(
        self, dispatcher: Dispatcher, deadline: float, has_ended: Callable[[Future[Any]], bool], wait: Wait
    ) -> None:
        self._dispatcher, self._deadline, self._has_ended, self._wait = dispatcher, deadline, has_ended, wait
        self._links, self._shipments = ExitStack(), dict[int, tuple[Any, Shipment]]()

    def close(self) -> None:
        self._shipments.clear()
        self._links.close()

    def width(self) -> int:
        self._wait(self._dispatcher.pool.ready())
        return self._dispatcher.pool.width()

    def each(self, task: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        for value, _ in self._dispatcher.results(self._shipped(task), _called, arguments, self._has_ended):
            yield value

    def subtrees(self, task: Callable[..., Any], batches: Batches) -> Iterator[Subtree]:
        shipment, cores = self._shipped(task), self._dispatcher.cores
        tasks = spans(batches.count, lambda: batches.size * shipment.pace(batches.work), cores, self._deadline)
        for found, seconds in self._dispatcher.results(
            shipment, _added, ((batches, span) for span in tasks), self._has_ended
        ):
            shipment.record(batches.size * sum(subtree.size for subtree in found), seconds)
            yield from found

    def _shipped(self, task: Callable[..., Any]) -> Shipment:
        if id(task) not in self._shipments:
            pool, payload = self._dispatcher.pool, pickle.dumps(task)
            pool.width()  # has them counted by the time that the task is posted
            link = self._links.enter_context(pool.linked(payload, self._deadline, self._wait))
            self._shipments[id(task)] = task, Shipment(hashlib.sha256(payload).hexdigest(), link)
        return self._shipments[id(task)][1]
