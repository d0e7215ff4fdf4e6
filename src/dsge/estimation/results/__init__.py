"""What is reported of an estimated model."""
