"""Fit the value functions that are worth trying, simplest first."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from .._errors import UnsupportedError
from ..limit.adjoint import Adjoint
from ..limit.enrichment import enrich
from ..limit.monomials import linear_features, polynomial_features, ranked_variables
from ..limit.pilot import Pilot
from ..limit.polynomial_value import PolynomialValue
from ..network.formula import RELATIONS, STEPS, walk
from .controls import OnGrid, ValueFunction

_MOST_COEFFICIENTS = 15_000_000  # of one value function
_MOST_VARIABLES = 10
_SHAPES = ((2, 48), (3, 48), (5, 28))  # degree, and the most monomials
_DEGREES = {2: "quadratic", 3: "cubic", 5: "quintic"}


def _intervals(pilot: Pilot) -> int:
    return 50 + min(16 * (len(pilot.times) - 1), 240) + len(pilot.times)


def linear_work(pilot: Pilot) -> float:
    """A model of the nanoseconds that the linear fit takes."""
    size, outputs = pilot.states.shape[2], pilot.values[0].size
    return _intervals(pilot) * (7e5 + 2e4 * size + 2e3 * size * outputs)


def _polynomial_work(pilot: Pilot, monomials: int) -> float:
    return _intervals(pilot) * (
        4e5 + 1e4 * pilot.states.shape[2] + 2.5e3 * monomials * (monomials + pilot.values[0].size)
    )


class Candidates:
    """``linear`` is None if even that fit fails. A richer fit that is ill-conditioned is left out."""

    def __init__(self, pilot: Pilot, poll: Callable[[], None]) -> None:
        self.pilot, self.poll = pilot, poll
        if 2 * _intervals(pilot) * pilot.values[0].size * (pilot.states.shape[2] + 1) > _MOST_COEFFICIENTS:
            raise UnsupportedError(
                "A control for so many observables, times and species would take too much memory. Ask for fewer at "
                "once, or use method='crude'."
            )
        self.linear: PolynomialValue | None = None
        with suppress(np.linalg.LinAlgError, RuntimeError), np.errstate(all="ignore"):  # splu raises RuntimeError
            self.adjoint = Adjoint(pilot, poll)
            self.linear = enrich("linear", self.adjoint, linear_features(pilot), poll)
        if self.linear and not self.linear.is_finite:
            self.linear = None

    def richer(self, afford: Callable[[float], bool]) -> Iterator[ValueFunction]:
        """The polynomials and the grid solution, as far as ``afford(work)`` allows."""
        pilot, variables = self.pilot, ranked_variables(self.adjoint, _MOST_VARIABLES)
        dynamics = pilot.simulator.dynamics
        abrupt = any(node.op in RELATIONS | STEPS | {"min", "max", "abs"} for node in walk(pilot.observables))
        if abrupt:
            yield from self._on_grid(afford)
        seen = set()
        for degree, most in _SHAPES if variables and not pilot.simulator.channels.varying_channels else ():
            features = polynomial_features(self.adjoint, variables, degree, most)
            if (
                features is None
                or tuple(features.exponents) in seen
                or (degree > 3 and len(features.projection) < len(variables))
            ):
                continue
            seen.add(tuple(features.exponents))
            size = 2 * _intervals(pilot) * pilot.values[0].size * features.count
            if size <= _MOST_COEFFICIENTS and afford(_polynomial_work(pilot, len(features.exponents))):
                names = ", ".join(dynamics.variables[i] for i in variables[: len(features.projection)])
                function = None
                with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                    function = enrich(f"{_DEGREES[degree]} in {names}", self.adjoint, features, self.poll)
                if function and function.is_finite:
                    yield function
        if not abrupt:
            yield from self._on_grid(afford)

    def _on_grid(self, afford: Callable[[float], bool]) -> Iterator[ValueFunction]:
        from ..limit.grid_value import grid_value, grid_value_work

        pilot, dynamics = self.pilot, self.pilot.simulator.dynamics
        with suppress(UnsupportedError):
            if afford(grid_value_work(dynamics, len(pilot.observables), len(pilot.times))):
                yield OnGrid(pilot.simulator, grid_value(dynamics, pilot.observables, pilot.times, pilot.states))
