"""From the bytes of a file to a checked libSBML document."""
