"""The balancing problem as arrays.

Containers of each type go from the customers that return them to depots, between depots, and on to
the customers that need them. Only the depots' capacities, which limit the volume that enters, tie
the types together.

Each type has a node for each depot, and an *end* for each customer's returns and each one's needs.
Depots come first, type by type, then the ends, and last a root that takes or gives whatever no
depot does. Quantities are volumes, so that every type counts as 1 against a capacity.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.limits import require_memory
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.model.orders import orders_of
from depotwise.engine.model.sites import Depots, depots_of
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags, Floats, Ints

# Less than this share of a type's containers counts as none.
SLACK = 5e-12
BYTES_PER_LANE, BYTES_PER_TRANSFER = 60, 16


class Network(NamedTuple):
    """What the kernels see. Costs are by volume, and those into a depot include its handling."""

    amount: Floats  # by node: what it gives, or with a minus sign needs
    fallback: Floats  # by node: the cost of leaving that to the root; infinite if it may not
    # by node: the depot whose capacity is taken by what enters; or one past the last depot
    row: Ints
    first_end: Ints  # by type, and then the root
    # The lanes of a depot's node n: from `first_lane[2 * n]` those into it, from `first_lane[2 * n
    # + 1]` those out.
    first_lane: Ints
    lane_end: Ints
    lane_cost: Floats
    transfer: Floats  # a depot's node x the depot that it goes to; infinite where there is no lane
    capacity: Floats  # by depot, and then an infinite one
    dust: float  # a volume that is only rounding


class Ends(NamedTuple):
    """Rows of the customers and of `Scenario.products`, and containers returned, or with a minus
    sign needed.
    """

    customer: Ints
    product: Ints
    units: Floats


@dataclass(frozen=True)
class Problem(Depots):
    network: Network
    ends: Ends
    products: Ints  # of each type: only those that are returned or needed
    bulk: Floats  # of each type: the volume of a unit, or a stand-in where that is 0
    is_direct: bool  # No transfer is cheaper by way of a third depot.

    @cached_property
    def kind(self) -> Ints:
        """The type of each node but the root."""
        types = np.arange(len(self.bulk))
        return np.append(
            np.repeat(types, len(self.free)), np.repeat(types, np.diff(self.network.first_end))
        )

    @cached_property
    def turnover(self) -> Floats:
        """Of each type: the volume returned and the volume needed, together."""
        return np.bincount(self.kind, np.abs(self.network.amount[:-1]), len(self.bulk)).astype(
            float
        )

    @cached_property
    def needed(self) -> float:
        """The least capacity that any plan has."""
        network = self.network
        must = network.amount[:-1] * np.isinf(network.fallback[:-1])
        sides = [
            np.bincount(self.kind, np.maximum(sign * must, 0), len(self.bulk)) for sign in (1, -1)
        ]
        return float(np.maximum(*sides) @ self.is_bulky) * (1 - 4 * SLACK)

    @property
    def is_bulky(self) -> Flags:
        return self.network.row[np.arange(len(self.bulk)) * len(self.free)] == 0

    @property
    def relay(self) -> Floats:
        """Of each type: the most that a depot need take from other depots only to send it on."""
        return self.turnover * (not self.is_direct)

    @cached_property
    def usual_cost(self) -> Floats:
        """Of each type: about what a unit of volume costs, between its own lanes' mean and that of
        all. Never 0.
        """
        network, size = self.network, np.minimum(self.network.capacity[:-1], self.turnover.sum())
        rent = float(np.median(self.fixed_cost[size > 0] / size[size > 0])) if size.any() else 0.0
        edges = network.first_lane[:: 2 * len(size)]
        running = np.append(0, np.cumsum(network.lane_cost))
        own = np.diff(running[edges]) / np.maximum(np.diff(edges), 1) + 0.1 * rent
        mean = float(own.sum()) / max(len(own), 1)
        if not mean:
            return np.full(len(own), 0.3 * self.dearest_arc or 1.0)
        return np.sqrt(np.maximum(own, 1e-6 * mean) * mean)

    @cached_property
    def dearest_arc(self) -> float:
        costs = self.network.lane_cost, self.network.transfer, self.network.fallback
        return max(float(np.max(each, initial=0.0, where=np.isfinite(each))) for each in costs)

    @property
    def penalty(self) -> float:
        """For a unit that no depot takes or gives. It is enough unless capacity is very tight."""
        return 4 * max(self.dearest_arc, 10 * float(self.usual_cost.max(initial=0))) or 1.0

    @cached_property
    def dearest_plan(self) -> float:
        """More than the best flows through any set of depots cost, with those depots."""
        return (
            2
            * float(
                self.fixed_cost.sum()
                + (len(self.free) + 1) * self.dearest_arc * self.turnover.sum()
            )
            or 1.0
        )


def shortfall_of(problem: Problem) -> Problem:
    """Its twin, whose only cost is the volume that must be moved and is not.

    There is a plan if that can be 0.
    """
    network = problem.network
    free_of_charge = network._replace(
        lane_cost=np.zeros_like(network.lane_cost),
        transfer=np.where(np.isinf(network.transfer), np.inf, 0.0),
        fallback=np.where(network.amount == 0, np.inf, np.isinf(network.fallback)),
    )
    return replace(problem, network=free_of_charge, fixed_cost=np.zeros_like(problem.fixed_cost))


def ends_of(scenario: Scenario) -> Ends:
    """By product, its returns and then its needs."""
    returned, needed = orders_of(scenario, "supply"), orders_of(scenario)
    customer, product = np.tile(needed.customer, 2), np.tile(needed.product, 2)
    units = np.append(returned.demand, -needed.demand)
    order = np.flatnonzero(units)[np.argsort(product[units != 0], kind="stable")]
    return Ends(customer[order], product[order], units[order])


def build_problem(scenario: Scenario, stop: StopFlag) -> Problem | None:
    ends, lanes, depots = ends_of(scenario), Lanes(scenario), len(scenario.table("depots"))
    products, firsts, kind = np.unique(ends.product, return_index=True, return_inverse=True)
    purpose = f"Planning {depots:,} depots for {len(products):,} types and {len(kind):,} orders"
    needed = depots * (
        BYTES_PER_LANE * len(kind) + BYTES_PER_TRANSFER * depots * (len(products) + 4)
    )
    require_memory(needed, purpose, "Use fewer depots, or group customers or types.")

    volume = np.nan_to_num(scenario.products.column("volume"), nan=1)[products]
    bulk = np.where(volume > 0, volume, volume.max(initial=0) or 1.0)
    status = scenario.values("depots", "status")
    first_end = len(products) * depots + np.append(firsts, len(kind))
    transfer = np.empty((len(products), depots, depots))
    counts = np.zeros((len(products), depots, 2), int)
    lane_end, lane_cost = [np.zeros(0, np.int32)], [np.zeros(0)]
    for place, product in enumerate(products.tolist()):
        if stop[0]:
            return None
        customers, gives = ends.customer[kind == place], int((ends.units[kind == place] > 0).sum())
        inward = lanes.unit_costs("return", product, customers[:gives]).unit_cost.T
        outward = lanes.unit_costs("outbound", product, customers[gives:]).unit_cost
        cost = np.hstack([inward, outward])
        has_lane = np.isfinite(cost) & (status != "closed")[:, None]
        counts[place] = np.column_stack(
            [has_lane[:, :gives].sum(axis=1), has_lane[:, gives:].sum(axis=1)]
        )
        lane_end.append((first_end[place] + np.nonzero(has_lane)[1]).astype(np.int32))
        lane_cost.append(cost[has_lane] / bulk[place])
        transfer[place] = lanes.unit_costs("transfer", product).unit_cost / bulk[place]
    transfer[:, range(depots), range(depots)] = transfer[:, status == "closed"] = np.inf
    transfer[:, :, status == "closed"] = np.inf

    surplus, shortage = (scenario.setting(name) for name in ("surplus_cost", "shortage_cost"))
    fallback = np.where(
        ends.units > 0, *(np.inf if each is None else each for each in (surplus, shortage))
    )
    amount, before = ends.units * bulk[kind], len(products) * depots
    turnover = np.bincount(kind, np.abs(amount))
    row = np.where(volume[:, None] > 0, np.arange(depots), depots).ravel()
    network = Network(
        amount=np.concatenate([np.zeros(before), amount, [0.0]]),
        fallback=np.concatenate([np.full(before, np.inf), fallback / bulk[kind], [np.inf]]),
        row=np.append(row, np.full(len(kind) + 1, depots)).astype(np.int32),
        first_end=first_end,
        first_lane=np.append(0, np.cumsum(counts)),
        lane_end=np.concatenate(lane_end),
        lane_cost=np.concatenate(lane_cost),
        transfer=transfer.reshape(-1, depots),
        capacity=np.append(scenario.values("depots", "capacity"), np.inf),
        dust=1e-14 * float(turnover.min(initial=np.inf)) if len(turnover) else 0.0,
    )
    return Problem(
        network=network,
        ends=ends,
        products=products,
        bulk=bulk,
        **depots_of(scenario),
        is_direct=not len(lanes.listed["depots", "depots"].rows),
    )
