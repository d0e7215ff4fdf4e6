"""The arithmetic of MATLAB, which model and data files mix in. Nothing else of that language is run."""
