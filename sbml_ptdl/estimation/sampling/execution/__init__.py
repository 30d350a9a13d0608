"""How a `Runner` gets its tasks to other processes and machines, and their sums back."""
