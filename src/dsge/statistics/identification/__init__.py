"""Local identification: which parameters the first and second moments of some series can tell apart."""
