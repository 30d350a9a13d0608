"""Paths, with their observables and controls. This is what travels to workers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._errors import SimulationError
from ..kernels.simulator import Paths
from ..network.dynamics import Dynamics
from ..values.time_grid import Schedule
from .controls import Control
from .options import Question

_MOST_NUMBERS = 1_500_000  # that one batch records
_BATCH_WORK = 25e6  # nanoseconds


class Source(Protocol):
    """A `Simulator`, or another engine that gives paths at fixed times."""

    dynamics: Dynamics

    @property
    def lanes(self) -> int: ...

    def run(self, times: np.ndarray, *, seed: int, paths: Any, cancel: np.ndarray | None = None) -> Paths: ...


@dataclass(frozen=True)
class Sample:
    values: np.ndarray  # (path, output)
    controls: np.ndarray  # (path, output, control)
    work: float
    warnings: list[str]
    paths: Paths


@dataclass(frozen=True)
class Sampler:
    source: Source
    question: Question
    schedule: Schedule
    seed: int
    controls: Sequence[Control] = ()
    lenient: bool = False  # values that are not finite count as zero, as in `LimitPath`
    width: int | None = None  # the fewest paths that make an efficient batch, if not the source's lanes

    def observe(self, states: np.ndarray) -> np.ndarray:
        outputs = self.schedule.outputs
        values = self.source.dynamics.evaluate(self.question.observables, states[:, outputs], self.question.times)
        return values.reshape(len(states), -1)

    def sample(self, ids: range | np.ndarray, cancel: np.ndarray | None = None, **options: Any) -> Sample:
        if self.schedule.widths.any():
            options |= {"widths": self.schedule.widths, "log_events": True}
        paths = self.source.run(self.schedule.times, seed=self.seed, paths=ids, cancel=cancel, **options)
        states = paths.pdmp if paths.exact is None else paths.exact
        assert states is not None
        values = self.observe(states)
        if self.lenient:
            values = np.nan_to_num(values, posinf=0.0, neginf=0.0)
        if not np.isfinite(values).all():
            label = self.question.label(int(np.argmin(np.isfinite(values).all(axis=0))))
            raise SimulationError(
                f"The observable {label} is infinite or undefined on some paths, so it has no mean. Guard it, as in "
                "log(X + 1) or piecewise(A/B, B > 0, 0)."
            )
        controls = np.empty((*values.shape, len(self.controls)))
        for c, control in enumerate(self.controls):
            controls[..., c] = control(paths, self.schedule, self.observe)
        work = paths.work + len(ids) * len(self.schedule.times) * sum(control.cost for control in self.controls)
        return Sample(values, controls, work, paths.warnings, paths)

    def batch_size(self, count: int, work_per_path: float) -> int:
        """How many of ``count`` paths to run in one task. It must not depend on the number of workers."""
        lanes = self.width or self.source.lanes
        numbers = len(self.source.dynamics.variables) * len(self.schedule.times) + 1
        most = max(_MOST_NUMBERS // (numbers + len(self.question.times) * len(self.question.texts)), lanes)
        # Lanes idle while a batch's last paths end, so fill each several times unless paths are very long.
        fills = int(np.clip(40 * _BATCH_WORK / (lanes * work_per_path), 1, 4))
        size = min(max(_BATCH_WORK / work_per_path, fills * lanes), most, max(count / 2, lanes))
        tasks = int(np.ceil(count / size))
        return int(np.ceil(count / (tasks + tasks % 2 * (tasks > 1))))
