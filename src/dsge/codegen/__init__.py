"""Equations to C to a Cython extension, and the cache. Only `emit`, `printer` and `build` import SymPy or Cython."""
