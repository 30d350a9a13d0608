"""The estimates of a sweep, on a ``gillespy2.Model`` for each point."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

import gillespy2

from ..estimation.estimator import Estimator
from ..estimation.questions.question import Question
from ..estimation.result import Estimate
from ..estimation.sweep import estimates
from ..network.dynamics import Dynamics, flatten
from .call import Call
from .cautions import with_load_warnings
from .models.convert import to_network
from .models.order import as_checkpointed


def sweep(
    models: Iterable[gillespy2.Model],
    checkpoints: Sequence[Any],
    observable: Any,
    t: Any,
    progress: bool | None,
    **options: Any,
) -> Generator[Estimate, None, None]:
    """`estimate` for each of the ``models``, which has one of the ``checkpoints``. The timeout is for them all."""
    call, started = Call(t, **options), deque[tuple[gillespy2.Model, Dynamics]]()

    def points() -> Iterator[Estimator]:
        for model, checkpoint in zip(models, checkpoints, strict=True):
            dynamics = as_checkpointed(flatten(to_network(model)), model, checkpoint)
            estimator = call.estimator(dynamics, Question.checked(dynamics, observable, t))
            estimator.open(checkpoint)
            started.append((model, dynamics))
            yield estimator

    can_travel = call.options["engine"] == "compiled" and not any(checkpoints)
    with closing(estimates(points(), len(checkpoints), call.runner, can_travel, progress)) as results:
        for result in results:
            yield with_load_warnings(result, *started.popleft())
