"""The steady state and the first order solution: one at a time with a diagnosis, or in batches in the core."""
