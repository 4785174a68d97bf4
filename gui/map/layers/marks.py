"""How a mark is drawn."""

from depotwise.gui.map.render.markers import Marker
from depotwise.gui.state.marks import Mark
from depotwise.gui.widgets.theme import Theme

RADII = {"customers": 8.0, "depots": 16.0, "manufacturers": 14.0}
MANY = 200  # From this many sites on, a mark is half as large.


def marker_of(mark: Mark, theme: Theme, radius: float | None = None) -> Marker:
    """The marker for each of its sites. Unless it is given, the radius suits their kind."""
    if radius is None:
        radius = RADII[mark.role]
        if mark.shape != "ring":
            radius /= 2
        if len(mark.rows) >= MANY:
            radius /= 2
    return Marker(mark.shape, radius, getattr(theme, mark.tone), theme)
