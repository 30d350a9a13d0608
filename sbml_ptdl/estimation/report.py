"""Turn numbers per output into the `Estimate` that was asked for."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..network.dynamics import Dynamics
from ..network.fingerprint import fingerprint
from .questions.goal import Goal
from .questions.question import Question
from .result import Estimate
from .run import Run
from .sampling.search import THOROUGH

_UNSEARCHED = (
    "The run had no room for a full search for rare paths, such as an early extinction, so the interval does not "
    "allow for those that the sample missed. Allow more paths or time."
)


def findings(run: Run, question: Question, goal: Goal, reasons: list[str]) -> dict[str, Any]:
    """The fields for `report` that a run holds."""
    (now, is_plain), sums = run.interval(goal), run.sums
    warnings, ratio = [*run.notes, *sums.warnings, *run.search.remarks], np.ones(question.outputs)
    if sums.count >= 2:
        unmoved = (sums.values.variance == 0) & (run.steps > 0)
        if unmoved.any():
            warnings.append(
                f"{question.label(int(np.argmax(unmoved)))} had the same value on every path. Its error bar "
                "allows for a rare path on which it changes."
            )
        if is_plain.any():
            others = f" and {is_plain.sum() - 1} more" if is_plain.sum() > 1 else ""
            label = question.label(int(np.argmax(is_plain)))
            warnings.append(
                f"The control ({run.control}) did worse than the plain average for {label}{others}, so that is given."
            )
        if run.control:
            crude = (sums.values.variance + run.search.values.unseen(sums.count)) / run.paths
            ratio = np.divide(crude, now.stderr**2, out=ratio, where=(crude * now.stderr > 0) & ~is_plain)
        if (run.control or goal.has_tolerance) and run.steps.any() and run.search.walkers < THOROUGH:
            warnings.append(_UNSEARCHED)
    warnings += reasons + ["Too few paths ended to give an error bar. Allow more time."] * (sums.count < 2)
    route = run.limit.route if run.limit else None
    how = ("crude", None, None) if is_plain.all() else (run.method, run.control, route)
    return {
        "mean": now.mean,
        "stderr": now.stderr,
        "half_width": now.half_width,
        "ratio": ratio,
        "paths": run.paths,
        **dict(zip(("method", "control", "route"), how, strict=True)),
        "warnings": tuple(dict.fromkeys(warnings)),
        "_history": run.history,
    }


def report(dynamics: Dynamics, question: Question, goal: Goal, options: dict[str, Any], **fields: Any) -> Estimate:
    """An `Estimate` from ``mean``, ``stderr``, ``half_width`` and ``ratio`` per output, and its other fields."""

    def shaped(outputs: np.ndarray) -> Any:
        table = question.table(outputs)[
            0 if question.one_observable else slice(None), 0 if question.one_time else slice(None)
        ]
        return table if table.ndim else float(table)

    mean, half_width, scale = fields.pop("mean"), fields.pop("half_width"), np.abs(question.scales)
    # A control can take an estimate of a probability past 0 or 1; the interval need not follow it.
    ends = np.array([mean - half_width, mean + half_width])
    low, high = np.sort(question.as_asked(np.where(question.is_probability, ends.clip(0, 1), ends)), axis=0)
    return Estimate(
        mean=shaped(question.as_asked(mean)),
        stderr=shaped(scale * fields.pop("stderr")),
        interval=(shaped(low), shaped(high)),
        variance_ratio=shaped(fields.pop("ratio")),
        observables=question.texts,
        times=tuple(question.asked_times.tolist()),
        confidence=goal.confidence,
        _half_width=shaped(scale * half_width),
        _inputs={"model": dynamics.name, "model_hash": fingerprint(dynamics), "options": options | asdict(goal)},
        **fields,
    )
