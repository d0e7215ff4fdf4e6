"""Limits on what a .mod file may ask for. docs/from-dynare.md lists them for users."""

EXPANDED_CHARACTERS = 10_000_000
MACRO_STEPS = 300_000  # lines written, turns of loops, operations and elements made
INCLUDE_DEPTH = 50
MATLAB_STEPS = 200_000  # statements and operations; those on large matrices count for more
STEADY_FILE_STEPS = 1_000_000  # the same, each time that NAME_steadystate.m is evaluated
MATLAB_ELEMENTS = 5_000_000
PERIODS = 1_000_000
