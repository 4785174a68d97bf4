"""Whether places are ashore, allowing for what the basemap leaves out."""

from itertools import product

import numpy as np

from depotwise.maps.arrays import Flags, Floats
from depotwise.maps.gazetteer import towns
from depotwise.maps.land import on_land

# A place this close to the basemap's coast may well be on it: about 5 km.
COAST_DEGREES = 0.05
ANTARCTIC_LATITUDE = -60


def is_ashore(positions: Floats) -> Flags:
    """Whether each (lon, lat) is on land or close to it. Antarctica does not count.

    The basemap lacks small islands and cuts off harbours, so a town or a coast nearby will do.
    """
    ashore = towns().has_town_nearby(positions)
    doubtful = ~ashore & (positions[:, 1] > ANTARCTIC_LATITUDE)
    steps = COAST_DEGREES * np.array(list(product((-1, 0, 1), repeat=2)))
    around = positions[doubtful, None] + steps
    ashore[doubtful] = on_land(around.reshape(-1, 2)).reshape(-1, len(steps)).any(axis=1)
    return ashore
