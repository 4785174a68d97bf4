"""Distances and times from a routing server that the user names."""
