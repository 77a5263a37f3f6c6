"""Nested Monte Carlo risk."""
