"""Writes tables as workbooks, CSV files and GeoJSON."""
