"""Proposes designs from cuts."""
