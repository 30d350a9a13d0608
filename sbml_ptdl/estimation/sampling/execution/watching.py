"""Stop a worker's tasks when they are no longer wanted.

One thread watches them all, and stays. With a thread for each task, a Dask worker on Python 3.11 can deadlock: its
profiler lists the threads while one of them ends.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ....kernels.paths import Cancelled, cancel_flag

_EVERY = 0.2  # seconds

_lock = threading.Lock()
_running: dict[Callable[[], bool], np.ndarray] = {}
_thread: threading.Thread | None = None


def _watch() -> None:
    while True:
        time.sleep(_EVERY)
        for is_wanted, cancel in _running.copy().items():
            if not is_wanted():
                cancel[0] = 1


@contextmanager
def watched(is_wanted: Callable[[], bool]) -> Iterator[np.ndarray]:
    """A flag that is raised soon after ``is_wanted()`` turns false."""
    global _thread
    if not is_wanted():
        raise Cancelled
    with _lock:
        if not (_thread and _thread.is_alive()):  # as after a fork
            _thread = threading.Thread(target=_watch, name="watcher of sbml-ptdl", daemon=True)
            _thread.start()
    _running[is_wanted] = cancel_flag()
    try:
        yield _running[is_wanted]
    finally:
        del _running[is_wanted]
