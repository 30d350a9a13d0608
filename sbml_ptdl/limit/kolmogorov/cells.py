"""Polynomials on the cells of one coordinate, held as their values at each cell's Gauss points."""

from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse


@cache
def _gauss(order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points and weights on [−1, 1], and the matrix that turns values there into Legendre coefficients."""
    points, weights = legendre.leggauss(order)
    return points, weights, np.linalg.inv(legendre.legvander(points, order - 1))


def along(matrix: np.ndarray, values: np.ndarray, axis: int) -> np.ndarray:
    """``matrix`` applied to each cell's stretch of ``values`` along ``axis``."""
    moved = np.moveaxis(values, axis, -1)
    return np.moveaxis((moved.reshape(-1, matrix.shape[1]) @ matrix.T).reshape(*moved.shape[:-1], -1), -1, axis)


class Cells:
    """``order`` values in each cell between ``edges``."""

    def __init__(self, edges: np.ndarray, order: int) -> None:
        self.edges, self.order, self.widths = edges, order, np.diff(edges)
        self.count, self.size = len(self.widths), len(self.widths) * order
        self._points, self._weights, self._modes = _gauss(order)
        self.nodes = self.points(self._points)
        self.weights = np.outer(self.widths / 2, self._weights).ravel()
        self.ends = self.basis(np.array([-1.0, 1.0]))

    def points(self, local: np.ndarray) -> np.ndarray:
        """The positions in every cell that ``local`` marks on [−1, 1]."""
        return (self.edges[:-1, None] + np.outer(self.widths / 2, local + 1)).ravel()

    def basis(self, local: np.ndarray) -> np.ndarray:
        """The matrix that turns a cell's values into those at ``local``."""
        return legendre.legvander(local, self.order - 1) @ self._modes

    def at(self, positions: np.ndarray) -> sparse.csr_array:
        """The matrix that gives the values at ``positions``."""
        cell = np.clip(np.searchsorted(self.edges, positions, side="right") - 1, 0, self.count - 1)
        return self._rows(cell, self.basis(2 * (positions - self.edges[cell]) / self.widths[cell] - 1))

    def below(self, positions: np.ndarray) -> np.ndarray:
        """The matrix that turns the nodes' probabilities into the probability below each of ``positions``."""
        local = (2 * (positions[:, None] - self.edges[:-1]) / self.widths - 1).clip(-1, 1)
        integrals = legendre.legvander(local, self.order) @ legendre.legint(self._modes, lbnd=-1)
        return (integrals / self._weights).reshape(len(positions), self.size)

    def _rows(self, cell: np.ndarray, values: np.ndarray) -> sparse.csr_array:
        columns = (cell[:, None] * self.order + np.arange(self.order)).ravel()
        return sparse.csr_array(
            (values.ravel(), columns, np.arange(len(cell) + 1) * self.order), (len(cell), self.size)
        )

    def pieces(self, parts: int) -> tuple[np.ndarray, np.ndarray]:
        """Gauss points and weights on [−1, 1] cut into equal ``parts``."""
        local = (np.arange(1 - parts, parts, 2)[:, None] + self._points).ravel() / parts
        return local, np.tile(self._weights, parts) / parts

    def projection(self, parts: int) -> np.ndarray:
        """The matrix that turns a cell's values at `pieces` into those of the nearest polynomial."""
        local, weights = self.pieces(parts)
        return self.basis(local).T * weights / self._weights[:, None]

    @cached_property
    def derivative(self) -> sparse.csr_array:
        slopes = legendre.legval(self._points, legendre.legder(self._modes)).T
        cell = np.arange(self.size) // self.order
        return self._rows(cell, np.tile(slopes, (self.count, 1)) * (2 / self.widths[cell, None]))

    def crossing(self, side: int) -> tuple[sparse.csr_array, np.ndarray]:
        """For a unit flow out of each cell's lower (0) or upper (1) end: the change of a function, and the leak.

        Beyond the last edge, the function is zero.
        """
        cell = np.arange(self.size) // self.order
        lift = np.tile(self.ends[side], self.count) / self.weights
        neighbour = cell + 2 * side - 1
        inside = (neighbour >= 0) & (neighbour < self.count)
        there = self._rows(np.where(inside, neighbour, cell), np.outer(lift * inside, self.ends[1 - side]))
        return there - self._rows(cell, np.outer(lift, self.ends[side])), lift * ~inside

    def shifted(self, shift: float) -> tuple[sparse.csr_array, np.ndarray]:
        """The projection of u(x + shift), and that of the leak.

        Interpolation would miss the sliver of a wide cell that a small shift carries across its edge.
        """
        if shift == 0:
            return sparse.eye_array(self.size, format="csr"), np.zeros(self.size)
        slivers = Cells(np.union1d(self.edges, np.clip(self.edges - shift, *self.edges[[0, -1]])), self.order)
        test = sparse.diags_array(1 / self.weights) @ self.at(slivers.nodes).T
        after = slivers.nodes + shift
        inside = (after >= self.edges[0]) & (after <= self.edges[-1])
        move = test @ sparse.diags_array(slivers.weights * inside) @ self.at(after)
        return move.tocsr(), test @ (slivers.weights * ~inside)

    def roughness(self, values: np.ndarray, axis: int, at_edges: np.ndarray | None = None) -> np.ndarray:
        """What each cell fails to resolve: its highest mode, and how far its ends are from its neighbours'.

        If the function is known ``at_edges``, the ends are compared with that too.
        """
        values = np.moveaxis(values, axis, -1)
        cells = values.reshape(*values.shape[:-1], self.count, self.order)
        rough, low, high = np.abs(cells @ self._modes[-1]), cells @ self.ends[0], cells @ self.ends[1]
        gap = np.abs(low[..., 1:] - high[..., :-1]) / 2
        rough[..., 1:] += gap
        rough[..., :-1] += gap
        if at_edges is not None:
            exact = np.moveaxis(at_edges, axis, -1)
            rough = np.fmax(rough, np.maximum(np.abs(low - exact[..., :-1]), np.abs(high - exact[..., 1:])) / 2)
        return np.moveaxis(rough, -1, axis)
