"""The uncertain problem as arrays.

Goods go from manufacturers through depots to customers, at the least sum of fixed costs, route
costs, and T x s (ln s - 1) over the flows s of all routes. The *temperature* T is 1 / beta.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.limits import require_memory
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.model.routes import route_costs
from depotwise.engine.model.sites import Depots, depots_of, kept_busy, supplies
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags, Floats, Ints

# Less than this share of all demand counts as none.
SLACK = 5e-12
# A temperature below this share of the usual cost is lost in rounding, and is raised to it.
COLDEST = 1e-12
# Where the usual cost is over this many times that of the cheapest routes, no plan is likely to pay
# it.
# The least temperature then falls, but to no less than the second figure's share of what it was.
USUAL_MARKUP = 30
LEAST_SHARE = 1e-3
BYTES_PER_LANE, BYTES_PER_PLANNED_ROUTE = 80, 80


class Network(NamedTuple):
    """What the kernels see. A cost is infinite where there is no way. *Sites* are the
    manufacturers, then the depots.

    Where a route costs the sum of its two lanes, the last axis of `onward` has length 1. Where
    routes have costs of their own, that axis is by manufacturer, and `inbound` is 0.
    """

    inbound: Floats  # depots x manufacturers, with production and handling
    onward: Floats  # depots x customers x 1 or manufacturers
    demand: Floats
    lower: Floats  # by site: the least that it must carry if it is open
    upper: Floats
    temperature: float


@dataclass(frozen=True)
class Problem(Depots):
    network: Network
    plants: Ints  # rows of those that can supply
    customers: Ints  # rows of those that need something
    direct: Floats  # depots x customers: the cheapest route
    usual_cost: float  # about how much routes differ
    dearest_route: float

    @cached_property
    def total(self) -> float:
        return float(self.network.demand.sum())

    @cached_property
    def size(self) -> Floats:
        return np.minimum(
            self.network.upper[len(self.plants) :], np.isfinite(self.direct) @ self.network.demand
        )

    @property
    def least(self) -> Floats:
        return self.network.lower[len(self.plants) :]

    @property
    def needed(self) -> float:
        return self.total * (1 - SLACK)

    @cached_property
    def entropy(self) -> float:
        """The uncertainty term if each customer had one route. More routes lower it."""
        demand = self.network.demand
        return self.network.temperature * float(demand @ (np.log(demand) - 1))

    @cached_property
    def penalty(self) -> float:
        """For a unit that no route carries, or that a depot lacks.

        It is enough unless capacity is very tight.
        """
        return 8 * self.dearest_route + 300 * self.network.temperature

    @cached_property
    def cost_range(self) -> tuple[float, float]:
        """Less than any plan costs, and more."""
        spreading = self.network.temperature * self.total * math.log(1 + self.network.inbound.size)
        most = float(self.fixed_cost.sum()) + self.dearest_route * self.total
        return self.entropy - spreading, self.entropy + 2 * most + spreading + 1e-6 * abs(
            self.entropy
        ) or 1.0


class Costs(NamedTuple):
    """As in a `Network`, but for all rows of the tables, and the distance of each outbound lane."""

    inbound: Floats
    onward: Floats
    distance: Floats


def costs_of(scenario: Scenario) -> Costs:
    """By the routes table if there is one, and else by the two lanes of each route."""
    if len(scenario.table("routes")):
        onward, distance = route_costs(scenario)
        return Costs(np.zeros_like(onward[:, 0]), onward, distance)
    lanes = Lanes(scenario)
    outbound, distance = lanes.unit_costs("outbound")
    return Costs(lanes.unit_costs("inbound").unit_cost.T, outbound[..., None], distance)


def _coldest(direct: Floats, demand: Floats, usual_cost: float) -> float:
    """The least temperature. Raising one to it must not change the cost of a plan
    beyond rounding.
    """
    cheapest = np.nan_to_num(direct.min(axis=0, initial=np.inf), posinf=0)
    likely_cost = USUAL_MARKUP * float(cheapest @ demand) / (float(demand.sum()) or 1.0)
    return COLDEST * min(usual_cost, max(likely_cost, LEAST_SHARE * usual_cost))


def build_problem(scenario: Scenario) -> Problem:
    sizes = [len(scenario.table(role)) for role in ("manufacturers", "depots", "customers")]
    lanes = (
        sizes[1] * sizes[2] * (sizes[0] if len(scenario.table("routes")) else 1)
        + (sizes[0] + sizes[1]) ** 2
    )
    purpose = "Planning {:,} manufacturers, {:,} depots and {:,} customers".format(*sizes)
    require_memory(BYTES_PER_LANE * lanes, purpose, "Use fewer depots, or group customers.")
    supply = supplies(scenario)
    demand = scenario.values("customers", "demand")
    costs = costs_of(scenario)
    plants = np.flatnonzero(supply)
    customers = np.flatnonzero(demand)
    capacity = scenario.values("depots", "capacity")
    inbound, onward = costs.inbound[:, plants], costs.onward[:, customers]
    onward = onward[..., plants] if onward.shape[2] > 1 and len(plants) else onward[..., :1]
    landed = inbound.min(axis=1, initial=np.inf)
    is_dead: Flags = np.isinf(landed) | (capacity == 0)
    inbound[is_dead], onward[is_dead] = 0, np.inf
    direct, total = landed[:, None] + onward.min(axis=2), float(demand.sum())
    known = direct[np.isfinite(direct)]
    usual = float(np.median(known) or known.mean()) if len(known) else 0.0
    least = scenario.values("depots", "min_throughput")
    depots = depots_of(
        scenario,
        least <= np.minimum(capacity, np.isfinite(direct) @ demand[customers]) * (1 + SLACK),
    )
    depots["max_open"] = kept_busy(depots, least, total * (1 + SLACK))
    network = Network(
        inbound=np.ascontiguousarray(inbound),
        onward=np.ascontiguousarray(onward),
        demand=demand[customers],
        lower=np.append(np.zeros(len(plants)), least),
        upper=np.minimum(np.append(supply[plants], capacity), 2 * total),
        temperature=max(1 / scenario.setting("beta"), _coldest(direct, demand[customers], usual)),
    )
    dearest = sum(
        float(np.max(each, initial=0.0, where=np.isfinite(each))) for each in (inbound, onward)
    )
    return Problem(
        **depots,
        network=network,
        plants=plants,
        customers=customers,
        direct=direct,
        usual_cost=usual,
        dearest_route=dearest,
    )
