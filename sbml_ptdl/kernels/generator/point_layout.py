"""The data of `generator.pointwise`."""

from __future__ import annotations

from ..compiler.structs import Doubles, Function, Ints, Struct
from ..layout import PathState


class Basis(Struct):
    """Features of a state: the centred variables, then monomials in a few coordinates."""

    centre: Doubles
    coordinates: int
    projection: Doubles  # [coordinate][variable]
    monomials: int
    parent: Ints  # monomial m is monomial parent[m] times coordinate factor[m]
    factor: Ints
    shift_start: Ints  # per channel, the monomials of its change in the coordinates that are not zero
    shift_monomial: Ints
    shift_value: Doubles
    terms: int  # of the binomial expansions of the shifted monomials
    term_target: Ints
    term_power: Ints
    term_moment: Ints
    term_weight: Doubles


class Points(Struct):
    """States at which `generator.pointwise` evaluates something, and where the results go."""

    process: PathState
    count: int
    times: Doubles
    states: Doubles
    results: Doubles
    width: int  # results per point
    function: Function
    basis: Basis
    work: Doubles
    # A value function: in each interval, the features' coefficients are cubics in the time left
    knots: Doubles
    intervals: int
    first_output: Ints  # per interval, the first output whose time has not passed
    block_start: Ints
    coefficients: Doubles  # [interval][output][power][feature]
    period: int  # points per path
    weights: Doubles  # per point of a path
