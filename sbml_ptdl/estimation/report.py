"""Turn numbers per output into the `Estimate` that was asked for."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..network.dynamics import Dynamics
from ..network.fingerprint import fingerprint
from .guard import Guard
from .ledger import Ledger
from .options import Goal, Question
from .result import Estimate


def findings(ledger: Ledger, question: Question, goal: Goal, reasons: list[str]) -> dict[str, Any]:
    """The fields for `report` that a ledger holds."""
    answer, tally = ledger.answer(goal.confidence), ledger.tally
    warnings = [*ledger.notes, *tally.warnings, *reasons]
    ratio = np.ones(len(answer.mean))
    if tally.count < 2:
        warnings.append("Too few paths ended to give an error bar. Allow more time.")
    else:
        unmoved = (tally.value_variance == 0) & (ledger.guard.step > 0)
        if unmoved.any():
            warnings.append(
                f"{question.label(int(np.argmax(unmoved)))} had the same value on every path. Its error bar "
                "allows for a rare path that differs by one firing."
            )
        if ledger.control:
            crude = tally.value_variance / ledger.paths
            ratio = np.divide(crude, answer.stderr**2, out=ratio, where=crude * answer.stderr > 0)
    return {
        "mean": answer.mean,
        "stderr": answer.stderr,
        "half_width": answer.half_width,
        "ratio": ratio,
        "paths": ledger.paths,
        "method": ledger.method,
        "control": ledger.control,
        "route": ledger.limit.route if ledger.limit else None,
        "warnings": tuple(dict.fromkeys(warnings)),
        "_history": tuple(ledger.history),
    }


def report(dynamics: Dynamics, question: Question, goal: Goal, options: dict[str, Any], **fields: Any) -> Estimate:
    """An `Estimate` from ``mean``, ``stderr``, ``half_width`` and ``ratio`` per output, and its other fields."""

    def shaped(outputs: np.ndarray) -> Any:
        table = question.table(outputs)[
            0 if question.one_observable else slice(None), 0 if question.one_time else slice(None)
        ]
        return table if table.ndim else float(table)

    mean, half_width = fields.pop("mean"), fields.pop("half_width")
    # A control can take an estimate of a probability past 0 or 1; the interval need not follow it.
    indicator = Guard.blind(question.observables, question.times).indicator
    low, high = (np.where(indicator, np.clip(end, 0, 1), end) for end in (mean - half_width, mean + half_width))
    return Estimate(
        mean=shaped(mean),
        stderr=shaped(fields.pop("stderr")),
        interval=(shaped(low), shaped(high)),
        variance_ratio=shaped(fields.pop("ratio")),
        observables=question.texts,
        times=tuple(question.asked_times.tolist()),
        confidence=goal.confidence,
        _half_width=shaped(half_width),
        _inputs={"model": dynamics.name, "model_hash": fingerprint(dynamics), "options": options | asdict(goal)},
        **fields,
    )
