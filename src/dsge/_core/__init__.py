"""The compiled core: C kernels behind thin Cython wrappers. Callers validate; nothing here holds the GIL for long."""
