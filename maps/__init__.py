"""Geography with no Qt: distances, projection, basemap and gazetteer."""
