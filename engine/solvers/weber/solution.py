"""The way back from a layout to a plan's decisions."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import Decisions, NewSite
from depotwise.engine.plans.networks import free_ids
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.placing import names_near
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.uflp.problem import NOWHERE, Solution, decisions_of
from depotwise.engine.solvers.weber.allocation import Layout
from depotwise.engine.solvers.weber.problem import WeberProblem
from depotwise.engine.travel.metric import separation
from depotwise.maps.arrays import Floats


class Placement(NamedTuple):
    """A solution whose depots are the scenario's, followed by a new one at each position."""

    solution: Solution
    positions: Floats


def placement_of(problem: WeberProblem, layout: Layout) -> tuple[float, Placement]:
    """A layout's cost without penalties, and its placement.

    The busiest site comes first. Idle sites are left out, unless `min_depots` needs them.
    """
    demand = problem.demand
    orders = np.flatnonzero(layout.assignment != NOWHERE)  # those that new sites serve
    site = layout.assignment[orders]
    distance = separation(layout.sites[site], demand.points[orders], demand.is_geographic)
    cost = np.delete(demand.open_depot_cost, orders).sum() + demand.weight[orders] @ distance

    # A site on a customer takes that customer's position, free of the rounding in a conversion.
    positions = problem.region.metric.positions(layout.sites)
    is_at_site = (layout.sites[site] == demand.points[orders]).all(axis=1)
    exact = problem.scenario.positions("customers", problem.orders.customer[orders[is_at_site]])
    is_feasible = problem.region.contains(exact)
    positions[site[is_at_site][is_feasible]] = exact[is_feasible]

    load = np.bincount(site, problem.orders.demand[orders], problem.num_sites)
    ranking = np.argsort(-load, kind="stable")
    kept = ranking[: max(problem.min_sites, np.count_nonzero(load))]
    depot = problem.open_depot.copy()
    rank_of_site = np.argsort(ranking)
    depot[orders] = len(problem.is_open) + rank_of_site[site]  # New sites follow the depots.
    is_open = np.append(problem.is_open, np.ones(len(kept), bool))
    return float(cost), Placement(Solution(is_open, depot, problem.orders), positions[kept])


def describe(scenario: Scenario, placement: Placement) -> Decisions:
    """The decisions."""
    new_sites = named_sites(scenario, placement.positions)
    ids = np.array([site.id for site in new_sites], object)
    depot_ids = np.append(scenario.table("depots").ids, ids)
    return decisions_of(scenario, placement.solution, depot_ids, new_sites)


def named_sites(scenario: Scenario, positions: Floats) -> tuple[NewSite, ...]:
    """New sites get unused ids, and on the globe the names of nearby places."""
    taken = {each for role in SITES for each in scenario.table(role).ids if each.startswith("N")}
    ids = list(islice(free_ids(taken), len(positions)))
    names = names_near(positions) if scenario.is_geographic else [""] * len(ids)
    return tuple(map(NewSite, ids, names, *positions.T.tolist()))
