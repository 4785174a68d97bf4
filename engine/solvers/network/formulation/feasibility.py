"""Reasons why a supply chain has no plan that show without a search."""

import numpy as np

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.core.words import count, number
from depotwise.engine.model.feasibility import Need, first_few, require_depot_counts
from depotwise.engine.model.sites import CLOSED, OPEN
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import LONGEST_TRIP
from depotwise.engine.solvers.network.formulation.columns import NONE
from depotwise.engine.solvers.network.formulation.design_rows import COVER_TOLERANCE, Cover
from depotwise.engine.solvers.network.formulation.problem import Problem
from depotwise.maps.arrays import Flags


def no_plan_exists() -> InfeasibleError:
    """The error of a search that has ruled out every plan."""
    return InfeasibleError("No plan keeps all the capacities, limits and rules together.")


def require_feasible(scenario: Scenario, problem: Problem) -> None:
    """Raise InfeasibleError, with the reason, if the problem plainly has no plan."""
    state = problem.chain.sites.state[problem.chain.sites.is_depot]
    require_depot_counts(scenario, state == OPEN, int((state != CLOSED).sum()))
    _require_reachable_orders(scenario, problem)
    _require_minimums(scenario, problem)
    for cover in problem.covers:
        _require_cover(scenario, problem, cover)


def _when(problem: Problem, stage: int) -> str:
    """Words that name a stage, if there are periods or cases."""
    period, case = divmod(stage, problem.chain.num_cases)
    names = {
        "period": problem.chain.horizon.periods[period],
        "case": problem.chain.horizon.cases[case],
    }
    named = " and ".join(f"{noun} {name}" for noun, name in names.items() if name)
    return f" in {named}" if named else ""


def _can_flow(problem: Problem) -> Flags:
    """By column: whether a chain of lanes brings its origin all that it needs."""
    coupling = problem.coupling
    column = coupling.column_of_entries()
    num_nodes = len(coupling.node_resource)
    is_drawn = (coupling.rows < num_nodes) & (coupling.coefficients < 0)
    column = column[is_drawn]
    node = coupling.rows[is_drawn]
    is_supplied = np.isinf(coupling.lower[:num_nodes])
    while True:
        can_flow = np.ones(len(coupling.head), bool)
        can_flow[column[~is_supplied[node]]] = False
        reached = coupling.head[can_flow & (coupling.head != NONE)]
        if is_supplied[reached].all():
            return can_flow
        is_supplied[reached] = True


def _require_reachable_orders(scenario: Scenario, problem: Problem) -> None:
    demand = problem.chain.demand
    order = problem.columns.order
    is_served = np.zeros(len(demand.quantity), bool)
    is_served[order[_can_flow(problem) & ~problem.is_artificial & (order != NONE)]] = True
    if is_served.all():
        return
    first = int(np.argmin(is_served))
    stage = problem.chain.order_stage[first]
    is_alike = (demand.product == demand.product[first]) & (problem.chain.order_stage == stage)
    customers = demand.customer[~is_served & is_alike]
    goods = "goods"
    if len(scenario.table("orders")):
        goods = scenario.products.mention(demand.product[first])
    limits = LONGEST_TRIP.limits(scenario)
    within = "".join(f", with {limit.setting} at {number(limit.value)}" for limit in limits)
    raise InfeasibleError(
        f"No chain of lanes brings {goods} to {count(len(customers), 'customer')}"
        f"{_when(problem, stage)}{within}: "
        f"{first_few(scenario.table('customers').mention, customers)}. "
        "Add lanes or sites that can supply them, or set a shortage_cost.",
        demand.quantity[~is_served].sum(),
        customers=demand.customer[~is_served],
    )


def _require_minimums(scenario: Scenario, problem: Problem) -> None:
    sites = problem.chain.sites
    for site in np.flatnonzero(~problem.facilities.is_allowed.any(axis=2).all(axis=1)):
        role = "depots" if sites.is_depot[site] else "manufacturers"
        row = site - sites.first_of(role)
        raise InfeasibleError(
            f"{role.removesuffix('s').capitalize()} {scenario.table(role).mention(row)} must be "
            f"open, but it cannot ship its min_throughput, {number(sites.min_throughput[site])}. "
            "Lower that, or make it a candidate.",
            **{role: [row]},
        )


def _require_cover(scenario: Scenario, problem: Problem, cover: Cover) -> None:
    sites = problem.chain.sites
    held = float(cover.capacity.max(axis=1).sum())
    need = Need(cover.needed, cover.needed * (1 - COVER_TOLERANCE))
    if held >= need.least:
        return
    role = "depots" if cover.tier else "manufacturers"
    echelon = f"The {role}"
    if cover.tier and sites.tier.max() > 1:
        echelon += (
            f" of tier {number(np.unique(scenario.values('depots', 'tier'))[cover.tier - 1])}"
        )
    if cover.product != NONE:
        need = need._replace(wording="{} is needed")
        echelon = f"Of {scenario.products.mention(cover.product)}, t{echelon[1:]}"
    raise InfeasibleError(
        f"{echelon} can ship {need.against(held)}{_when(problem, cover.stage)}. "
        "Raise their capacities, add sites, or set a shortage_cost.",
        cover.needed - held,
        **{role: np.flatnonzero(sites.tier == cover.tier) - sites.first_of(role)},
    )
