"""Routes over a network of roads. docs/methods-for-roads.md describes the methods."""
