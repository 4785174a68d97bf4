"""What a problem says about the depots that may open."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from depotwise.engine.numerics.choosing import UNDECIDED
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Depots:
    fixed_cost: Floats
    forced: Flags  # must be open
    free: Flags  # ours to open or close
    min_open: int
    max_open: int

    @property
    def usable(self) -> Flags:
        return self.forced | self.free

    @property
    def state(self) -> Ints:
        return np.where(self.free, UNDECIDED, self.forced).astype(np.int8)

    def allows(self, is_open: Flags) -> bool:
        return self.min_open <= is_open.sum() <= self.max_open and not (self.state == ~is_open).any()


def depots_of(scenario: Scenario, is_possible: Flags | bool = True) -> dict[str, Any]:
    """The fields of `Depots`."""
    status, most = scenario.values("depots", "status"), scenario.setting("max_depots")
    forced, free = status == "open", (status == "candidate") & is_possible
    return {
        "fixed_cost": scenario.values("depots", "fixed_cost"),
        "forced": forced,
        "free": free,
        "min_open": max(min(scenario.setting("min_depots") or 0, len(status) + 1), int(forced.sum())),
        "max_open": min(len(status) if most is None else most, int((forced | free).sum())),
    }


def kept_busy(depots: Mapping[str, Any], min_throughput: Floats, demand: float) -> int:
    """`max_open`, lowered to as many as the demand can give their `min_throughput`."""
    sums = min_throughput[depots["forced"]].sum() + np.cumsum(np.sort(min_throughput[depots["free"]]))
    return min(depots["max_open"], int(depots["forced"].sum() + (sums <= demand).sum()))
