"""The keys of a checkpoint's run. They are written out here, so renaming a class or a field changes no file."""

from functools import partial
from typing import Any

from ...kernels.simulator import Simulator
from ..driver.run import Round
from ..driver.tally import Tally
from ..intervals.histogram import Histogram
from ..intervals.moments import Covariances, Moments
from ..intervals.samples import Ensembles, SinglePaths
from ..intervals.sums import Sums
from ..intervals.unseen import CONFIRMED, Search, Tail
from ..methods.coupling.limit_mean import ControlMean
from ..methods.learning.state import Candidate, Generation, Learning
from ..questions.question import Question
from .codecs import AS_IS, LIST, NUMBER, OUTPUTS, Codec, array, many, optional, record


def learned_function(stored: dict[str, Any], question: Question) -> Any:
    from ...values.learned.function import LearnedValue  # a run that does not learn imports none of it

    return LearnedValue.restored(stored, Simulator(question.dynamics, "exact"), question.output_times)


def _layout(**fields: Any) -> Any:
    from ...values.learned.layout import Layout

    return Layout(**fields)


_EACH = array(OUTPUTS)
_MOMENTS = record(
    Moments,
    count=AS_IS,
    mean=_EACH,
    central_sums=array(3, OUTPUTS).of("central"),
    range=array(2, OUTPUTS).of("low", "high"),
)
_COVARIANCES = record(Covariances, count=AS_IS, mean=array(-1, -1), products=array(-1, -1, -1))
_SUMS = record(
    Sums,
    values=_MOMENTS,
    residuals=_MOMENTS,
    regression=_COVARIANCES,
    linked_outputs=_COVARIANCES.of("linked"),
    work=NUMBER,
    path_warnings=LIST.of("warnings"),
    histograms=many(record(Histogram, values=array(), counts=array(), exact=AS_IS.of("is_exact"))),
)
_TAIL = record(Tail, chances=array(-1), variances=array(-1, OUTPUTS))
_SEARCH = record(
    partial(Search, searches=CONFIRMED),  # so that a finished run of an earlier format stays finished
    walkers=AS_IS,
    searches=AS_IS,
    residuals=_TAIL,
    values=_TAIL,
    limit=_TAIL,
    remarks=LIST,
)
_LIMIT = record(ControlMean, route=AS_IS, solved=_EACH, error=_EACH, beta_sum=_EACH, sampled=_MOMENTS, work=NUMBER)
_SAMPLES = Codec(lambda samples: samples.paths_each, lambda n, _: Ensembles(n) if n > 1 else SinglePaths())
_TALLY = record(
    Tally,
    _SUMS.of("sums"),
    method=AS_IS,
    control=AS_IS,
    walkers=_SAMPLES.of("samples"),
    search=_SEARCH,
    steps=_EACH,
    solver_error=_EACH,
    limit_mean=optional(_LIMIT).of("limit"),
    inherited_errors=optional(array(2, OUTPUTS)).of("inherited"),
)
_ROUND = record(
    Round,
    beta=array(OUTPUTS, -1),
    paths_left=LIST.of("samples", "limit_paths"),
    batches=LIST.of("batch", "limit_batch"),
)
_CANDIDATE = record(
    Candidate,
    record(_layout, bin_edges=array(-1).of("edges"), fixed_times=array(-1).of("fixed"), stride=AS_IS).of("layout"),
    value_function=Codec(lambda function: function.stored(), learned_function).of("function"),
    variance=_EACH,
    work=NUMBER,
    exponent=NUMBER,
    is_in_use=AS_IS,
)
_LEARNING = record(
    Learning,
    work=NUMBER.of("spent"),
    has_taken_over=AS_IS,
    has_ended=AS_IS,
    generation=optional(record(Generation, first_path=AS_IS.of("first"), work=NUMBER, weights=_EACH)),
    candidate=optional(_CANDIDATE),
)
RUN = record(
    dict,  # of the fields of a `Run`
    _TALLY.of("tally"),
    plain=_SUMS,
    plain_work=NUMBER,
    round=_ROUND,
    paths=AS_IS,
    limit_paths=AS_IS,
    learning=_LEARNING,
    notes=LIST,
    history=many(LIST),
)
