"""Numbers, units and words as people write them, in cells, headers and settings."""
