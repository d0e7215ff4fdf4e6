"""The public classes and functions: thin fronts that validate, then call the layers below."""
