"""Decides which column holds which field."""
