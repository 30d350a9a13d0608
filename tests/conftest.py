import os

# Tests draw no windows, and leave the cores to pytest's own workers.
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
