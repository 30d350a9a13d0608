"""What a checkpoint keeps of a run's learning, since format 3."""

from typing import Any

import numpy as np

from ..._arrays import packed, unpacked
from ...kernels.simulator import Simulator
from ..learning.state import Candidate, Generation, Learning
from ..questions.question import Question
from ..sampling.sampler import Sampler

Json = dict[str, Any]


def write_learning(learning: Learning) -> Json:
    candidate, generation = learning.candidate, learning.generation
    return {
        "work": float(learning.spent),
        "has_taken_over": learning.has_taken_over,
        "has_ended": learning.has_ended,
        "generation": generation and {
            "first_path": generation.first,
            "work": float(generation.work),
            "weights": packed(generation.weights),
        },
        "candidate": candidate and {
            "value_function": candidate.function.stored(),
            "bin_edges": packed(candidate.layout.edges),
            "fixed_times": packed(candidate.layout.fixed),
            "stride": candidate.layout.stride,
            "variance": packed(candidate.variance),
            "work": float(candidate.work),
            "exponent": candidate.exponent,
            "is_in_use": candidate.is_in_use,
        },
    }  # fmt: skip


def read_learning(stored: Json | None, question: Question) -> Learning:
    if not stored:
        return Learning()
    each = stored["generation"]
    generation = each and Generation(each["first_path"], each["work"], unpacked(each["weights"], question.outputs))
    candidate = stored["candidate"] and _read_candidate(stored["candidate"], question)
    return Learning(candidate, generation, stored["work"], stored["has_taken_over"], stored["has_ended"])


def _read_candidate(stored: Json, question: Question) -> Candidate:
    from ...values.learned.layout import Layout

    layout = Layout(unpacked(stored["bin_edges"], -1), unpacked(stored["fixed_times"], -1), stored["stride"])
    function, variance = _read_function(stored, question), unpacked(stored["variance"], question.outputs)
    return Candidate(function, layout, variance, stored["work"], stored["exponent"], stored["is_in_use"])


def _read_function(stored: Json, question: Question) -> Any:
    from ...values.learned.function import LearnedValue

    return LearnedValue.restored(stored["value_function"], Simulator(question.dynamics, "exact"), question.output_times)


def read_sampler(control: Json, edges: np.ndarray, question: Question, seed: int) -> Sampler:
    """That of a plan with a learned ``control``."""
    from ..learning.control import sampler_for

    return sampler_for(_read_function(control, question), edges, question, seed)
