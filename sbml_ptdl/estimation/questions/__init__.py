"""What is asked: the observables and times, and the goal."""
