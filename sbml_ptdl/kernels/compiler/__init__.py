"""From formulas and Numba loops to machine code, and its cache."""
