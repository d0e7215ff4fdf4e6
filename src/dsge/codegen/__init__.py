"""Equations to a tape, the tape to C, and the cache. Only `emit`, `dynamic` and `lowering` import SymPy."""
