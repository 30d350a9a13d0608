"""The flow between jumps, and its integrators."""
