"""The law of the PDMP at one time, from the forward Kolmogorov equation."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Density:
    """The law of one or two abundant ``species`` at ``time``: a density on bins, plus point masses.

    Attributes:
        edges: For each species, the rising edges of its bins.
        values: The mean density in each bin, with one axis for each species. It leaves out the point masses.
        states: The amounts of the rare species in each rare state.
        by_state: ``values`` split by rare state, along a first axis.
        atoms: Each point mass as (the amounts of ``species``, its probability), such as that of no jump so far.
        error: The estimated error of the probability that lies below any edge.
    """

    species: tuple[str, ...]
    time: float
    edges: tuple[np.ndarray, ...] = field(repr=False)
    values: np.ndarray = field(repr=False)
    states: tuple[dict[str, float], ...] = field(repr=False)
    by_state: np.ndarray = field(repr=False)
    atoms: tuple[tuple[tuple[float, ...], float], ...]
    error: float

    @property
    def grid(self) -> tuple[np.ndarray, ...]:
        """For each species, the centres of its bins."""
        return tuple((edges[1:] + edges[:-1]) / 2 for edges in self.edges)

    def plot(self, samples: Any = None, *, ax: Any = None) -> Any:
        """Draw the density, over a histogram of ``samples`` if they are given. Gives the figure."""
        from ..plotting import plot_density

        return plot_density(self, samples, ax=ax)
