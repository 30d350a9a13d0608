"""What an estimate has to say about how the model's file was read."""

from dataclasses import replace

import gillespy2
import numpy as np

from .._errors import PTDLError
from ..estimation.questions.question import Question
from ..estimation.result import Estimate
from ..estimation.sampling.runner import OutOfTime, Runner
from ..kernels.simulator import Simulator
from ..network.build import build
from ..network.dynamics import Dynamics, flatten
from ..network.formulas.shape import is_abrupt
from ..sbml.conventions import KNOWN
from .models.origin import Origin
from .models.other_reading import as_author_ran

_FIRINGS, _MOST_PATHS, _FEWEST_PATHS = 5e6, 4_000, 16  # of each reading: some hundredths of a second
_PATIENCE = 2.0  # seconds, after which the difference is reported as unknown
_ROUNDING = 1e-7  # of the mean: what the integrator leaves of a difference that is zero
_SIGNIFICANT = 3.0  # standard errors


def with_load_warnings(result: Estimate, model: gillespy2.Model, dynamics: Dynamics, limit: bool = False) -> Estimate:
    """``result`` is of the exact chain, or of the ``limit``."""
    origin = Origin.of(model)
    warnings = [*origin.warnings, *_other_reading(result, model, dynamics, limit), *result.warnings]
    reading = {"conventions": origin.conventions, "split": origin.reverses}
    return replace(result, warnings=tuple(dict.fromkeys(warnings)), _inputs=result._inputs | {"reading": reading})


def _other_reading(result: Estimate, model: gillespy2.Model, dynamics: Dynamics, limit: bool) -> list[str]:
    """A warning if the tool that wrote the file would give an answer outside the interval."""
    other = as_author_ran(model)
    if other is None:
        return []
    tool, size = KNOWN[Origin.of(model).author], "That may change this answer"
    try:
        readings = [dynamics, flatten(build(other))]
        questions = [Question.checked(each, list(result.observables), list(result.times)) for each in readings]
        readings = [question.dynamics for question in questions]
        if result.converged and not questions[0].statistics:  # a run that was stopped is not kept waiting
            with Runner(1, None, _PATIENCE) as runner:
                shifts = np.abs(questions[0].table(next(runner.local(_shifts, [(readings, questions, limit)]))))
            error = result._half_width + _ROUNDING * np.abs(result.mean)
            excess = np.nan_to_num(shifts - np.reshape(error, shifts.shape))
            o, k = np.unravel_index(np.argmax(excess), excess.shape)
            if excess[o, k] <= 0:
                return []
            size = f"That would move {result.observables[o]} at t = {result.times[k]:g} by about {shifts[o, k]:.2g}"
    except (PTDLError, OutOfTime, KeyboardInterrupt):
        pass
    return [
        f"The file is read literally, but is from {tool.tools}, where {tool.effect}. {size}. Give "
        f"conventions={tool.name!r} (--conventions {tool.name}) for that reading, or 'sbml' to keep this one."
    ]


def _shifts(readings: list[Dynamics], questions: list[Question], limit: bool, cancel: np.ndarray) -> np.ndarray:
    """How far each output differs between two ``readings``.

    Exact paths with common random numbers show a large difference. One too small for them to resolve is taken from the
    ODE, by moving those paths as far as it moves.
    """
    times = questions[0].times
    grid = np.union1d(times, np.linspace(0, times[-1], 65))

    def values(k: int, states: np.ndarray) -> np.ndarray:
        found = readings[k].evaluate(questions[k].observables, states, times)
        return questions[k].as_written(found.reshape(len(states), -1))

    odes = [Simulator(each.with_abundant(each.reacting), "pdmp") for each in readings]
    first, second = (np.asarray(ode.run(grid, seed=0, paths=range(1), cancel=cancel).pdmp) for ode in odes)
    rates = readings[0].evaluate([reaction.rate for reaction in readings[0].reactions], first[0], grid)
    firings = np.trapezoid(np.abs(rates).sum(axis=1), grid) + len(times) * (1 + first.shape[2])  # and outputs
    count = int(min(_FIRINGS / firings, _MOST_PATHS)) if np.isfinite(firings) else 0
    first, second = (states[:, np.searchsorted(grid, times)] for states in (first, second))
    smooth = (values(1, second) - values(0, first))[0]
    if limit or count < _FEWEST_PATHS:
        return smooth
    runs = [Simulator(d, "exact").run(times, seed=0, paths=range(count), cancel=cancel) for d in readings]
    here, there = (np.asarray(run.exact) for run in runs)
    gaps = values(1, there) - values(0, here)
    resolved = np.abs(gaps.mean(axis=0)) > _SIGNIFICANT * gaps.std(axis=0) / np.sqrt(count)
    counted = [name in readings[0].reacting for name in readings[0].variables]
    lots = np.random.default_rng(0).random(here.shape)  # counts stay whole, and move as far on average
    moved = here + np.where(counted, np.floor(second - first + lots), second - first)
    abrupt = np.tile([is_abrupt(observable) for observable in questions[0].observables], len(times))
    unresolved = np.where(abrupt, (values(1, moved) - values(0, here)).mean(axis=0), smooth)
    return np.where(resolved, gaps.mean(axis=0), unresolved)
