"""Exports that are painted: the map as PNG and SVG, and the PDF report. They need no display."""
