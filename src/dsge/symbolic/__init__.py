"""A model as SymPy expressions, whatever language it was written in."""
