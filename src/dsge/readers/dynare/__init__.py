"""The reader of Dynare's .mod files."""
