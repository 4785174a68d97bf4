"""Linear constraints on a design alone: counts of open sites, and covers of the demand.

An *echelon* is the manufacturers, or the depots of one tier. If no lane passes it by, its open
sites must be able to ship all that has to be delivered, in all and of each product. These covers
follow from the rest of the model. They let a search reject a design without working out its flows,
and they give the least number of sites that the echelon needs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from depotwise.engine.solvers.network.formulation.columns import NONE, Chain, Columns
from depotwise.engine.solvers.network.formulation.facilities import Facilities
from depotwise.engine.solvers.network.formulation.resources import Resources
from depotwise.maps.arrays import Flags, Floats, Ints

# A cover may fall short by this share of the demand, which is rounding.
COVER_TOLERANCE = 1e-9


class DesignRows(NamedTuple):
    """lower <= the sum of the coefficients at the design's levels, in one period <= upper.

    The counts come first, and among those the counts of the echelons. Each cover is scaled so that
    it needs a sum of 1.
    """

    coefficients: Floats  # rows by facilities by levels
    period: Ints
    lower: Floats
    upper: Floats
    num_echelon_counts: int
    num_counts: int

    def activity(self, design: Ints) -> Floats:
        """The sum of each row."""
        levels = design.T[self.period][:, :, None]
        return np.take_along_axis(self.coefficients, levels, axis=2).sum(axis=(1, 2))

    def allows(self, design: Ints) -> bool:
        """Whether the design keeps to all rows."""
        activity = self.activity(design)
        return bool(((self.lower <= activity) & (activity <= self.upper)).all())


class Cover(NamedTuple):
    """What an echelon must ship in a stage, of one product or of all."""

    tier: int
    stage: int
    product: int  # or NONE
    needed: float
    capacity: Floats  # facilities by levels

    def fewest_sites(self) -> int:
        """How many sites it takes. That is more than there are, if all together fall short."""
        held = np.cumsum(np.sort(self.capacity.max(axis=1))[::-1])
        return int(np.searchsorted(held, self.needed * (1 - COVER_TOLERANCE))) + 1


def covers_of(
    chain: Chain, columns: Columns, facilities: Facilities, resources: Resources
) -> Iterator[Cover]:
    """The covers of all echelons that no lane passes by."""
    sites = chain.sites
    must_be_met = np.isinf(chain.demand.shortage_cost)
    required = chain.by_stage_and_product(chain.demand.quantity * must_be_met)
    for tier in np.unique(sites.tier):
        if _is_passed_by(chain, columns, tier):
            continue
        members = np.flatnonzero(sites.tier == tier)
        # With stock further down, only the first period must ship all that it delivers.
        has_stock_below = chain.storage[sites.tier > tier].any()
        for stage in range(chain.num_cases if has_stock_below else chain.num_stages):
            needed = required[stage] if tier else chain.with_inputs(required[stage])
            resource = stage * chain.num_sites + members
            capacity = np.zeros(facilities.may_follow.shape[:2])
            is_allowed = facilities.is_allowed[members, stage // chain.num_cases]
            capacity[members] = resources.capacity[resource] * is_allowed
            load = resources.load[resource[0]]
            if load @ needed > 0:
                yield Cover(tier, stage, NONE, float(load @ needed), capacity)
            for product in np.flatnonzero(needed * load) if chain.num_products > 1 else ():
                of_product = capacity / load[product]
                limit = resources.limit[resource, product, None]
                of_product[members] = np.minimum(of_product[members], limit)
                yield Cover(tier, stage, int(product), float(needed[product]), of_product)


def _is_passed_by(chain: Chain, columns: Columns, tier: int) -> bool:
    """Whether some lane leads from before a tier to beyond it."""
    tiers = np.append(chain.sites.tier, np.iinfo(np.int32).max)  # NONE is a customer, or no origin.
    return bool(((tiers < tier)[columns.origin] & (tiers > tier)[columns.destination]).any())


def design_rows_of(chain: Chain, facilities: Facilities, covers: list[Cover]) -> DesignRows:
    """The counts of each echelon and group in each period, and the covers."""

    def counting(members: Flags) -> Floats:
        coefficients = np.zeros(facilities.may_follow.shape[:2])
        coefficients[np.flatnonzero(members), 1:] = 1
        return coefficients

    fewest: dict[tuple[int, int], int] = {}
    for cover in covers:
        key = (cover.tier, cover.stage // chain.num_cases)
        fewest[key] = max(fewest.get(key, 0), cover.fewest_sites())
    periods = range(chain.num_periods)
    rows: list[tuple[Floats, int, float, float]] = [
        (counting(chain.sites.tier == tier), period, fewest.get((tier, period), 0), np.inf)
        for tier in np.unique(chain.sites.tier)
        for period in periods
    ]
    num_echelon_counts = len(rows)
    for group in chain.sites.groups:
        if group.fewest > 0 or group.most < group.members.sum():
            rows += [(counting(group.members), t, group.fewest, group.most) for t in periods]
    num_counts = len(rows)

    # Of covers that differ only in their demand, the greatest is enough.
    greatest: dict[tuple[int, bytes], Cover] = {}
    for cover in sorted(covers, key=lambda cover: cover.needed):
        greatest[cover.stage // chain.num_cases, cover.capacity.tobytes()] = cover
    for (period, _), cover in greatest.items():
        share = np.minimum(cover.capacity / cover.needed, 1.0)
        rows.append((share, period, 1 - COVER_TOLERANCE, np.inf))

    coefficients, row_period, lower, upper = map(np.array, zip(*rows, strict=True))
    return DesignRows(
        coefficients,
        row_period,
        lower.astype(float),
        upper.astype(float),
        num_echelon_counts,
        num_counts,
    )
