"""From a file of any format to grids of raw cells."""
