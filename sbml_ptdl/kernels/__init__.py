"""Turn a network into machine code: rates, SSA, CHV, coupling and random streams."""
