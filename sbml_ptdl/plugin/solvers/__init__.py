"""The solver classes. Pickles name them by this module."""

from .classes import CoupledSolver, ExactSolver, PDMPSolver

__all__ = ["CoupledSolver", "ExactSolver", "PDMPSolver"]
