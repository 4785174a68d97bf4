"""The greenfield problem as arrays, and a layout of new sites on it."""

from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.core.words import count as counted
from depotwise.engine.core.words import number
from depotwise.engine.model.feasibility import require_depot_counts
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.model.orders import Orders
from depotwise.engine.plans.decisions import Decisions, NewSite
from depotwise.engine.plans.networks import free_ids
from depotwise.engine.runs.pool import StopFlag, new_stop_flag
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.placing import names_near
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.solvers.uflp.problem import NOWHERE, Solution, decisions_of
from depotwise.engine.solvers.uflp.ranking import (
    by_cost,
    measured_blocks,
    rank_lanes,
    wanted_orders,
)
from depotwise.engine.solvers.uflp.reachability import customer_names
from depotwise.engine.solvers.weber.feasible_region import FeasibleRegion
from depotwise.engine.solvers.weber.weiszfeld import Demand, nearest_of
from depotwise.engine.travel.metric import separation
from depotwise.maps.arrays import Flags, Floats, Ints

# The search aims for max_distance itself, and a plan may pass it by this share: less than the audit
# allows.
LEEWAY = 3e-7


@dataclass(frozen=True)
class Field:
    scenario: Scenario
    orders: Orders
    demand: Demand
    terrain: FeasibleRegion
    # permitted points to start from: the customers', and the edge where it is nearest to the others
    spots: Floats
    forced: Flags
    supplier: Ints  # each order's best depot among those, or NOWHERE
    wanted: int  # new sites


class Layout(NamedTuple):
    sites: Floats
    owner: Ints  # each order's new site, or NOWHERE
    paid: Floats  # by order, with the penalty for being out of reach
    is_feasible: bool

    @property
    def cost(self) -> float:
        return float(self.paid.sum())


class Placement(NamedTuple):
    """A solution: its depots are the scenario's, and then one at each of the positions."""

    solution: Solution
    positions: Floats


def charges(demand: Demand, distance: Floats, which: Ints | slice = slice(None)) -> Floats:
    """The orders are the last axis."""
    return demand.weight[which] * distance + demand.penalty * np.maximum(distance - demand.reach, 0)


def lengths(demand: Demand, start: Floats, end: Floats) -> Floats:
    return separation(start, end, demand.is_geographic)


def distances(demand: Demand, sites: Floats, which: Ints) -> Floats:
    """Sites by orders."""
    return lengths(demand, sites[:, None], demand.points[which][None])


def layout_of(demand: Demand, sites: Floats, stop: StopFlag) -> Layout:
    """Its cost is infinite if it was stopped on the way."""
    owner, distance = nearest_of(demand.points, sites, demand.is_geographic, stop)
    paid = np.where(
        owner == NOWHERE, np.inf, charges(demand, np.where(owner == NOWHERE, 0, distance))
    )
    is_near = (owner != NOWHERE) & (distance <= demand.reach * (1 + LEEWAY))
    is_kept = (demand.otherwise <= paid) | (~is_near & (demand.otherwise < np.inf))
    paid = np.where(is_kept, demand.otherwise, paid)
    return Layout(
        sites,
        np.where(is_kept, NOWHERE, owner),
        paid,
        bool((is_kept | is_near).all() and paid.sum() < np.inf),
    )


class _Rules(NamedTuple):
    """All that a field takes from the scenario, but for the lanes of the depots that stay."""

    orders: Orders
    terrain: FeasibleRegion
    forced: Flags
    points: Floats  # of each order
    weight: Floats  # of each order: its cost for a unit of distance between points
    reach: float  # `max_distance`, as a distance between points
    wanted: int  # new sites


def _rules_of(scenario: Scenario) -> _Rules:
    orders = wanted_orders(scenario)
    terrain = FeasibleRegion(scenario)
    forced = scenario.values("depots", "status") == "open"
    points = terrain.points(scenario.positions("customers", orders.customer))
    products = orders.product if len(scenario.table("orders")) else None
    weight = orders.demand * Lanes(scenario).rate("outbound", products) * terrain.scale
    longest = scenario.setting("max_distance")
    reach = np.inf if longest is None else longest / terrain.scale
    wanted = scenario.setting("max_depots") - int(forced.sum())
    return _Rules(orders, terrain, forced, points, weight, reach, wanted)


def _fewest_new_sites(scenario: Scenario, forced: Flags) -> int:
    return (scenario.setting("min_depots") or 0) - int(forced.sum())


def read_field(scenario: Scenario) -> None:
    """The steps of `build_field` and `placement_of` that take data from the scenario."""
    scenario = as_studied(scenario, "greenfield")
    rules = _rules_of(scenario)
    _fewest_new_sites(scenario, rules.forced)
    if rules.forced.any():
        list(measured_blocks(scenario, rules.orders, rules.forced, by_cost(scenario)))


def build_field(scenario: Scenario, stop: StopFlag) -> Field | None:
    scenario = as_studied(scenario, "greenfield")
    orders, terrain, forced, points, weight, reach, wanted = _rules_of(scenario)
    require_depot_counts(scenario, forced, np.inf)
    otherwise, supplier = np.full(len(orders.demand), np.inf), np.full(len(orders.demand), NOWHERE)
    if forced.any():
        if (lanes := rank_lanes(scenario, orders, forced, by_cost(scenario), stop)) is None:
            return None
        best = lanes.start[is_served := lanes.end > lanes.start]
        otherwise[is_served], supplier[is_served] = lanes.cost[best], lanes.site[best]
    demand = Demand(
        points, weight, otherwise, terrain.is_geographic, reach, float(1e3 * weight.sum() or 1.0)
    )

    is_barred = ~terrain.permits(points)
    if terrain.has_zones and not len(terrain.edge) and is_barred.all() and wanted:
        raise InfeasibleError(
            "The zones leave no place for a new site. Enlarge an allowed zone, "
            "or shrink a forbidden one."
        )
    spots, away = points.copy(), np.zeros(len(points))
    if is_barred.any() and len(terrain.edge):
        nearest, away[is_barred] = nearest_of(
            points[is_barred], terrain.edge, terrain.is_geographic, new_stop_flag()
        )
        spots[is_barred] = terrain.edge[nearest]
    field = Field(scenario, orders, demand, terrain, spots, forced, supplier, wanted)
    _require_reach(field, away, stop)
    return field


def _require_reach(field: Field, away: Floats, stop: StopFlag) -> None:
    scenario, demand, customers = field.scenario, field.demand, field.orders.customer
    needy, most = np.flatnonzero(field.supplier == NOWHERE), scenario.setting("max_depots")
    if len(needy) and not field.wanted:
        names = customer_names(scenario, customers[needy])
        raise InfeasibleError(
            f"max_depots is {most}, which leaves no new site for {names}. Raise it.",
            customers=customers[needy],
        )
    if demand.reach == np.inf or not len(needy):
        return
    unit, limit = scenario.setting("distance_unit"), number(scenario.setting("max_distance"))
    for order in needy[away[needy] - field.terrain.edge_spacing > demand.reach]:
        name = customer_names(scenario, customers[[order]])
        length = number(away[order] * field.terrain.scale, 3)
        raise InfeasibleError(
            f"Customer {name} is about {length} {unit} from the nearest place that the "
            "zones permit, but "
            f"max_distance is {limit}. Raise it, or change the zones.",
            customers=customers[[order]],
        )
    apart, gap = [], np.full(len(needy), np.inf)
    order = int(np.argmax(distances(demand, demand.points[needy[:1]], needy)[0]))
    while gap[order] > 2 * demand.reach * (1 + LEEWAY) and not stop[0]:
        apart.append(needy[order])
        if len(apart) > field.wanted:
            raise InfeasibleError(
                f"max_depots is {most}, which allows {counted(field.wanted, 'new site')}, "
                "but no two of "
                f"{customer_names(scenario, customers[apart])} can share one within the "
                f"max_distance of {limit} "
                f"{unit}. Raise one of them.",
                customers=customers[apart],
            )
        gap = np.minimum(gap, distances(demand, demand.points[apart[-1:]], needy)[0])
        order = int(np.argmax(gap))


def placement_of(field: Field, layout: Layout) -> tuple[float, Placement]:
    """The busiest site comes first. Idle ones are left out, unless `min_depots` needs them."""
    demand, terrain, is_new = field.demand, field.terrain, layout.owner != NOWHERE
    owner = layout.owner[is_new]
    load = np.bincount(layout.owner[is_new], field.orders.demand[is_new], field.wanted)
    fewest = _fewest_new_sites(field.scenario, field.forced)
    kept = np.argsort(-load, kind="stable")[: max(fewest, np.count_nonzero(load))]
    positions = terrain.positions(layout.sites)
    # A site on a customer takes its very position, free of the rounding in the way there and back.
    is_on = (layout.sites[owner] == demand.points[is_new]).all(axis=1)
    exact = field.scenario.positions("customers", field.orders.customer[is_new][is_on])
    positions[owner[is_on]] = np.where(
        terrain.contains(exact)[:, None], exact, positions[owner[is_on]]
    )
    source, rank = field.supplier.copy(), np.zeros(field.wanted, int)
    rank[kept] = np.arange(len(kept))
    source[is_new] = len(field.forced) + rank[owner]
    length = lengths(demand, layout.sites[owner], demand.points[is_new])
    solution = Solution(np.append(field.forced, np.ones(len(kept), bool)), source, field.orders)
    cost = demand.otherwise[~is_new].sum() + demand.weight[is_new] @ length
    return float(cost), Placement(solution, positions[kept])


def describe(scenario: Scenario, placement: Placement) -> Decisions:
    positions = placement.positions
    taken = {each for role in SITES for each in scenario.table(role).ids if each.startswith("N")}
    ids = list(islice(free_ids(taken), len(positions)))
    names = names_near(positions) if scenario.is_geographic else [""] * len(ids)
    new = tuple(map(NewSite, ids, names, *positions.T.tolist()))
    return decisions_of(
        scenario,
        placement.solution,
        np.append(scenario.table("depots").ids, np.array(ids, object)),
        new,
    )
