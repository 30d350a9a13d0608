"""The hot loops, in the subset of Python that Numba compiles. They serve every model, and are compiled once."""
