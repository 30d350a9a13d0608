"""Several runs at once, so that one fills the remote workers while another plans or ends a round."""

import concurrent.futures as futures
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

from ..._errors import PTDLError
from ..sampling.runner import PATIENCE, OutOfTime, Runner, numerics

T = TypeVar("T")
_AT_ONCE = 16  # each holds a pilot and a control in memory, and plans on this machine
_AHEAD = 1_000  # results that may wait for an earlier one


def side_by_side(jobs: Iterable[Callable[[Runner], T]], runner: Runner) -> Generator[T, None, None]:
    """The result of each job, in order. On this machine's threads, which one run fills, they go one after another.

    A job must end when its runner stops. After a timeout or Ctrl-C no further one starts: the results of those that
    had are given, and then the stop is raised. An error is raised in its place in the order.
    """
    if not runner.is_remote:
        for number, job in enumerate(jobs):
            if number:
                runner.poll()
            yield job(runner)
        return
    with futures.ThreadPoolExecutor(_AT_ONCE, thread_name_prefix="sbml-ptdl-run") as threads:
        started = _Started[T](threads, runner)
        try:
            yield from started.results(jobs)
        except KeyboardInterrupt:  # which only this thread gets
            started.stop(KeyboardInterrupt)
            yield from started.until(lambda: False)
            raise
        finally:
            started.stop(OutOfTime)


class _Started(deque[tuple[futures.Future[T], Runner]]):
    """The jobs whose results have not been given."""

    def __init__(self, threads: futures.Executor, runner: Runner) -> None:
        super().__init__()
        self._threads, self._runner = threads, runner

    def results(self, jobs: Iterable[Callable[[Runner], T]]) -> Iterator[T]:
        with suppress(OutOfTime):  # the first job starts whatever the time, so that there is a result
            self._runner.remote_cores()
        jobs, is_first = iter(jobs), True
        while True:
            try:
                if not (job := next(jobs, None)):
                    break
                if not is_first:
                    self._runner.poll()
            except (OutOfTime, PTDLError):
                yield from self.until(lambda: False)
                raise
            branch, is_first = self._runner.branch(), False
            self.append((self._threads.submit(_run, job, branch), branch))
            yield from self.until(self._may_start_another)
        yield from self.until(lambda: False)

    def until(self, enough: Callable[[], bool]) -> Iterator[T]:
        while self:
            if self[0][0].done():
                yield self.popleft()[0].result()
            elif enough():
                return
            else:
                futures.wait([self[0][0], *self._running()], PATIENCE, futures.FIRST_COMPLETED)

    def stop(self, reason: type[BaseException]) -> None:
        for _, branch in self:
            branch.stop(reason)

    def _running(self) -> list[futures.Future[T]]:
        return [future for future, _ in self if not future.done()]

    def _may_start_another(self) -> bool:
        has_failed = any(future.done() and future.exception() for future, _ in self)
        return len(self._running()) < _AT_ONCE and len(self) < _AHEAD and not has_failed


def _run(job: Callable[[Runner], T], branch: Runner) -> T:
    with branch, numerics():
        return job(branch)
