"""Polynomial corrections to the linear value function."""
