"""Moments, impulse responses and simulation, and the check of one against the other."""
