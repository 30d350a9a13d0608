"""The exact chain between its stops, where rates are constant: vector lanes, or rejection on large networks."""
