"""Parallel shrinking domain search (PSDS)."""
