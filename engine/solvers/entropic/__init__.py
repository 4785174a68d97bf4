"""Transshipment location under uncertainty, by its entropy approximation."""
