"""The immutable description of a model. Knows neither libSBML nor GillesPy2."""
