"""The best plan so far."""

import math

from depotwise.engine.runs.run import SMALLEST_GAP


def cutoff_for(cost: float) -> float:
    """A node whose bound reaches this can hold no plan that counts as better."""
    return cost * (1 - math.copysign(SMALLEST_GAP / 2, cost))
