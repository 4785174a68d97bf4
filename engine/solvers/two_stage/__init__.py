"""Capacitated facility location (CFLP) and its two-stage form (TSCFLP)."""
