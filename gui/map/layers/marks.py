"""Marks that single out sites on the map: those in a conflict, or that differ from another plan."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from depotwise.gui.map.render.markers import Marker, Shape
from depotwise.gui.widgets.theme import Theme
from depotwise.maps.arrays import Ints

RADII = {"customers": 8.0, "depots": 16.0, "manufacturers": 14.0}


class Mark(NamedTuple):
    """`tone` names one of the theme's colours. Those with one title share a line of the legend."""

    title: str
    role: str
    rows: Ints
    tone: str
    shape: Shape = "ring"

    def marker(self, theme: Theme, radius: float | None = None) -> Marker:
        size = (
            RADII[self.role]
            * (1 if self.shape == "ring" else 0.5)
            * (1 if len(self.rows) < 200 else 0.5)
        )
        return Marker(self.shape, radius or size, getattr(theme, self.tone), theme)


def conflict_marks(sites: Mapping[str, Sequence[int] | Ints]) -> tuple[Mark, ...]:
    return tuple(
        Mark("In the conflict", role, np.array(rows, int), "error") for role, rows in sites.items()
    )
