"""Reasons why a supply chain has no plan that show without a search."""

import numpy as np

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.core.words import count, number
from depotwise.engine.model.feasibility import (
    Need,
    capacity_shortfall,
    first_few,
    no_choice_within,
    outside_tariffs,
    require_depot_counts,
    short_by,
    too_far,
    too_large_for_one_depot,
    too_little_in_reach,
)
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.model.supply_chain.shipping import unlisted_lanes
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import LONGEST_TRIP
from depotwise.engine.solvers.network.formulation.columns import NONE
from depotwise.engine.solvers.network.formulation.design_rows import COVER_TOLERANCE, Cover
from depotwise.engine.solvers.network.formulation.problem import Problem
from depotwise.engine.travel.reach import breaks
from depotwise.maps.arrays import Flags, Floats, Ints

# Of the sets of depots that reach some customer, so many of the smallest are tested as bottlenecks.
MOST_SETS_TESTED = 100


def no_plan_exists(problem: Problem) -> InfeasibleError:
    """The error of a search that has ruled out every plan. It lists the rules that are in force."""
    sites = problem.chain.sites
    depots, *groups = sites.groups
    is_delivered_from_afar = problem.columns.is_far & (problem.columns.origin != NONE)
    is_in_force = {
        "single_source": problem.single_source,
        "min_throughput": sites.min_throughput.any(),
        "service_share": is_delivered_from_afar.any(),
        "max_co2": problem.coupling.co2_row != NONE,
        f"min_depots ({number(depots.fewest)})": depots.fewest > 0,
        f"max_depots ({number(depots.most)})": depots.most < depots.members.sum(),
        "the limits of the groups": bool(groups),
        "the outages": sites.is_out.any(),
        "the capacities": True,
        "the supplies": sites.num_manufacturers > 0,
        "the lanes that are allowed": True,
    }
    limits = [rule for rule, applies in is_in_force.items() if applies]
    return InfeasibleError(no_choice_within(limits, "sites"))


def require_feasible(scenario: Scenario, problem: Problem) -> None:
    """Raise InfeasibleError, with the reason, if the problem plainly has no plan."""
    state = problem.chain.sites.state[problem.chain.sites.is_depot]
    require_depot_counts(scenario, state == OPEN, int((state != CLOSED).sum()))
    _require_reachable_orders(scenario, problem)
    _require_minimums(scenario, problem)
    if np.isfinite(_volume_capacities(problem)).any():
        for stage in range(problem.chain.num_stages):
            _require_capacity_in_reach(scenario, problem, stage)
    for cover in problem.covers:
        _require_cover(scenario, problem, cover)
    for cover in problem.covers:
        _require_cover_by_max_depots(scenario, problem, cover)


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
    missing = demand.quantity[~is_served].sum()
    cause, nearest = _why_no_delivery(scenario, problem, first)
    if cause:
        mention = scenario.table("customers").mention
        reason = f"Customer {mention(customers[0])} {cause}"
        if len(customers) > 1:
            reason += f" Also out of reach: {first_few(mention, customers[1:])}."
        raise InfeasibleError(
            reason, missing, customers=demand.customer[~is_served], depots=nearest
        )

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
        missing,
        customers=demand.customer[~is_served],
    )


def _why_no_delivery(scenario: Scenario, problem: Problem, order: int) -> tuple[str, list[int]]:
    """Words that follow a customer's name, if the tariffs or `LONGEST_TRIP` leave it no lane.

    With them comes the depot that they name, if any.
    """
    chain = problem.chain
    sites = chain.sites
    customer = chain.demand.customer[order]
    product = chain.demand.product[order] if len(scenario.products) else None
    has_delivery = problem.order_starts[order + 1] - problem.order_starts[order] > 1
    if has_delivery or not scenario.table("lanes").is_blank("period").all():
        return "", []

    may_ship = (sites.state != CLOSED) & ~sites.is_out[chain.demand.case[order]]
    leg = "outbound" if sites.is_depot.any() else "direct"
    lanes = Lanes(scenario)
    unlisted = unlisted_lanes(scenario, sites, leg)
    terms = lanes.terms(leg, product, np.array([customer]), unlisted)
    usable = may_ship[sites.is_depot if leg == "outbound" else ~sites.is_depot]
    usable &= ~np.isinf(terms.listed_cost[:, 0])
    is_too_far = breaks(LONGEST_TRIP.limits(scenario), terms)[usable, 0].all()
    if leg == "outbound" and is_too_far and (far := too_far(scenario, terms, usable)):
        return f"{far.text} Raise it, or add a nearer depot.", [far.depot]
    return outside_tariffs(scenario, leg, customer, product, usable), []


def _require_minimums(scenario: Scenario, problem: Problem) -> None:
    sites = problem.chain.sites
    has_level = np.asarray(problem.facilities.is_allowed.any(axis=2))
    for site in np.flatnonzero(~has_level.all(axis=1)).tolist():
        role = "depots" if sites.is_depot[site] else "manufacturers"
        row = site - sites.first_of(role)
        raise InfeasibleError(
            f"{role.removesuffix('s').capitalize()} {scenario.table(role).mention(row)} must be "
            f"open, but it cannot ship its min_throughput, {number(sites.min_throughput[site])}. "
            "Lower that, or make it a candidate.",
            0.0,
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


def _require_cover_by_max_depots(scenario: Scenario, problem: Problem, cover: Cover) -> None:
    """As many depots as `max_depots` allows must be enough for a cover."""
    if not cover.tier or cover.product != NONE:
        return
    sites = problem.chain.sites
    capacity = cover.capacity[: problem.chain.num_sites].max(axis=1)[sites.is_depot]
    state = sites.state[sites.is_depot]
    when = _when(problem, cover.stage).replace("{", "{{").replace("}", "}}")
    need = Need(cover.needed, cover.needed * (1 - COVER_TOLERANCE), "demand is {}" + when)
    remedy = "Raise capacity, add depots, or set shortage_cost."
    shortfall = capacity_shortfall(
        scenario, capacity, state == OPEN, state == UNDECIDED, need, remedy
    )
    if shortfall is not None:
        raise shortfall


def _volume_capacities(problem: Problem) -> Floats:
    """By site, at its largest size. A manufacturer's supply is in units, and is left out."""
    sites = problem.chain.sites
    return np.where(sites.is_depot, sites.sizes.capacity.max(axis=1), np.inf)


def _require_capacity_in_reach(scenario: Scenario, problem: Problem, stage: int) -> None:
    """The depots that reach a customer must hold what it needs, and what its neighbours need."""
    chain = problem.chain
    demand = chain.demand
    columns = problem.columns
    orders = np.flatnonzero((chain.order_stage == stage) & np.isinf(demand.shortage_cost))
    if not len(orders):
        return
    customers, place = np.unique(demand.customer[orders], return_inverse=True)
    volume = demand.quantity[orders] * chain.volume[demand.product[orders]]
    needed = np.bincount(place, volume).astype(float)

    place_of_order = np.full(len(demand.quantity) + 1, NONE)  # The last entry serves NONE.
    place_of_order[orders] = place
    of_stage = slice(problem.order_starts[orders[0]], problem.order_starts[orders[-1] + 1])
    receiver = place_of_order[columns.order[of_stage]]
    origin = columns.origin[of_stage]
    is_delivery = (receiver != NONE) & (origin != NONE)
    reaches = np.zeros((len(customers), chain.num_sites), bool)
    reaches[receiver[is_delivery], origin[is_delivery]] = True

    if problem.single_source:
        _require_large_enough_depots(scenario, problem, stage, customers, needed, reaches)
    _require_no_bottleneck(scenario, problem, stage, customers, needed, reaches)


def _require_large_enough_depots(
    scenario: Scenario,
    problem: Problem,
    stage: int,
    customers: Ints,
    needed: Floats,
    reaches: Flags,
) -> None:
    """With single sourcing, each customer needs a site that can hold all its orders."""
    capacity = np.where(reaches, _volume_capacities(problem), 0.0)
    largest = capacity.max(axis=1)
    is_too_large = largest < needed * (1 - COVER_TOLERANCE)
    if is_too_large.any():
        first = np.argmax(is_too_large)
        raise InfeasibleError(
            f"Customer {scenario.table('customers').mention(customers[first])} "
            f"{too_large_for_one_depot(needed[first], largest[first], _when(problem, stage))}",
            needed[first] - largest[first],
            customers=customers[is_too_large],
            depots=[capacity[first].argmax() - problem.chain.sites.first_of("depots")],
        )


def _require_no_bottleneck(
    scenario: Scenario,
    problem: Problem,
    stage: int,
    customers: Ints,
    needed: Floats,
    reaches: Flags,
) -> None:
    """Hall's condition, for some sets of depots: they must hold all that no other site reaches."""
    sites = problem.chain.sites
    in_reach = np.where(reaches, _volume_capacities(problem), 0.0).sum(axis=1)
    smallest = np.unique(in_reach, return_index=True)[1][:MOST_SETS_TESTED]
    for customer in smallest[in_reach[smallest] < needed.sum()]:
        if reaches[customer, sites.delivers & (sites.state != CLOSED)].all():
            continue  # Then the covers say it more plainly.
        is_confined = ~reaches[:, ~reaches[customer]].any(axis=1)
        demand = needed[is_confined].sum()
        capacity = in_reach[customer]
        if capacity >= demand * (1 - COVER_TOLERANCE):
            continue
        depots = np.flatnonzero(reaches[customer, sites.is_depot])
        names = first_few(scenario.table("customers").mention, customers[is_confined])
        shortfall = short_by(scenario, demand - capacity, sites.state[sites.is_depot] != CLOSED)
        reason = too_little_in_reach(
            scenario, demand, names + _when(problem, stage), depots, number(capacity), shortfall
        )
        raise InfeasibleError(
            reason, demand - capacity, customers=customers[is_confined], depots=depots
        )
