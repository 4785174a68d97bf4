"""Gives rows their positions, from coordinates, towns or postcodes."""
