"""Executors and tasks for the tests of remote work. Workers import this, so it stays light."""

import contextlib
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path

import pytest

from sbml_ptdl import _version


class Elsewhere(Executor):
    """Threads that the package cannot tell from other processes, so it sends them all that it would send those."""

    def __init__(self, workers):
        self._max_workers, self._threads, self.submitted = workers, ThreadPoolExecutor(workers), 0

    def submit(self, *arguments):
        self.submitted += 1
        return self._threads.submit(*arguments)

    def shutdown(self, wait=True, **options):
        self._threads.shutdown(wait, **options)


@contextlib.contextmanager
def cluster(workers, threads=1):
    """A client of a loopback cluster in this process."""
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "scheduler_kwargs": {"dashboard": False}}
    options |= {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=workers, threads_per_worker=threads, processes=False, **options) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


class Bracketed(str):
    """A sum that shows the order of its additions."""

    def __add__(self, other):
        return Bracketed(f"({self} {other})")


def bracketed(ids, cancel):
    return Bracketed(ids.start)


def until_cancelled(folder, cancel):
    """As one endless path."""
    Path(folder, "started").touch()
    while not cancel[0]:
        time.sleep(0.01)
    Path(folder, "stopped").touch()


def pretend_version(version):
    _version.__version__ = version


def eventually(condition):
    """With a wait that only a failure uses up."""
    end = time.monotonic() + 60
    while not condition() and time.monotonic() < end:
        time.sleep(0.01)
    return condition()
