"""The steady state: the search, the choice among roots, and the diagnosis where there is none."""
