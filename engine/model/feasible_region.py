"""Where a scenario's zones let a new site go."""

import numpy as np

from depotwise.engine.scenario.placing import outlines
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps import zones
from depotwise.maps.arrays import Flags, Floats


class FeasibleRegion:
    """All that lies in an allowed zone, if there are any, and in no forbidden zone."""

    def __init__(self, scenario: Scenario) -> None:
        self.is_geographic = scenario.is_geographic
        self.allowed = outlines(scenario, "allowed")
        self.forbidden = outlines(scenario, "forbidden")
        self.has_zones = bool(self.allowed or self.forbidden)

    def is_allowed(self, positions: Floats) -> Flags:
        """Which positions lie in an allowed zone. Without such zones, all are allowed."""
        if not self.allowed:
            return np.ones(len(positions), bool)
        return zones.contains(self.allowed, positions, self.is_geographic)

    def is_forbidden(self, positions: Floats) -> Flags:
        """Which positions lie in a forbidden zone."""
        return zones.contains(self.forbidden, positions, self.is_geographic)

    def contains(self, positions: Floats) -> Flags:
        """Which positions are feasible."""
        return self.is_allowed(positions) & ~self.is_forbidden(positions)
