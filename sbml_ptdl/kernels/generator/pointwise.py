"""Rates, features and value functions at many recorded states.

A is the exact chain's generator, A·u(x) = Σ a_j(x)·(u(x + ν_j) − u(x)), plus the drift of the rate rules.
"""

from __future__ import annotations

from .. import layout
from ..compiler.jit import copy, evaluate, kernel, shift, vectorised
from ..compiler.structs import Doubles
from ..layout import PathState
from ..path.state import jump_rate
from .point_layout import Points


@kernel
def _chain_rates(p: PathState) -> None:
    """Leave in ``p.rates`` what each channel contributes in the exact chain at ``p.x``."""
    system = p.system
    evaluate(system.rates, 0, p.x, p.rates)
    for j in range(system.jump_count):
        p.rates[j] = jump_rate(p, j, p.x)
        for k in range(system.varying_start[j], system.varying_start[j + 1]):
            p.rates[system.varying_channel[k] + 1] = p.rates[j] * p.rates[system.varying_channel[k]]


@kernel
def _features(points: Points, features: Doubles) -> None:
    """The features at the process's state, followed by A applied to each."""
    p, basis = points.process, points.basis
    system, size, count = p.system, p.system.size, basis.monomials
    monomials, drifts = shift(features, size), shift(features, size + count)
    moments = points.work
    coordinates = shift(moments, count)
    for i in range(size):
        features[i], drifts[i] = p.x[i] - basis.centre[i], 0.0
    for c in range(basis.coordinates):
        total = 0.0
        for i in range(size):
            total += basis.projection[c * size + i] * features[i]
        coordinates[c] = total
    monomials[0], drifts[size] = 1.0, 0.0
    for m in range(1, count):
        monomials[m] = monomials[basis.parent[m]] * coordinates[basis.factor[m]]
        moments[m] = drifts[size + m] = 0.0
    _chain_rates(p)
    for c in range(system.channel_count):
        rate = p.rates[c]
        if rate != 0.0:
            for k in range(system.change_start[c], system.change_start[c + 1]):
                drifts[system.change_index[k]] += rate * system.change_amount[k]
            for k in range(basis.shift_start[c], basis.shift_start[c + 1]):
                moments[basis.shift_monomial[k]] += rate * basis.shift_value[k]
    for k in range(basis.terms):
        term = basis.term_weight[k] * monomials[basis.term_power[k]] * moments[basis.term_moment[k]]
        drifts[size + basis.term_target[k]] += term


@vectorised
def _combine(cubics: Doubles, features: Doubles, count: int, s: float, of_change: float, of_drift: float) -> float:
    """With θ the cubics at s: of_change·θ'·features + of_drift·θ·(the ``count`` numbers that follow the features)."""
    total = 0.0
    for i in range(count):
        a, b, c, d = cubics[i], cubics[count + i], cubics[2 * count + i], cubics[3 * count + i]
        total += of_change * (b + s * (2.0 * c + 3.0 * s * d)) * features[i]
        total += of_drift * (a + s * (b + s * (c + s * d))) * features[count + i]
    return total


@kernel
def entry(points: Points, request: int) -> int:
    p, width = points.process, points.width
    size, interval = p.system.size, 0
    for point in range(points.count):
        time = p.x[size] = points.times[point]
        copy(shift(points.states, point * size), p.x, size)
        out = shift(points.results, point * width)
        if request == layout.FORMULAS:
            evaluate(points.function, 0, p.x, out)
            continue
        if request == layout.RATES:
            _chain_rates(p)
            copy(p.rates, out, width)
            continue
        count = size + points.basis.monomials
        features = out if request == layout.FEATURES else shift(points.work, 2 * points.basis.monomials)
        _features(points, features)
        if request == layout.FEATURES:
            continue

        knots = points.knots
        if time <= knots[interval]:
            interval = 0
        while interval + 1 < points.intervals and time > knots[interval + 1]:
            interval += 1
        length = knots[interval + 1] - knots[interval]
        if request == layout.VALUE:
            copy(features, shift(features, count), count)
            of_change, of_drift = 0.0, 1.0
        else:  # the sum over a path's points of weight·(∂u/∂t + A·u)
            path = point // points.period
            out, of_drift = shift(points.results, path * width), points.weights[point - path * points.period]
            of_change = -of_drift / length
        cubics, s = shift(points.coefficients, points.block_start[interval]), (knots[interval + 1] - time) / length
        for output in range(points.first_output[interval], width):
            out[output] += _combine(cubics, features, count, s, of_change, of_drift)
            cubics = shift(cubics, 4 * count)
    return 0
