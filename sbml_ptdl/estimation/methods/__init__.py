"""The methods, each a `interface.Method`, and the automatic choice among them."""
