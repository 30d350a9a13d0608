"""From a file or a network to a `gillespy2.Model`, and back."""
