"""The limit's means by the moment flow equations."""
