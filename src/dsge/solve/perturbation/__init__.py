"""Solutions around the steady state, one at a time and with a diagnosis."""
