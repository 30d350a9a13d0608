"""The backward equation solved on a grid of counts."""
