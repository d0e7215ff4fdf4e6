"""Paths of the non-linear model, and of its linear pieces where constraints sometimes bind."""
