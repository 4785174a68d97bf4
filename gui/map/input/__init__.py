"""The map's tools, and what the mouse and the keys do with them."""
