"""A supply chain as a mixed-integer program, in the form that all of this solver shares.

Choose a level y for each facility and period (`facilities`), and flows x >= 0 (`columns`), to

    minimise    the cost of the levels + sum_j cost_j x_j + the levels' unit costs on throughput
    subject to  each order's deliveries and shortage add up to its quantity,
                the coupling rows on x (`coupling`),
                the capacities that the levels provide (`resources`),
                the counts of open sites (`design_rows`), and the rules of change over time.

With `single_source`, all deliveries to a customer in a stage also come from one site.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from depotwise.engine.core.errors import Finding
from depotwise.engine.core.limits import require_memory
from depotwise.engine.model.feasibility import check_demand, check_positions
from depotwise.engine.model.supply_chain.horizon import SMALLER_CHAIN, demand_of, horizon_of
from depotwise.engine.model.supply_chain.sites import sites_of
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.network.formulation.columns import (
    BYTES_PER_COLUMN,
    NONE,
    Chain,
    Columns,
    columns_of,
    joined,
)
from depotwise.engine.solvers.network.formulation.coupling import Coupling, coupling_of
from depotwise.engine.solvers.network.formulation.design_rows import (
    COVER_TOLERANCE,
    Cover,
    DesignRows,
    covers_of,
    design_rows_of,
)
from depotwise.engine.solvers.network.formulation.facilities import Facilities, facilities_of
from depotwise.engine.solvers.network.formulation.lane_limits import LaneLimits, lane_limits_of
from depotwise.engine.solvers.network.formulation.resources import Resources, resources_of
from depotwise.maps.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Problem:
    """It never changes, so all workers can share it."""

    chain: Chain
    columns: Columns
    coupling: Coupling
    facilities: Facilities
    resources: Resources
    covers: list[Cover]
    design_rows: DesignRows
    lanes: LaneLimits
    single_source: bool

    @cached_property
    def order_starts(self) -> Ints:
        """The columns of order k are from entry k up to entry k + 1. The last is its shortage."""
        order = self.columns.order
        return np.searchsorted(order[order != NONE], np.arange(len(self.chain.demand.quantity) + 1))

    @cached_property
    def is_artificial(self) -> Flags:
        """By column: it is a shortage that no plan may have."""
        return np.isinf(self.columns.cost)

    @property
    def lane_uses(self) -> Ints:
        """The columns that are the use variables of lanes. They come last."""
        num_columns = len(self.columns.kind)
        return np.arange(num_columns - len(self.lanes.lane_of_use), num_columns)

    @cached_property
    def load(self) -> Floats:
        """By column: how much of its resource a unit takes."""
        resource = self.resources.of_column
        return np.where(resource == NONE, 0.0, self.resources.load[resource, self.columns.product])

    @cached_property
    def cost_ceiling(self) -> float:
        """More than any plan costs: the cutoff of a search that has no plan yet."""
        resources = self.resources
        flows = self.columns.cost[~self.is_artificial] @ self.columns.upper[~self.is_artificial]
        throughput = (resources.unit_cost * resources.capacity).sum()
        levels = self.facilities.cost.max(axis=2).sum() + abs(self.facilities.constant_cost)
        # Doubling keeps it clear of the dearest plan, and it must be above 0 if all is free.
        return 2 * float(flows + throughput + levels) or 1.0

    def allows(self, design: Ints) -> bool:
        """Whether a design keeps to all rules that do not involve flows."""
        return bool(self.facilities.allows(design).all()) and self.design_rows.allows(design)

    def is_usable(self, can_open: Flags) -> Flags:
        """By column: whether it can be above zero, given when each facility can open."""
        resources = self.resources
        is_open = np.append(can_open[resources.facility, resources.period], True)
        receiver = np.append(is_open[self.coupling.node_resource], True)
        return is_open[resources.of_column] & receiver[self.coupling.head]


def check_scenario(scenario: Scenario) -> Iterator[Finding]:
    """Find what the scenario lacks for this problem."""
    if not len(scenario.table("manufacturers")) and not len(scenario.table("depots")):
        message = "depots: the study network needs at least one depot or one manufacturer."
        yield Finding("error", message, "depots")
    yield from check_demand(scenario)
    yield from check_positions(scenario, tuple(role for role in SITES if len(scenario.table(role))))


def build_problem(scenario: Scenario) -> Problem:
    """Read a scenario into a problem. Whether that has a plan is not looked at."""
    horizon = horizon_of(scenario)
    chain = Chain(scenario, horizon, sites_of(scenario, horizon), demand_of(scenario, horizon))
    require_room(scenario, chain, chain.num_sites)
    return problem_of(scenario, chain)


def problem_of(scenario: Scenario, chain: Chain) -> Problem:
    """The problem with these sites and orders, and the scenario's lanes and settings."""
    columns = columns_of(scenario, chain)
    lanes = lane_limits_of(scenario, chain, columns)
    if len(lanes.lane_of_use):
        columns = joined([columns, lanes.uses])
    facilities, facility_of_lane = facilities_of(chain, lanes)
    resources = resources_of(chain, columns, lanes, facility_of_lane)
    facilities = _without_too_small(facilities, resources)
    covers = list(covers_of(chain, columns, facilities, resources))
    return Problem(
        chain=chain,
        columns=columns,
        coupling=coupling_of(scenario, chain, columns, lanes),
        facilities=facilities,
        resources=resources,
        covers=covers,
        design_rows=design_rows_of(chain, facilities, covers),
        lanes=lanes,
        single_source=scenario.setting("single_source"),
    )


def _without_too_small(facilities: Facilities, resources: Resources) -> Facilities:
    """Rule out the levels at which a site could not reach its least throughput."""
    is_too_small = resources.capacity < resources.minimum[:, None] * (1 - COVER_TOLERANCE)
    is_too_small[:, 0] = False
    resource, level = np.nonzero(is_too_small)
    is_allowed = facilities.is_allowed.copy()
    is_allowed[resources.facility[resource], resources.period[resource], level] = False
    return facilities._replace(is_allowed=is_allowed)


def require_room(scenario: Scenario, chain: Chain, num_sites: int) -> None:
    """Refuse a problem that would not fit in memory, if so many of its sites can ship."""
    num_orders = len(chain.demand.quantity)
    num_columns = num_sites * num_orders
    if scenario.setting("lanes") == "listed":
        most_listed = len(scenario.table("lanes")) * chain.num_stages * chain.num_products
        num_columns = min(num_columns, most_listed)
    require_memory(
        BYTES_PER_COLUMN * num_columns,
        f"Planning {num_sites:,} sites for {num_orders:,} orders in all periods and cases",
        SMALLER_CHAIN,
    )
