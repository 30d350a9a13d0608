"""The plain average. Choose it when the tolerance is loose, or when nothing else helps."""

from dataclasses import replace

import numpy as np

from ...values.schedule import Schedule
from ..sampling.pilot import Pilot
from .interface import Budget, Plan


def plan(pilot: Pilot, budget: Budget) -> Plan:
    sampler, variance = (
        replace(pilot.sampler, schedule=Schedule.only(budget.question.times)),
        budget.sums.values.variance,
    )
    return Plan("crude", sampler, np.zeros((len(variance), 0)), variance, pilot.path_work)
