"""The options that `estimate`, `distribution` and `compare` share, checked before any work starts."""

import inspect
from typing import Any

import numpy as np

from .._checks import checked_times, choice, positive, whole
from .._errors import OptionError, suggestion
from ..estimation.estimator import Estimator
from ..estimation.methods.choices import METHODS
from ..estimation.methods.interface import Engine
from ..estimation.questions.goal import Goal
from ..estimation.questions.question import Question
from ..estimation.sampling.runner import Runner
from ..network.dynamics import Dynamics

ENGINES = ("compiled", "gillespy2")


class Call:
    def __init__(
        self,
        t: Any,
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
    ) -> None:
        self.options = {"method": choice("method", method, tuple(METHODS)), "engine": choice("engine", engine, ENGINES)}
        if engine == "gillespy2" and method in ("dynkin", "splitting"):
            raise OptionError(
                f"engine='gillespy2' cannot give the snapshots that method={method!r} needs. Use engine='compiled'."
            )
        self.goal = Goal.checked(atol, rtol, paths, confidence, is_curve=np.ptp(checked_times(t)) > 0)
        self.seed = whole("seed", seed, 0)
        # GillesPy2 writes "no timeout" as 0.
        self.runner = Runner(whole("workers", workers, 1), executor, positive("timeout", timeout or None))

    @staticmethod
    def of(function: str, t: Any, options: dict[str, Any]) -> "Call":
        known = list(inspect.signature(Call).parameters)[1:]
        if unknown := [name for name in options if name not in known]:
            raise OptionError(f"{function} has no option {unknown[0]!r}. {suggestion(unknown[0], known)}")
        return Call(t, **options)

    def source(self, question: Question) -> Engine | None:
        if self.options["engine"] == "compiled":
            return None
        from .engine.adapter import engine_for

        return engine_for(question.dynamics, self.options["method"])

    def estimator(self, dynamics: Dynamics, question: Question, **options: Any) -> Estimator:
        choice = METHODS[self.options["method"]]
        return Estimator(
            dynamics, question, self.goal, choice, self.seed, self.options | options, self.source(question)
        )
