"""What every loop does with a path: start, fire, run events, record and draw random numbers."""
