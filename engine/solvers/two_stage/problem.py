"""The two-stage problem as arrays.

Open a set of depots, and ship from manufacturers through them to customers, at the least sum of
fixed and per-unit costs. Supplies and capacities hold, and a customer's demand may be split. The
capacitated study is the same problem with one free, unlimited manufacturer.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.errors import Finding
from depotwise.engine.core.limits import require_memory
from depotwise.engine.model.feasibility import check_demand, check_positions
from depotwise.engine.model.orders import orders_of
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED, depots_of, kept_busy
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.two_stage.commodities import Commodities, commodities_of, merged
from depotwise.engine.travel.reach import is_within
from depotwise.maps.arrays import Flags, Floats, Ints

# Quantities below this share of all demand are rounding.
FLOW_TOLERANCE = 1e-13
# Unmet demand below this share of all demand counts as none.
FEASIBILITY_TOLERANCE = 5e-12
BYTES_PER_PAIR = 40


class Network(NamedTuple):
    """What the flow kernels see: one product. A cost is infinite where there is no lane."""

    inbound: Floats  # depots x manufacturers, with production and handling included
    outbound: Floats  # depots x customers
    supply: Floats
    capacity: Floats
    min_throughput: Floats
    demand: Floats
    fixed_cost: Floats
    forced: Flags  # must be open
    free: Flags  # ours to open or close
    min_open: int
    max_open: int
    total_demand: float
    needed_capacity: float  # the least capacity that a set must have
    shortage_cost: float  # infinite when all demand must be met
    max_route_cost: float


@dataclass(frozen=True)
class Problem:
    """The network, and the rules that a network flow cannot express."""

    network: Network
    commodities: Commodities
    capacity: Floats  # by volume, as given
    is_aggregation_exact: bool  # The network says all there is to say about products.
    has_products: bool
    has_manufacturers: bool
    max_depots: int | None  # as set
    constant_cost: float  # of the manufacturers that are forced open
    manufacturer_cost: Floats  # of opening each of the others
    single_source: bool
    service_share: float
    is_near: Flags | None  # depots x orders: within the service distance

    @cached_property
    def state(self) -> Ints:
        """Whether each site must be open or closed, or is undecided: the depots, then the
        manufacturers.
        """
        depots = np.where(self.network.free, UNDECIDED, self.network.forced)
        plants = np.where(
            self.commodities.supply > 0,
            np.where(self.manufacturer_cost > 0, UNDECIDED, OPEN),
            CLOSED,
        )
        return np.append(depots, plants).astype(np.int8)

    @property
    def state_for_search(self) -> Ints:
        """A depot that costs nothing may as well be open, unless there is a limit.

        Idle ones close at the end.
        """
        network, state = self.network, self.state.copy()
        if network.max_open == (network.free | network.forced).sum():
            state[
                np.flatnonzero(
                    network.free & (network.fixed_cost == 0) & (network.min_throughput == 0)
                )
            ] = OPEN
        return state

    @cached_property
    def max_plan_cost(self) -> float:
        """More than any plan costs."""
        commodities = self.commodities
        unit = sum(
            np.max(c, initial=0.0, where=np.isfinite(c))
            for c in (commodities.inbound, commodities.outbound, [commodities.shortage_cost])
        )
        fixed = self.network.fixed_cost.sum() + self.manufacturer_cost.sum() + self.constant_cost
        return 2 * float(fixed + unit * commodities.demand.sum()) or 1.0

    def allows(self, sites: Flags) -> bool:
        """Whether these sites keep to their status and to the limits on the number of depots."""
        network, is_open = self.network, sites[: len(self.network.free)]
        return (
            network.min_open <= is_open.sum() <= network.max_open
            and not (self.state == ~sites).any()
        )

    @property
    def side_rules(self) -> list[str]:
        """Those beyond the paper's model."""
        used = {
            "single_source": self.single_source,
            "min_throughput": self.network.min_throughput.any(),
            "service_share": self.service_share > 0,
            "manufacturers' fixed_cost": self.manufacturer_cost.any(),
            "several products": self.has_products,
        }
        return [rule for rule, is_used in used.items() if is_used]


def check_scenario(scenario: Scenario, has_manufacturers: bool) -> Iterator[Finding]:
    yield from check_demand(scenario)
    yield from check_positions(
        scenario, ("manufacturers",) * has_manufacturers + ("depots", "customers")
    )


def build_problem(scenario: Scenario, has_manufacturers: bool) -> tuple[Problem, Floats]:
    """The problem, and the distance of each outbound lane before `max_distance` (NaN
    for no lane).
    """
    num_depots, orders = len(scenario.table("depots")), orders_of(scenario)
    has_products = bool(len(scenario.table("orders")))
    num_plants = len(scenario.table("manufacturers"))
    num_others = len(orders.demand) + num_plants * max(1, len(scenario.products)) + num_depots
    purpose = (
        f"Planning {num_depots:,} depots for {len(orders.demand):,} "
        f"{'orders' if has_products else 'customers'}"
    )
    require_memory(
        BYTES_PER_PAIR * num_depots * num_others, purpose, "Use fewer depots, or group customers."
    )

    commodities, distance = commodities_of(scenario, orders, has_manufacturers)
    manufacturer_cost, constant_cost = np.zeros(1), 0.0
    if has_manufacturers:
        status, fixed = (
            scenario.values("manufacturers", name) for name in ("status", "fixed_cost")
        )
        manufacturer_cost = fixed * (status == "candidate")
        constant_cost = float(fixed[status == "open"].sum())
    share = scenario.setting("service_share") or 0.0
    inbound, outbound, supply, demand, shortage_cost, is_aggregation_exact = merged(
        commodities, bool(manufacturer_cost.any()), share > 0
    )

    depots, total = depots_of(scenario), float(demand.sum())
    dearest = sum(
        np.max(cost, initial=0.0, where=np.isfinite(cost))
        for cost in (inbound, outbound, [shortage_cost])
    )
    # Products with no volume take a speck of room in the network, which every depot is given
    # besides.
    capacity = scenario.values("depots", "capacity")
    specks = demand[commodities.volume[commodities.product] == 0].sum()
    least = scenario.values("depots", "min_throughput") * (depots["forced"] | depots["free"])
    depots["max_open"] = kept_busy(depots, least, total * (1 + FEASIBILITY_TOLERANCE))
    network = Network(
        inbound=np.ascontiguousarray(inbound),
        outbound=outbound,
        supply=supply,
        capacity=np.minimum(capacity + specks, 2 * total),
        min_throughput=least,
        demand=demand,
        **depots,
        total_demand=total,
        needed_capacity=total * (1 - FEASIBILITY_TOLERANCE) if shortage_cost == np.inf else 0.0,
        shortage_cost=float(shortage_cost),
        max_route_cost=float(dearest) or 1.0,
    )
    problem = Problem(
        network=network,
        commodities=commodities,
        capacity=capacity,
        is_aggregation_exact=is_aggregation_exact,
        has_products=has_products,
        has_manufacturers=has_manufacturers,
        max_depots=scenario.setting("max_depots"),
        constant_cost=constant_cost,
        manufacturer_cost=manufacturer_cost,
        single_source=scenario.setting("single_source"),
        service_share=share,
        is_near=is_within(distance, scenario.setting("service_distance")) if share else None,
    )
    return problem, distance
