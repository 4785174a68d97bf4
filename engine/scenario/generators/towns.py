"""Random places on a square, for the studies' generators."""

from typing import Any

import numpy as np

from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Floats

SIDE = 1000.0


def random_towns(count: int, variant: str, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Positions and sizes."""
    points = random.uniform(0, SIDE, (count, 2))
    sizes = random.integers(50, 501, count).astype(float)
    if variant == "clustered":
        centres = random.uniform(0.1 * SIDE, 0.9 * SIDE, (30, 2))
        near = centres[random.integers(0, len(centres), count)] + random.normal(
            0, 0.04 * SIDE, (count, 2)
        )
        points = np.where(random.random((count, 1)) < 0.75, near, points)
        sizes = np.round(random.lognormal(6.5, 1.3, count))
    return points, sizes


def numbered_places(role: str, points: Floats, **columns: Any) -> Table:
    ids = np.array([f"{role[0].upper()}{n + 1}" for n in range(len(points))], object)
    return Table(
        role, {"id": ids, "x": points[:, 0].round(2), "y": points[:, 1].round(2), **columns}
    )
