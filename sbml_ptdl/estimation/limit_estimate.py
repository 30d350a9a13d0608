"""The mean of the PDMP itself, by the best route that applies."""

import time
from dataclasses import replace

import numpy as np

from .._errors import UnsupportedError
from ..limit.means import limit_mean
from ..network.counts import in_counts
from ..network.dynamics import Dynamics
from .estimator import Estimator, one_blas_thread, report
from .options import Goal, Question
from .result import Estimate
from .runner import Runner


def estimate_limit(
    dynamics: Dynamics, question: Question, goal: Goal, method: str, seed: int | None, runner: Runner
) -> Estimate:
    started, reasons = time.perf_counter(), []
    if method != "sampling":
        whole, warnings = in_counts(dynamics, set(dynamics.reacting) - dynamics.abundant)
        try:
            with one_blas_thread():
                found = limit_mean(whole, question.observables, question.times, route=method)
        except UnsupportedError as error:
            if method != "auto":
                raise
            reasons.append(f"The limit's mean was sampled. {error}")
        else:
            mean, bound = found.mean.T.ravel(), found.error.T.ravel()
            converged = not goal.has_tolerance or bool(
                (bound <= np.maximum(goal.tolerance(mean), 1e-9 * (goal.atol is None))).all()
            )
            if converged or method != "auto":
                if not converged:
                    warnings.append("The finest grid left an error above the tolerance. Try method='sampling'.")
                fields = {"mean": mean, "stderr": bound, "half_width": bound, "ratio": np.full(len(mean), np.inf)}
                return report(
                    dynamics, question, goal, {"method": method}, **fields, paths=0, method=found.route, route=found.route,
                    converged=converged, seconds=time.perf_counter() - started, seed=None, warnings=tuple(warnings),
                )  # fmt: skip
            reasons.append("The limit's mean was sampled. The finest grid left an error above the tolerance.")
    result = Estimator(dynamics, question, goal, "sampling", seed).run(runner)
    return replace(result, warnings=(*reasons, *result.warnings), seconds=time.perf_counter() - started)
