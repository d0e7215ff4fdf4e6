"""The export to Dynare."""
