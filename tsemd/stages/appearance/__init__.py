"""Learning how the object looks."""
