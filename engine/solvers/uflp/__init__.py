"""Uncapacitated facility location (UFLP) and the p-median problem."""
