"""Readers, writers and the project file."""
