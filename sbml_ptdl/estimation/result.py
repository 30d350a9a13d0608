"""The result of an estimate."""

import html
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._version import __version__

FORMAT_VERSION = 1


def _plain(value: Any) -> Any:
    """Lists and floats for JSON, which has no NaN or infinity."""
    if isinstance(value, np.ndarray | tuple | list):
        return [_plain(item) for item in value]
    return float(value) if math.isfinite(value) else None


def rounded(mean: float, half_width: float) -> tuple[str, str]:
    """The half-width to two digits, and the mean to the same place."""
    if not (math.isfinite(mean) and 0 < half_width < math.inf):
        return f"{mean:.15g}", f"{half_width:g}"
    place = math.floor(math.log10(half_width)) - 1
    if -10 <= place <= 6:
        return f"{mean:.{max(-place, 0)}f}", f"{half_width:.{max(-place, 0)}f}"
    digits = math.floor(math.log10(abs(mean) or half_width)) - place
    return f"{mean:.{min(max(digits, 1), 16)}e}", f"{half_width:.1e}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """A mean with its error bar.

    ``mean``, ``stderr``, ``variance_ratio`` and the two ends of ``interval`` are floats for one observable and one
    time. A list of observables adds a first axis, and a list of times a last.
    """

    mean: Any
    stderr: Any  # every source of error, random and numerical
    interval: tuple[Any, Any]
    paths: int  # every exact path, pilots included
    method: str
    converged: bool
    variance_ratio: Any  # the variance of a crude estimate from as many paths, over that of this one
    seconds: float
    seed: int | None
    warnings: tuple[str, ...]
    observables: tuple[str, ...]
    times: tuple[float, ...]
    confidence: float
    control: str | None = None  # what was subtracted
    route: str | None = None  # how the limit's mean was found: moments, kolmogorov or sampling
    _half_width: Any = field(default=0.0)
    _inputs: dict[str, Any] = field(default_factory=dict)  # the model's name and hash, and the options
    _history: tuple[tuple[int, float, float], ...] = ()  # paths, half-width, crude's half-width; of the last output

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        """Observable, time, mean, half-width, standard error, low, high and variance ratio of each output."""
        columns = (self.mean, self._half_width, self.stderr, *self.interval, self.variance_ratio)
        labels = ((text, time) for text in self.observables for time in self.times)
        for label, numbers in zip(labels, np.array([np.ravel(column) for column in columns]).T, strict=True):
            yield (*label, *numbers.tolist())

    def _summary(self) -> str:
        route = None if self.route in (None, self.method) else f"its mean by {self.route}"
        how = "; ".join(filter(None, [self.control, route]))
        parts = [f"{self.confidence * 100:g}% interval", self.method + (f" ({how})" if how else "")]
        if self.paths:
            parts.append(f"{self.paths:,} paths")
        ratios = np.ravel(self.variance_ratio)
        if self.control and np.isfinite(ratios).any():
            ratio = float(f"{np.median(ratios[np.isfinite(ratios)]):.3g}")
            parts.append(f"variance ratio {ratio:,.{0 if ratio >= 100 else 1}f}" + " (median)" * (len(ratios) > 1))
        parts += [f"{self.seconds:.2f} s"] + [f"seed {self.seed}"] * (self.seed is not None)
        return ", ".join(parts + ["NOT CONVERGED"] * (not self.converged))

    def _cells(self) -> list[tuple[str, str, str, str]]:
        return [(row[0], f"{row[1]:g}", *rounded(row[2], row[3])) for row in self._rows()]

    def __str__(self) -> str:
        lines = [f"E[{text}] at t = {time}: {mean} ± {half}" for text, time, mean, half in self._cells()]
        return "\n".join([*lines, self._summary()])

    def __repr__(self) -> str:
        return "\n".join([str(self), *(f"warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        def row(cells: tuple[str, ...], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        rows = [row(("Observable", "Time", "Mean", "±"), "th"), *(row(cells, "td") for cells in self._cells())]
        notes = [self._summary(), *(f"Warning: {warning}" for warning in self.warnings)]
        return f"<table>{''.join(rows)}</table>" + "".join(f"<p>{html.escape(note)}</p>" for note in notes)

    def to_dict(self) -> dict[str, Any]:
        """The result, and what is needed to repeat it, ready for `json.dump`. A number that is not finite is None."""
        return {
            "format": "sbml-ptdl estimate",
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "observables": list(self.observables),
            "times": list(self.times),
            **{name: _plain(getattr(self, name)) for name in ("mean", "stderr", "interval", "variance_ratio")},
            **{
                name: getattr(self, name) for name in ("confidence", "converged", "method", "control", "route", "paths")
            },
            "seconds": self.seconds,
            "seed": self.seed,
            "warnings": list(self.warnings),
            **self._inputs,
        }

    def plot(self, kind: str = "auto", *, ax: Any = None) -> Any:
        """Draw the ``"mean"`` over time with its band, or the ``"convergence"`` against crude. Gives the figure."""
        from ..plotting import plot_estimate

        return plot_estimate(self, kind, ax=ax)
