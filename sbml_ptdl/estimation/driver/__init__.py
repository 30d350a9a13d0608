"""One estimate: its state, a `Run`, and the phases that take it from a question to an answer. See `estimator`."""
