"""Propose, set and inspect a partition. Pickles name `Proposal` by this module."""

from .partition import Proposal

__all__ = ["Proposal"]
