"""The rule `min_spacing`, for many stores at once and in messages."""

import numpy as np

from depotwise.engine.core.words import number
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags, Floats

# So many pairs of stores are compared at once, which keeps the temporary arrays small.
PAIRS_AT_ONCE = 200_000


def are_clear(points: Floats, others: Floats, spacing: float) -> Flags:
    """Which points are at least the chord `spacing` from all the others."""
    is_clear = np.ones(len(points), bool)
    if spacing and len(others):
        for part in np.array_split(others, 1 + len(others) * len(points) // PAIRS_AT_ONCE):
            is_clear &= (((points[:, None] - part) ** 2).sum(axis=2) >= spacing**2).all(axis=1)
    return is_clear


def spacing_text(scenario: Scenario) -> str:
    """The setting and its value, to go in the middle of a sentence."""
    spacing = number(scenario.setting("min_spacing"))
    return f"min_spacing, {spacing} {scenario.setting('distance_unit')},"
