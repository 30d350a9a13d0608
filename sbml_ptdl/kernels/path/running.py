"""Running maxima, and the integrals that a plain chain adds up between its firings."""

from __future__ import annotations

from .. import layout
from ..compiler.jit import evaluate, kernel, shift
from ..compiler.structs import Doubles
from ..layout import PathState


@kernel
def note_peaks(p: PathState) -> None:
    system = p.system
    if system.peak_count:
        evaluate(system.running, layout.PEAKS, p.x, p.running)
        for k in range(system.peak_count):
            if p.running[k] > p.x[system.peak_index[k]]:
                p.x[system.peak_index[k]] = p.running[k]


@kernel
def _add(p: PathState, x: Doubles, duration: float) -> None:
    for k in range(p.system.integral_count):
        x[p.system.integral_index[k]] += duration * p.running[k]


@kernel
def integrate(p: PathState, start: float, end: float, recorded_from: int) -> None:
    """Add to the integrals, for a time without any change, and to the records that were made in that time."""
    system = p.system
    if system.integral_count:
        evaluate(system.running, layout.INTEGRANDS, p.x, p.running)
        for k in range(recorded_from, p.cursor):
            _add(p, shift(p.results, k * system.size), p.when[k] - start)
        _add(p, p.x, end - start)
