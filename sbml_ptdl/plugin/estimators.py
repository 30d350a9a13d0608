"""The public estimators, on a ``gillespy2.Model``."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import gillespy2
import numpy as np

from .._checks import checked_times, choice, positive, whole
from .._errors import OptionError
from ..estimation.classification import partitioned
from ..estimation.estimator import Estimator
from ..estimation.methods.choices import METHODS
from ..estimation.questions.goal import Goal
from ..estimation.questions.question import Question
from ..estimation.result import Estimate
from ..estimation.sampling.runner import Runner
from ..network.counts import in_counts
from ..network.dynamics import flatten
from .cautions import with_load_warnings
from .models.convert import to_network
from .models.order import as_checkpointed

if TYPE_CHECKING:
    from ..limit.density import Density

ENGINES = ("compiled", "gillespy2")
ROUTES = ("auto", "moments", "kolmogorov", "sampling")


def estimate(
    model: gillespy2.Model,
    observable: str | Sequence[str],
    t: float | Sequence[float],
    *,
    method: str = "auto",
    engine: str = "compiled",
    atol: float | None = None,
    rtol: float | None = None,
    paths: int | None = None,
    confidence: float = 0.95,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    timeout: float | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Estimate:
    """The exact chain's mean of ``observable`` at time ``t``, with an error bar.

    Args:
        observable: A species, a formula such as ``"X^2"`` or ``"X > 750"``, or a list of them.
        t: A time, or several. All observables and times come from one set of paths.
        method: ``"crude"`` averages exact paths. ``"coupled"`` subtracts a coupled PDMP path (Levien and Bressloff).
            ``"dynkin"`` subtracts the martingale of a fitted value function. ``"auto"`` tries them on pilot paths.
        engine: ``"compiled"``, or ``"gillespy2"`` to have GillesPy2's own SSA run the exact chain.
        atol, rtol: Bounds on the interval's half-width; the larger one counts. With neither, nor ``paths``,
            ``rtol=0.01``.
        paths: How many exact paths to draw, pilots included. With a tolerance, the most to draw.
        seed: Fixes the result, for any workers or executor.
        workers: Threads; all cores by default.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client`` to draw the paths.
        timeout: Seconds after which, as on Ctrl-C, the estimate so far is returned, marked unconverged.
        checkpoint: A file that the run is saved to, and resumed from if it exists.
        progress: Whether to show a bar. By default it shows in terminals and notebooks.
    """
    choice("method", method, tuple(METHODS))
    goal = Goal.checked(atol, rtol, paths, confidence, is_curve=np.ptp(checked_times(t)) > 0)
    # GillesPy2 writes "no timeout" as 0.
    runner = Runner(whole("workers", workers, 1), executor, positive("timeout", timeout or None))
    dynamics = as_checkpointed(flatten(to_network(model)), model, checkpoint)
    question, seed, source = Question.checked(dynamics, observable, t), whole("seed", seed, 0), None
    if choice("engine", engine, ENGINES) == "gillespy2":
        from .engine.adapter import engine_for

        if method == "dynkin":
            raise OptionError(
                "engine='gillespy2' cannot give the snapshots that method='dynkin' needs. Use engine='compiled'."
            )
        source = engine_for(question.dynamics, method)
    estimator = Estimator(dynamics, question, goal, METHODS[method], seed, {"method": method, "engine": engine}, source)
    return with_load_warnings(estimator.run(runner, checkpoint, progress), model, dynamics)


def pdmp_mean(
    model: gillespy2.Model,
    observable: str | Sequence[str],
    t: float | Sequence[float],
    *,
    method: str = "auto",
    atol: float | None = None,
    rtol: float | None = None,
    paths: int | None = None,
    confidence: float = 0.95,
    seed: int | None = None,
) -> Estimate:
    """The mean of ``observable`` in the piecewise deterministic limit, which is not the exact chain's.

    ``method`` is ``"moments"``, ``"kolmogorov"``, ``"sampling"``, or ``"auto"`` for the first of them that applies.
    The first two refine as far as they can and report a bound on their error. The other options are `estimate`'s.
    """
    from ..estimation.limit_estimate import estimate_limit

    choice("method", method, ROUTES)
    goal = Goal.checked(atol, rtol, paths, confidence, is_curve=np.ptp(checked_times(t)) > 0)
    dynamics = flatten(to_network(model))
    dynamics = partitioned(dynamics, Question.checked(dynamics, observable, t).times[-1])
    question = Question.checked(dynamics, observable, t)
    result = estimate_limit(dynamics, question, goal, method, whole("seed", seed, 0), Runner(None))
    return with_load_warnings(result, model, dynamics, limit=True)


def pdmp_density(model: gillespy2.Model, t: float) -> "Density":
    """The density of the abundant species in the limit at time ``t``, for one or two free abundant dimensions."""
    from ..limit.density import limit_density

    if checked_times(t).ndim:
        raise OptionError("pdmp_density takes one time. Call it once for each.")
    dynamics = partitioned(flatten(to_network(model)), float(t))
    return limit_density(in_counts(dynamics, set(dynamics.reacting) - dynamics.abundant)[0], float(t))
