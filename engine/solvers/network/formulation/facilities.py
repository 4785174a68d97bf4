"""The design decisions: the level of each facility in each period.

The *facilities* are the sites, and after them the lanes that have a fixed cost. Level 0 is closed,
and a site's sizes follow from small to large. A *design* is an array of facilities by periods that
holds the levels.

A new site that opens in period s pays w_s times its opening cost, where w is the periods' weight.
That equals the sum of (w_t - w_{t+1}) over the periods t in which it is open, with w = 0 after the
last. Closing is alike. So the cost of a design is a sum over facilities and periods.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.model.sites import CLOSED, OPEN
from depotwise.engine.solvers.network.formulation.columns import Chain
from depotwise.engine.solvers.network.formulation.lane_limits import LaneLimits
from depotwise.maps.arrays import Array, Flags, Floats, Ints

# How a facility may change over time.
NEW = 0  # Once open, it stays open and never shrinks.
EXISTING = 1  # Once closed, it stays closed. Until then it never shrinks.
SEASONAL = 2  # in any way
LEVEL_TYPE = np.int16


class Facilities(NamedTuple):
    """Arrays of facilities by periods by levels, unless they say otherwise."""

    cost: Floats  # The least of each facility and period is 0: the rest is in `constant_cost`.
    is_allowed: Flags
    co2: Floats
    may_follow: Flags  # facilities by levels by levels: whether the second may follow the first
    life: Ints  # by facility: NEW, EXISTING or SEASONAL
    constant_cost: float

    def chosen(self, values: Array, design: Ints) -> Array:
        """Facilities by periods: the entries of `values` at the design's levels."""
        return np.take_along_axis(values, design[:, :, None], axis=2)[:, :, 0]

    def cost_of(self, design: Ints) -> float:
        """All that a design costs without its flows."""
        return self.constant_cost + float(self.chosen(self.cost, design).sum())

    def allows(self, design: Ints) -> Flags:
        """By facility: whether its levels keep to its status and to the rules of change."""
        facility = np.arange(len(design))[:, None]
        may_follow = self.may_follow[facility, design[:, :-1], design[:, 1:]]
        is_allowed = self.chosen(self.is_allowed, design)
        return np.asarray(is_allowed.all(axis=1) & may_follow.all(axis=1))


def largest_design(is_allowed: Flags) -> Ints:
    """The design in which every facility is as large as it may be."""
    top = is_allowed.shape[2] - 1
    return (top - np.argmax(is_allowed[:, :, ::-1], axis=2)).astype(LEVEL_TYPE)


def can_open(is_allowed: Flags) -> Flags:
    """Facilities by periods: whether any level but 0 is allowed."""
    return np.asarray(is_allowed[:, :, 1:].any(axis=2))


def facilities_of(chain: Chain, lanes: LaneLimits) -> tuple[Facilities, Ints]:
    """The facilities, and the facility of each entry of `lanes` that has a fixed cost."""
    sites = chain.sites
    charged = np.unique(lanes.lane_of_use)
    identities, place = np.unique(lanes.identity[charged], return_inverse=True)
    facility_of_lane = np.full(len(lanes.stage), -1)
    facility_of_lane[charged] = chain.num_sites + place
    num_levels = sites.sizes.capacity.shape[1]
    shape = (chain.num_sites + len(identities), chain.num_periods, num_levels)
    site = slice(chain.num_sites)
    level = np.arange(num_levels)

    is_allowed = np.zeros(shape, bool)
    is_allowed[site] = (level <= sites.sizes.top_level[:, None])[:, None]
    is_allowed[np.flatnonzero(sites.state == OPEN), :, 0] = False
    is_allowed[np.flatnonzero(sites.state == CLOSED), :, 1:] = False
    is_allowed[chain.num_sites :, :, 0] = True
    open_lanes = (facility_of_lane[charged], lanes.stage[charged] // chain.num_cases, 1)
    is_allowed[open_lanes] = True

    co2 = np.zeros(shape)
    co2[site, :, 1:] = sites.fixed_co2[:, None, None]
    cost = chain.carbon_price * co2
    cost[site] += sites.sizes.fixed_cost[:, None]
    cost *= chain.horizon.weight[:, None]
    cost[open_lanes] = lanes.fixed_cost[charged]

    life = np.full(shape[0], SEASONAL, np.int8)
    life[site] = np.select([sites.is_seasonal, sites.is_existing], [SEASONAL, EXISTING], NEW)
    fall_in_weight = -np.diff(chain.horizon.weight, append=0.0)
    opening = np.outer(sites.opening_cost * (life[site] == NEW), fall_in_weight)
    closing = np.outer(sites.closing_cost * (life[site] == EXISTING), fall_in_weight)
    cost[site, :, 1:] += opening[:, :, None]
    cost[site, :, 0] += closing
    least = np.min(cost, axis=2, where=is_allowed, initial=np.inf)
    cost = np.where(is_allowed, cost - least[:, :, None], 0.0)

    capacity = np.zeros((shape[0], num_levels))
    capacity[site] = sites.sizes.capacity
    facilities = Facilities(
        cost, is_allowed, co2, _may_follow(life, capacity), life, float(least.sum())
    )
    return facilities, facility_of_lane


def _may_follow(life: Ints, capacity: Floats) -> Flags:
    """Facilities by levels by levels: whether the second may follow the first."""
    may_follow = capacity[:, :, None] <= capacity[:, None, :]
    may_follow[:, 0, 1:] = (life == NEW)[:, None]
    may_follow[:, 1:, 0] = (life == EXISTING)[:, None]
    may_follow[life == SEASONAL] = True
    return may_follow
