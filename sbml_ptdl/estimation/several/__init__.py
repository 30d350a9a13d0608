"""Several estimates on one runner."""
