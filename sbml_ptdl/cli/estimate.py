"""``sbml-ptdl estimate``: one estimate, or one for each point of a sweep."""

import math
import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing
from itertools import chain, product
from pathlib import Path
from typing import Any

from .._checks import MOST_POINTS, at_most, positive
from .._errors import OptionError, PTDLError
from ..estimation.result import Estimate
from ..plugin.sweeps import sweep
from .asking import prepared, warn
from .cluster import connected
from .console import OK, STOPPED_SHORT, show, tell
from .models import as_given, load
from .output import as_csv, as_json, chosen_format, deliver, heading, save_figure, text_cell

Point = dict[str, float]
_COLUMNS = (
    "observable", "time", "mean", "stderr", "low", "high", "variance_ratio", "paths", "method", "converged", "seed",
)  # fmt: skip


def run(options: Namespace) -> int:
    points, kind = _points(options), _plot_kind(options)
    question, settings = prepared(options)
    form, done = chosen_format(options, "text"), list[tuple[Point, Estimate]]()
    streaming = form == "text" and options.output is None
    try:
        for point, result in _estimates(options, points, question, settings):
            done.append((point, result))
            if streaming:
                show(_text(point, result))
            warn(options, result.warnings, _label(point))
    except KeyboardInterrupt:
        if not done:
            raise
    finally:  # whatever ends a sweep, the points so far are kept
        if done and not streaming:
            deliver(_formatted(form, done, options), options.output)
    if len(done) < len(points):
        tell(f"warning: The sweep stopped after {len(done)} of its {len(points)} points.")
    if options.plot and done:
        from ..plotting import plot_sweep

        save_figure(plot_sweep(done) if kind == "sweep" else done[0][1].plot(kind), options.plot)
    return OK if len(done) == len(points) and all(result.converged for _, result in done) else STOPPED_SHORT


def _points(options: Namespace) -> list[Point]:
    names = [name for name, _ in options.sweep]
    if twice := [name for name in names if names.count(name) > 1 or name in dict(options.set)]:
        raise OptionError(f"{twice[0]} is swept, and also given by --set or another --sweep. Give it once.")
    at_most(
        "points in the sweep", math.prod(len(values) for _, values in options.sweep), MOST_POINTS, "Take larger steps."
    )
    return [dict(zip(names, point, strict=True)) for point in product(*(v for _, v in options.sweep))]


def _plot_kind(options: Namespace) -> str:
    kind = options.plot_kind or ("sweep" if options.sweep else "auto")
    if (kind == "sweep") != bool(options.sweep):
        raise OptionError("--plot-kind sweep is the picture of a --sweep, and the only one. Leave --plot-kind out.")
    return kind


def _estimates(
    options: Namespace, points: list[Point], question: list[Any], settings: dict[str, Any]
) -> Iterator[tuple[Point, Estimate]]:
    timeout, progress = positive("--timeout", options.timeout or None), settings.pop("progress")
    first, given = load(options.model, options, dict(options.set) | points[0]), 0
    models = chain([first], (load(options.model, options, dict(options.set) | point) for point in points[1:]))
    files = [_checkpoint(options.checkpoint, point) for point in points]
    with connected(options.scheduler) as client:
        results = sweep(models, files, question[0], question[1], progress, **settings, executor=client, timeout=timeout)
        try:
            with closing(results):
                for given, result in enumerate(results, 1):
                    yield points[given - 1], result
        except PTDLError as error:
            raise type(error)(f"At {_label(points[given])}: {error}") if given else error from None


def _checkpoint(file: str | None, point: Point) -> Path | str | None:
    """Each point of a sweep has a file of its own, named by its values so that more points can be added."""
    if file is None or not point:
        return file
    parts = (re.sub(r"[/\\]", "_", f"{name}={value!r}") for name, value in point.items())  # a name may be any text
    return Path(file).with_stem(".".join([Path(file).stem, *parts]))


def _label(point: Point) -> str:
    return ", ".join(f"{name} = {value:.12g}" for name, value in point.items())


def _text(point: Point, result: Estimate) -> str:
    return "\n  ".join([_label(point), *str(result).splitlines()]) + "\n" if point else f"{result}\n"


def _formatted(form: str, done: list[tuple[Point, Estimate]], options: Namespace) -> str:
    if form == "text":
        return "".join(_text(*each) for each in done)
    if form == "csv":
        return as_csv([*done[0][0], *_COLUMNS], (row for each in done for row in _rows(*each)))
    loading = as_given(options) | {"abundant": options.abundant}
    documents = [result.to_dict() | loading | {"parameters": dict(options.set) | point} for point, result in done]
    if not options.sweep:
        return as_json(documents[0])
    return as_json(heading("sweep", 1) | {"sweep": dict(options.sweep), "estimates": documents})


def _rows(point: Point, result: Estimate) -> Iterator[list[Any]]:
    for observable, t, mean, _, *numbers in result._rows():
        run = [result.paths, result.method, str(result.converged).lower(), result.seed]
        yield [*point.values(), text_cell(observable), t, mean, *numbers, *run]
