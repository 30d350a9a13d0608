"""Running sums, the interval, variance not yet seen, and the stopping rule. Plain functions of arrays."""
