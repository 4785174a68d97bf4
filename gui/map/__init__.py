"""The map: what it shows, how it is painted, and the widget."""
