"""Observed series from tables and files."""
