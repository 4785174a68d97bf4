"""What is drawn on the map, a module for each layer."""
