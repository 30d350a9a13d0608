"""The linear value function."""
