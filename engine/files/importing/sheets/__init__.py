"""Finds the table in a grid: its header, its rows, and the words around them."""
