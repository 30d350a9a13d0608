"""Run tasks on threads, an executor or a Dask cluster, and give their results in order.

Results are used strictly in the order of their paths' numbers. So a seed fixes the estimate for any number of workers,
and stopping early does not favour the paths that finish fastest.
"""

import concurrent.futures as futures
import hashlib
import math
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ..._errors import OptionError, PTDLError, SimulationError
from ...kernels.compiler.machine import available_cores
from ...kernels.simulator import Cancelled, cancel_flag

_PATIENCE = 0.1  # seconds between looks at the clock


class OutOfTime(Exception):
    pass


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def numerics() -> Iterator[None]:
    """One BLAS thread: our own use the cores, and a BLAS that splits its sums rounds differently on each machine."""
    with _libraries().limit(limits=1), np.errstate(all="ignore"):
        yield


def _quietly(task: Callable[..., Any], *arguments: Any) -> Any:
    """A fit or a control may overflow, which its callers test for. NumPy's setting is each thread's own."""
    with np.errstate(all="ignore"):
        return task(*arguments)


_unpacked: dict[bytes, Any] = {}


def _remote(payload: bytes, key: bytes, arguments: tuple[Any, ...], seconds: float) -> Any:
    """A worker's side of a task. The task is unpacked, and so compiled, once per process."""
    task = _unpacked.get(key)
    if task is None:
        task = pickle.loads(payload)
        if len(_unpacked) >= 4:
            _unpacked.clear()
        _unpacked[key] = task
    cancel = cancel_flag()
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), cancel.fill, [1])
    timer.daemon = True
    timer.start()
    try:
        return _quietly(task, *arguments, cancel)
    finally:
        timer.cancel()


class Runner:
    """A task is called as ``task(*arguments, cancel)``. The calling thread only waits, so Ctrl-C always reaches it."""

    def __init__(self, workers: int | None, executor: Any = None, timeout: float | None = None) -> None:
        self._is_dask = hasattr(executor, "scheduler_info")
        if executor is not None and not self._is_dask and not isinstance(executor, futures.Executor):
            raise OptionError(f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}.")
        self.workers, self.executor = workers or available_cores(), executor
        self.deadline = time.monotonic() + (timeout or math.inf)
        self._cancel = cancel_flag()
        self._threads = futures.ThreadPoolExecutor(self.workers, thread_name_prefix="sbml-ptdl")
        self._sent: dict[int, tuple[Any, Any, bytes]] = {}

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: object) -> None:
        self._cancel[0] = 1
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._sent.clear()

    def poll(self) -> None:
        """For long computations to call now and then."""
        if time.monotonic() > self.deadline or self._cancel[0]:
            raise OutOfTime

    def _wait(self, future: Any) -> Any:
        if not isinstance(future, futures.Future):
            future = self._threads.submit(future.result)  # Dask's own timeout fails now and then when a worker dies
        while not future.done():
            self.poll()
            # Not result(timeout=...): a task's own TimeoutError would look the same.
            futures.wait([future], min(_PATIENCE, max(self.deadline - time.monotonic(), 1e-3)))
        try:
            return future.result()
        except Cancelled:
            raise OutOfTime from None

    def _in_order(self, submit: Callable[[Any], Any], arguments: Iterable[Any], window: int) -> Iterator[Any]:
        pending: deque[Any] = deque()
        try:
            for item in arguments:
                self.poll()
                pending.append(submit(item))
                if len(pending) >= window:
                    yield self._wait(pending[0])
                    pending.popleft()
            while pending:
                yield self._wait(pending[0])
                pending.popleft()
        finally:
            for future in pending:
                future.cancel()

    def local(self, task: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        """On this machine, whatever the executor: for pilots, whose results are large."""
        return self._in_order(
            lambda item: self._threads.submit(_quietly, task, *item, self._cancel), arguments, 4 * self.workers
        )

    def call(self, function: Callable[[], Any]) -> Any:
        """``function()``, abandoned if time runs out."""
        return self._wait(self._threads.submit(_quietly, function))

    def anywhere(self, task: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        if self.executor is None:
            yield from self.local(task, arguments)
            return
        try:
            yield from self._in_order(self._submitter(task), arguments, 3 * self._width())
        except (PTDLError, OutOfTime):
            raise
        except Exception as error:
            raise SimulationError(
                f"The executor failed ({type(error).__name__}: {error}). Check that it is running and that its workers "
                "have this version of sbml-ptdl. With checkpoint=, the same call carries on from here."
            ) from error

    def _width(self) -> int:
        if self._is_dask:
            return max(sum(self.executor.nthreads().values()), 2)
        return getattr(self.executor, "_max_workers", None) or 4 * self.workers

    def _submitter(self, task: Callable[..., Any]) -> Callable[[Any], Any]:
        if isinstance(self.executor, futures.ThreadPoolExecutor):
            return lambda item: self.executor.submit(_quietly, task, *item, self._cancel)
        if id(task) not in self._sent:
            payload = pickle.dumps(task)
            # As a task's result, not scattered: the scheduler can then make it again when a worker dies.
            sent = self.executor.submit(bytes, payload, pure=False) if self._is_dask else payload
            self._sent[id(task)] = (task, sent, hashlib.sha256(payload).digest())
        _, sent, key = self._sent[id(task)]
        options = {"pure": False} if self._is_dask else {}
        return lambda item: self.executor.submit(
            _remote, sent, key, item, self.deadline - time.monotonic() + 1, **options
        )


def batches(first: int, count: int, size: int, step: int = 1) -> Iterator[range]:
    numbers, size = range(first, first + count * step, step), max(size, 1)
    return (numbers[start : start + size] for start in range(0, count, size))
