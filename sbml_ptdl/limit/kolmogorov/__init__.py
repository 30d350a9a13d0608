"""The limit's means and density by the Kolmogorov equations."""
