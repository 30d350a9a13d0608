"""The GillesPy2 side: model to network and back, the solver classes and the adapter over its SSA."""
