"""The effect of some changes to a model."""
