"""Syntax tree to equations, in SymPy. `derive.derive` runs the stages; `records` holds what they return."""
