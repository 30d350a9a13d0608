"""Run a comparison: couple each condition to the baseline where that pays, and let the others share one baseline."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...network.dynamics import Dynamics
from ...network.fingerprint import fingerprint
from ...network.formulas.shape import is_abrupt
from ..checkpoint.comparison import Manifest
from ..estimator import Estimator
from ..intervals.interval import Interval
from ..intervals.stopping import FEWEST_PLAIN, PATIENCE_WORK
from ..methods import thresholds
from ..methods.choices import METHODS, Choice
from ..methods.interface import Engine
from ..progress import Progress
from ..questions.goal import Goal
from ..questions.question import Question
from ..sampling.runner import Runner, numerics
from .pair import PARTS, can_couple, pair_question
from .parts import Part, estimate_of, independent, with_a_bounded_ratio, with_atol
from .result import Comparison, Effect

# Pairs that show the size of a difference and what coupling gains. As partings are rare, cheap pairs get many.
_LOOK, _LONG_LOOK, _LOOK_WORK = 200, 4_000, 5e7
_STRONG = 10.0  # a gain from coupling that controls seldom match, with their fits, where the linear one fails
_MARGIN = 0.97  # of a tolerance that the parts aim at, so that one more step is seldom needed
_MOST_STEPS = 40  # each at least doubles the paths where the tolerance is far, so this is never the limit


class _Stopped(Exception):
    pass


class Comparer:
    """``models`` has the baseline under None. ``ask`` gives the question for a model."""

    def __init__(
        self,
        models: Mapping[str | None, Dynamics],
        ask: Callable[[Dynamics], Question],
        goal: Goal,
        options: dict[str, Any],
        engine: Engine | None,
    ) -> None:
        self.models, self.goal, self.options, self.engine = models, goal, options, engine
        self.questions = {name: ask(dynamics) for name, dynamics in models.items()}
        self.question, self.names = self.questions[None], [name for name in models if name is not None]
        self.choice = METHODS[options["method"]]
        self.alone: dict[str | None, Part] = {}
        self.pairs: dict[str, Part] = {}
        self.looks: dict[str, Part] = {}
        self.reasons: list[str] = []
        self.spent_paths = 0  # by parts that were tried and dropped

    def run(self, runner: Runner, seed: int | None, checkpoint: Any, progress: bool | None) -> Comparison:
        started, self.runner, converged = time.perf_counter(), runner, False
        identity = {"model": [fingerprint(each) for each in self.models.values()], "conditions": self.names}
        identity |= {"observables": list(self.question.asked), "times": self.question.times.tolist()}
        self.manifest = Manifest(checkpoint, identity | self.options | {"seed": seed})
        with runner, Progress(progress) as self.bar, numerics():
            try:
                self._arrange()
                converged = self._finish()
            except _Stopped:
                pass
            return self._result(converged, time.perf_counter() - started)

    def _part(self, name: str | None, kind: str, choice: Choice) -> Part:
        position, question = list(self.models).index(name), self.questions[name]
        if name is not None and kind != "alone":
            question = pair_question(self.question, question)
        streams = np.random.SeedSequence([self.manifest.seed, position, ("alone", "pair", "look").index(kind)])
        seed = int(streams.generate_state(1, np.uint64)[0] >> 11)
        estimator = Estimator(self.models[name], question, self.goal, choice, seed, self.options, self.engine)
        estimator.open(None if kind == "look" else self.manifest.file(f"{kind}-{position}"))
        return Part(estimator)

    def _advance(self, part: Part, goal: Goal, first_look: bool = False) -> None:
        part.advance(goal, self.runner, self.bar, first_look)
        if part.estimator.was_stopped:
            assert part.result
            self.reasons += [warning for warning in part.result.warnings if "before the goal" in warning]
            raise _Stopped

    def _alone(self, name: str | None, atol: Any) -> Part:
        if name not in self.alone:
            self.alone[name] = self._part(name, "alone", self.choice)
            self._advance(self.alone[name], with_atol(self.goal, atol), first_look=True)
        return self.alone[name]

    def _allowed(self, difference: Interval) -> np.ndarray:
        """No difference counts as smaller than its error, or the first guess could ask for endless paths."""
        size = np.fmax(np.abs(difference.mean), np.where(np.isfinite(difference.stderr), difference.stderr, 0.0))
        return self.goal.allowed(self.question, size)

    def _arrange(self) -> None:
        """Start the runs. Each is planned for the tolerance that a look suggests, and the baseline for the tightest."""
        loose = np.full(len(self.question.times) * len(self.question.asked), np.inf)
        atols = dict.fromkeys(self.names, loose)
        for name in self.names:
            usable = not self.engine and self.options["method"] != "splitting"
            if usable and name not in self.manifest.coupled and can_couple(self.question, self.questions[name]):
                atols[name] = self._allowed(self._look(name).interval("difference")) * 0.5**0.5 * _MARGIN
        self.baseline_atol = np.min(list(atols.values()), axis=0)
        for name, atol in atols.items():
            if name not in self.manifest.coupled:
                self.manifest.keep(name, name in self.looks and self._coupling_pays(name, self.looks[name], atol))
            if not self.manifest.coupled[name]:
                self._alone(None, self.baseline_atol)
                self._alone(name, atol)
            elif name not in self.pairs:
                self.pairs[name] = self._part(name, "pair", self.choice)

    def _look(self, name: str) -> Part:
        look = self.looks[name] = self._part(name, "look", METHODS["crude"])
        goal = Goal(None, None, int(min(_LOOK, self.goal.most_paths)), self.goal.confidence)
        self._advance(look, goal)
        more = min(_LONG_LOOK, _LOOK * _LOOK_WORK / look.work, thresholds.POLYNOMIAL_SHARE * self.goal.most_paths)
        self._advance(look, replace(goal, paths=int(max(more, goal.most_paths))))
        return look

    def _coupling_pays(self, name: str, look: Part, atol: np.ndarray) -> bool:
        """By variance times work. Two independent runs have twice the variance of one, for twice its work."""
        scale = (
            (atol / self.goal.quantile) ** 2 * 2 if self.goal.has_tolerance else look.interval("baseline").stderr ** 2
        )

        def cost(price: np.ndarray) -> float:
            return float(np.nan_to_num(price / scale, posinf=0.0).max())

        together = cost(look.price("difference"))
        plain = cost(look.price("baseline") + look.price("value"))
        if together * thresholds.WORTHWHILE >= plain:
            return False
        assert look.result
        whole = together if self.goal.has_tolerance else self.goal.most_paths * look.work / look.result.paths
        # Given paths buy a fit whatever its time, so then a short run skips it only where it promises less than this.
        if self.options["method"] == "crude" or (
            whole < thresholds.FREE_FIT_WORK
            and (self.goal.has_tolerance or (together * _STRONG < plain and not self._controls_promise))
        ):
            self.pairs[name] = self._part(name, "pair", self.choice if self.choice.insists else METHODS["crude"])
            return True
        # Controls may serve each model alone far better than the pair, as a grid has room for one only.
        apart = cost(4 * self._alone(None, self.baseline_atol).price())
        if self.goal.has_tolerance and apart < 2 * thresholds.FREE_FIT_WORK:
            return False
        # Controls gain less on a pair than on one chain, so a weak coupling is not worth a trial with them.
        if together < apart or together > apart * thresholds.HOPED_FOR or together * thresholds.PROMISING > plain:
            return together < apart
        pair = self._part(name, "pair", self.choice)
        self._advance(pair, self.goal, first_look=True)
        if cost(pair.price("difference")) < apart:
            self.pairs[name] = pair
        else:
            self.spent_paths += 2 * pair.result.paths if pair.result else 0
        return name in self.pairs

    @cached_property
    def _controls_promise(self) -> bool:
        """By the linear control alone, which is all that a run with a loose tolerance fits."""
        if self.goal.most_paths < FEWEST_PLAIN:  # too few for any control
            return False
        if is_abrupt(*self.question.observables):  # where the linear gain tells nothing
            return True
        look = self._part(None, "look", METHODS["dynkin"])
        self._advance(look, Goal(1e300, None, _LOOK, self.goal.confidence))
        assert look.result
        self.spent_paths += look.result.paths
        return bool(np.max(look.result.variance_ratio) > thresholds.PROMISING)

    def _finish(self) -> bool:
        for part in self.pairs.values():
            self._advance(part, self.goal)
        apart = [name for name in self.names if name not in self.pairs]
        for _ in range(_MOST_STEPS if apart else 0):
            if not (goals := self._next_goals(apart)):
                break
            for name, atol in goals.items():
                self._advance(self.alone[name], with_atol(self.goal, atol))
            if not self.goal.has_tolerance or not all(self.alone[name].converged for name in goals):
                break
        if self.goal.has_tolerance:
            differences = [self._effect(name)["difference"] for name in apart]
            met = all((each.half_width <= self.goal.allowed(self.question, each.mean)).all() for each in differences)
        else:
            met = all(self.alone[name].converged for name in [None, *apart] if apart)
        return met and all(part.converged for part in self.pairs.values())

    def _next_goals(self, names: list[str]) -> dict[str | None, Any]:
        """The half-width for each run that must go on. A difference's variance is shared by the root of the prices."""
        if not self.goal.has_tolerance:
            return dict.fromkeys([None, *names])
        goals: dict[str | None, Any] = {}
        for name in names:
            now, parts = self._effect(name)["difference"], (self.alone[None], self.alone[name])
            short = now.half_width > self.goal.allowed(self.question, now.mean)
            near_zero = (
                short & (np.abs(now.mean) <= 2 * now.half_width) & (self._allowed(now) > (self.goal.atol or 0.0))
            )
            if near_zero.any() and sum(part.work for part in parts) >= PATIENCE_WORK:
                label = self.question.label(int(np.argmax(near_zero)), self.question.asked)
                self.reasons.append(
                    f"{name}: The difference in {label} cannot be told from zero, so a relative tolerance cannot be "
                    "met. Give atol (--atol) as well."
                )
                short &= ~near_zero
            if short.any():
                wanted = np.where(near_zero, np.maximum(self._allowed(now), now.half_width / 2), self._allowed(now))
                roots = [np.sqrt(part.price()) for part in parts]
                share = np.clip(np.nan_to_num(roots[0] / (roots[0] + roots[1]), nan=0.5), 0.1, 0.9)
                for key, part in ((None, share), (name, 1 - share)):
                    goals[key] = np.minimum(
                        goals.get(key, np.inf), np.where(short, _MARGIN * wanted * np.sqrt(part), np.inf)
                    )
        return goals

    def _effect(self, name: str) -> dict[str, Interval]:
        begun = name in self.alone and self.alone[name].estimator.last
        pair = self.pairs.get(name)
        if pair := pair if pair and pair.result else None if begun else self.looks.get(name):
            return with_a_bounded_ratio({part: pair.interval(part) for part in PARTS})
        nothing = Interval.unbounded(np.full(len(self.question.times) * len(self.question.asked), np.nan))
        baseline, changed = (self.alone[key].interval() if key in self.alone else nothing for key in (None, name))
        return with_a_bounded_ratio(independent(baseline, changed))

    def _result(self, converged: bool, seconds: float) -> Comparison:
        run = {"converged": converged, "seconds": seconds, "seed": self.manifest.seed}
        write = partial(estimate_of, self.models[None], self.question, self.goal, self.options, run)
        effects, baselines = {}, [(part.interval(), [part]) for part in [self.alone.get(None)] if part]
        for name in self.names:
            found, apart = self._effect(name), [self.alone[key] for key in (None, name) if key in self.alone]
            parts = [self.pairs[name]] if name in self.pairs else apart
            baselines.append((found["baseline"], parts[:1]))
            difference, ratio = (write(found[kind], parts, kind) for kind in ("difference", "ratio"))
            effects[name] = Effect(write(found["value"], parts[-1:]), difference, ratio, name in self.pairs)
        best = min(baselines, key=lambda each: np.nan_to_num(each[0].stderr, nan=np.inf).sum())
        warnings = [
            warning if name is None else f"{name}: {warning}"
            for name, part in (*self.alone.items(), *self.pairs.items())
            for warning in (part.result.warnings if part.result else ())
            if warning not in self.reasons and warning not in self.question.warnings
        ]
        parts = [*self.alone.values(), *[*self.pairs.values(), *self.looks.values()] * 2]
        paths = self.spent_paths + sum(part.result.paths for part in parts if part.result)
        return Comparison(
            effects, write(*best), paths, tuple(dict.fromkeys([*self.question.warnings, *warnings, *self.reasons]))
        )
