"""How the map is drawn: the viewport, the canvas, markers and frames."""
