"""Numerical tools that studies share."""
