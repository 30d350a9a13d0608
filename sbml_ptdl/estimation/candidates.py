"""Fit the value functions that are worth trying, simplest first."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from .._errors import UnsupportedError
from ..kernels.generator.evaluation import Features
from ..network.formulas.tree import RELATIONS, STEPS, walk
from ..values.linear.adjoint import Adjoint
from ..values.polynomial.correction import Correction
from ..values.polynomial.monomials import in_slow_modes, in_variables, ranked_variables
from ..values.snapshots import Pilot
from .controls import OnGrid, ValueFunction

_MOST_COEFFICIENTS = 12_000_000  # of one value function
_MOST_VARIABLES = 10
_SHAPES = (("quadratic", 2, 48), ("cubic", 3, 48), ("quintic", 5, 28))  # the last number: the most monomials
_ILL_CONDITIONED = (np.linalg.LinAlgError, RuntimeError)  # the second from SciPy's sparse LU


def _intervals(pilot: Pilot) -> int:
    return 50 + min(16 * (len(pilot.times) - 1), 240) + len(pilot.times)


def _fits_in_memory(pilot: Pilot, features: int) -> bool:
    """An output has a cubic for each feature on each interval up to its time."""
    return 2 * _intervals(pilot) * (pilot.values[0].size + len(pilot.observables)) * features <= _MOST_COEFFICIENTS


def linear_work(pilot: Pilot) -> float:
    """A model of the nanoseconds that the linear fit takes."""
    size, outputs = pilot.states.shape[2], pilot.values[0].size
    return _intervals(pilot) * (1.2e6 + 6e4 * size + 2e3 * size * outputs)


def polynomial_work(pilot: Pilot, monomials: int = 28) -> float:
    outputs = pilot.values[0].size
    return _intervals(pilot) * (8e5 + 2e4 * pilot.states.shape[2] + 3e3 * monomials * (monomials + outputs))


def fit_linear(pilot: Pilot, poll: Callable[[], None]) -> Adjoint | None:
    """None if even this fit fails."""
    if not _fits_in_memory(pilot, pilot.states.shape[2] + 1):
        raise UnsupportedError(
            "A control for so many observables, times and species would take too much memory. Ask for fewer at "
            "once, or use method='crude'."
        )
    with suppress(*_ILL_CONDITIONED), np.errstate(all="ignore"):
        adjoint = Adjoint(pilot, poll)
        return adjoint if adjoint.function.is_finite else None
    return None


class Purse:
    """The work that fits may take. If it ``shrinks``, as with a tolerance, a good fit leaves the next less to save."""

    def __init__(self, work: float, shrinks: bool) -> None:
        self.work, self._whole, self._shrinks = work, work, shrinks

    def spend(self, work: float) -> bool:
        affordable = work <= self.work
        self.work -= work * affordable
        return affordable

    def note(self, share_left: float) -> None:
        if self._shrinks:
            self.work = min(self.work, share_left * self._whole)


class Richer:
    """The grid solution and the polynomials, as far as the ``purse`` goes. An ill-conditioned fit is left out.

    ``left(function)`` is the variance that it leaves on the pilot, as a fraction of what the linear function leaves.
    """

    def __init__(
        self,
        adjoint: Adjoint,
        pilot: Pilot,
        purse: Purse,
        left: Callable[[ValueFunction], float],
        poll: Callable[[], None],
    ) -> None:
        self.adjoint, self.pilot, self.purse, self.left, self.poll = adjoint, pilot, purse, left, poll
        self._in_vain = False  # the last polynomial did not help even on the pilot

    def functions(self) -> list[ValueFunction]:
        from ..values.grid.solution import grid_value_work

        pilot = self.pilot
        # No polynomial follows a threshold or a switch as the grid does, so the grid goes first unless it is dear.
        abrupt = any(node.op in RELATIONS | STEPS | {"min", "max", "abs"} for node in walk(pilot.observables))
        grid_work = grid_value_work(pilot.simulator.dynamics, len(pilot.observables), len(pilot.times))
        grid_first = abrupt or grid_work <= 3 * polynomial_work(pilot)
        found = self._on_grid(grid_work) if grid_first else []
        for name, features in self._bases():
            work = polynomial_work(pilot, len(features.exponents))
            if _fits_in_memory(pilot, 4 * features.count) and self.purse.spend(work):  # several are kept at once
                with suppress(*_ILL_CONDITIONED), np.errstate(all="ignore"):
                    found += self._polynomials(name, features)
            if self._in_vain:
                break
        return found if grid_first else found + self._on_grid(grid_work)

    def _bases(self) -> Iterator[tuple[str, Features]]:
        pilot, simulator = self.pilot, self.pilot.simulator
        variables = ranked_variables(self.adjoint, pilot, _MOST_VARIABLES)
        if not variables or simulator.channels.varying_channels:
            return
        names, seen = [simulator.dynamics.variables[i] for i in variables], set()
        for word, degree, most in _SHAPES:
            features = in_variables(self.adjoint, pilot, variables, degree, most)
            used = len(features.projection)
            if tuple(features.exponents) not in seen and (degree <= 3 or used == len(variables)):
                seen.add(tuple(features.exponents))
                yield f"{word} in {', '.join(names[:used])}", features
            if degree == 3 and used < len(variables):
                with suppress(*_ILL_CONDITIONED):
                    features = in_slow_modes(self.adjoint, pilot, variables[:2])
                    yield f"cubic in {', '.join(names[:2])} and two slow modes", features

    def _polynomials(self, name: str, features: Features) -> list[ValueFunction]:
        correction = Correction(self.adjoint, self.pilot, features, self.poll)
        # A polynomial that is far from the truth on the pilot is wild off it, so it is damped by as much as it misses.
        doubt = min(1.0, self.left(correction.solve(name)))
        self.purse.note(10 * doubt)  # it does better on the pilot than it will on fresh paths
        dampings = [(0.05 * doubt, 0.01 * doubt)] + [(0.1 * doubt**0.5, 3 * doubt)] * (doubt > 1e-3)
        functions = [correction.solve(name, *damping) for damping in dampings]
        self._in_vain = self.adjoint.size > 4 and doubt > 0.8 and self.left(functions[-1]) > 0.8
        return [function for function in functions if function.is_finite and not self._in_vain]

    def _on_grid(self, work: float) -> list[ValueFunction]:
        from ..values.grid.solution import grid_value

        pilot, dynamics = self.pilot, self.pilot.simulator.dynamics
        with suppress(UnsupportedError):
            if self.purse.spend(work):
                grid = grid_value(dynamics, pilot.observables, pilot.times, pilot.states, self.poll)
                function = OnGrid(pilot.simulator, grid)
                self.purse.note(self.left(function))
                return [function]
        return []
