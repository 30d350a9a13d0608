"""The exact chain's rates and generator at recorded states."""
