"""Limits on input. Each is far above what real models need; docs/language.md lists them for users."""

MODEL_BYTES = 1_000_000
MOD_BYTES = 5_000_000  # of a .mod file, and of each that it includes
DATA_BYTES = 50_000_000
NAME_LENGTH = 200
NESTING = 100
SET_SIZE = 10_000
EQUATIONS = 20_000
EXPANDED_TERMS = 2_000_000
LAG = 200
CONSTANT = 1e300
NUMBER_LENGTH = 400
