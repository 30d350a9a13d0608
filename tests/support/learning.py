"""Let a run of a second learn as one of minutes does."""

import math
from contextlib import contextmanager
from unittest.mock import patch

from sbml_ptdl.estimation.methods import dynkin
from sbml_ptdl.estimation.methods.learning import schedule


@contextmanager
def learning_early(*generations, forced=True):
    """With generations of so many seconds of counted work, and no polynomial or grid to compete with.

    If ``forced``, the learned control is used whatever it costs.
    """
    works = [1e9 * seconds for seconds in generations]

    def next_work(learning, *_):
        return next((work for k, work in enumerate(works) if sum(works[:k]) >= learning.spent), 0.0)

    with (
        patch.multiple(schedule, _LEAST_TRAINING=0.0, first_work=lambda *_: works[0], next_work=next_work),
        patch.object(dynkin, "fit_richer", lambda *_: []),
        patch.object(schedule, "allowed_cost", (lambda *_: math.inf) if forced else schedule.allowed_cost),
    ):
        yield
