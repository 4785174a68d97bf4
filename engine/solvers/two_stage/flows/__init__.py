"""The flows through a given set of depots."""
