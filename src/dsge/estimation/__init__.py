"""Data, the likelihood, priors, the mode, the samplers, and what comes after: smoothing and forecasts."""
