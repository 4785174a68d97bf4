"""Scenarios and plans as plain tables, for files and for the window."""
