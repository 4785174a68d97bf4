"""Competitive facility location with two objectives."""
