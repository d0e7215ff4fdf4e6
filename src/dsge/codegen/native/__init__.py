"""C source, and its build into an extension module."""
