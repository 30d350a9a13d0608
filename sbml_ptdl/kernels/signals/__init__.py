"""Rates that move between firings, on the fast kernels: bounds on them over windows of time, and thinning."""
