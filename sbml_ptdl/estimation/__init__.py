"""Controls, the sampling loop and its stopping rule, executors and checkpoints."""
