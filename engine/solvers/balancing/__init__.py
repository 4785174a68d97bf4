"""Multicommodity capacitated location with balancing requirements."""
