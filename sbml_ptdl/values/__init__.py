"""Value functions of the exact chain: approximate solutions of its backward equation."""
