"""Reads the cells of the chosen columns, with their scales and units."""
