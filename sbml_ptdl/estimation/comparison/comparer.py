"""Run a comparison: arrange its runs, take them on until the differences are known, and report."""

import time
from functools import partial
from typing import Any

import numpy as np

from ...network.fingerprint import fingerprint
from ..checkpoint.comparison import Manifest
from ..intervals.interval import Interval
from ..intervals.stopping import PATIENCE_WORK
from ..progress import Progress
from ..sampling.runner import OutOfTime, Runner, numerics
from .arranging import arrange
from .pair import PARTS
from .parts import estimate_of, independent, with_a_bounded_ratio, with_atol
from .result import Comparison, Effect
from .runs import MARGIN, Runs

_MOST_STEPS = 40  # each at least doubles the paths where the tolerance is far, so this is never the limit


class Comparer(Runs):
    def run(self, runner: Runner, seed: int | None, checkpoint: Any, progress: bool | None) -> Comparison:
        started, self.runner, converged = time.perf_counter(), runner, False
        hashes = [] if checkpoint is None else [fingerprint(each) for each in self.models.values()]
        identity = {"model": hashes, "conditions": self.names}
        identity |= {"observables": list(self.question.asked), "times": self.question.times.tolist()}
        self.manifest = Manifest(checkpoint, identity | self.options | {"seed": seed})
        with runner, Progress(progress) as self.bar, numerics():
            try:
                arrange(self)
                converged = self._finish()
            except (OutOfTime, KeyboardInterrupt) as stop:
                if not any("before the goal" in reason for reason in self.reasons):  # it came between two runs
                    why = "Time ran out" if isinstance(stop, OutOfTime) else "Interrupted"
                    self.reasons.append(f"{why} before the goal was reached. This is the estimate so far.")
            return self._result(converged, time.perf_counter() - started)

    def _finish(self) -> bool:
        apart = [name for name in self.names if name not in self.pairs]
        jobs = [partial(self.advance, self.pairs[name], self.goal) for name in self.names if name in self.pairs]
        for _ in range(_MOST_STEPS):
            goals = self._next_goals(apart) if apart else {}
            jobs += [partial(self.advance, self.alone[n], with_atol(self.goal, atol)) for n, atol in goals.items()]
            self.together(jobs)
            jobs.clear()
            if not (goals and self.goal.has_tolerance and all(self.alone[name].converged for name in goals)):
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
            near_zero = short & (np.abs(now.mean) <= 2 * now.half_width) & (self.allowed(now) > (self.goal.atol or 0.0))
            if near_zero.any() and sum(part.work for part in parts) >= PATIENCE_WORK:
                label = self.question.label(int(np.argmax(near_zero)), self.question.asked)
                self.reasons.append(
                    f"{name}: The difference in {label} cannot be told from zero, so a relative tolerance cannot be "
                    "met. Give atol (--atol) as well."
                )
                short &= ~near_zero
            if short.any():
                wanted = np.where(near_zero, np.maximum(self.allowed(now), now.half_width / 2), self.allowed(now))
                roots = [np.sqrt(part.price()) for part in parts]
                share = np.clip(np.nan_to_num(roots[0] / (roots[0] + roots[1]), nan=0.5), 0.1, 0.9)
                for key, part in ((None, share), (name, 1 - share)):
                    goals[key] = np.minimum(
                        goals.get(key, np.inf), np.where(short, MARGIN * wanted * np.sqrt(part), np.inf)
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
        effects, untouched = dict[str, Effect](), None
        baselines = [(part.interval(), [part]) for part in [self.alone.get(None)] if part]
        for name in self.names:
            is_untouched = not (name in self.alone or name in self.pairs or name in self.looks)
            if is_untouched and untouched:  # of thousands of conditions, a stop may leave most with the same nothing
                effects[name] = untouched
                continue
            found, apart = self._effect(name), [self.alone[key] for key in (None, name) if key in self.alone]
            parts = [self.pairs[name]] if name in self.pairs else apart
            baselines.append((found["baseline"], parts[:1]))
            difference, ratio = (write(found[kind], parts, kind) for kind in ("difference", "ratio"))
            effects[name] = Effect(write(found["value"], parts[-1:]), difference, ratio, name in self.pairs)
            untouched = effects[name] if is_untouched else untouched
        best = min(baselines, key=lambda each: np.nan_to_num(each[0].stderr, nan=np.inf).sum())
        warnings = [
            warning if name is None else f"{name}: {warning}"
            for parts in (self.alone, self.pairs)
            for name, part in sorted(parts.items(), key=lambda each: self.positions[each[0]])
            for warning in (part.result.warnings if part.result else ())
            if warning not in self.reasons and warning not in self.question.warnings
        ]
        parts = [*self.alone.values(), *[*self.pairs.values(), *self.looks.values()] * 2]
        paths = sum(self.dropped) + sum(part.result.paths for part in parts if part.result)
        return Comparison(
            effects, write(*best), paths, tuple(dict.fromkeys([*self.question.warnings, *warnings, *self.reasons]))
        )
