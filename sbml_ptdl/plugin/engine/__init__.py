"""The adapter over GillesPy2's own SSA."""
