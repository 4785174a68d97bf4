"""A project, and the file that stores it."""
