"""From a design and its flows to a plan's decisions."""

from dataclasses import dataclass

import numpy as np

from depotwise.engine.model.supply_chain.shipping import SHIPPING_LEGS
from depotwise.engine.plans import decisions
from depotwise.engine.plans.decisions import Decisions, Shortage, SiteInPeriod, Stock
from depotwise.engine.scenario.declarations import FACILITIES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.network.flows.solver import DesignFlows
from depotwise.engine.solvers.network.formulation.columns import NONE, SHORTAGE, STOCK
from depotwise.engine.solvers.network.formulation.facilities import EXISTING, NEW
from depotwise.engine.solvers.network.formulation.problem import Problem
from depotwise.maps.arrays import Flags, Floats, Ints, Texts


@dataclass(frozen=True)
class Solution:
    """A design with flows that keep to all rules."""

    problem: Problem
    design: Ints
    columns: Ints
    amounts: Floats
    cost: float

    @property
    def is_open(self) -> Flags:
        """By depot: whether it is open in any period."""
        chain = self.problem.chain
        return np.asarray(self.design[: chain.num_sites][chain.sites.is_depot].any(axis=1))


def solution_of(problem: Problem, flows: DesignFlows, is_kept: Flags | None = None) -> Solution:
    """The plan of these flows, with facilities closed while they are idle, if that costs no more.

    `is_kept` marks the facilities that are to stay as they are.
    """
    facilities = problem.facilities
    resources = problem.resources
    columns = flows.columns[~problem.is_artificial[flows.columns]]
    amounts = flows.amounts[~problem.is_artificial[flows.columns]]
    is_in_use = is_busy(problem, columns)
    design = flows.design.copy()
    has_idle_period = ((design > 0) & ~is_in_use).any(axis=1)
    may_close = has_idle_period if is_kept is None else has_idle_period & ~is_kept
    for facility in np.flatnonzero(may_close):
        is_needed = is_in_use[facility]
        if facilities.life[facility] == NEW:
            is_needed = np.logical_or.accumulate(is_needed)
        elif facilities.life[facility] == EXISTING:
            is_needed = np.logical_or.accumulate(is_needed[::-1])[::-1]
        trial = design.copy()
        trial[facility] *= is_needed
        if facilities.cost_of(trial) <= facilities.cost_of(design) and problem.allows(trial):
            design = trial

    resource = resources.of_column[columns]
    level = design[resources.facility[resource], resources.period[resource]]
    unit_cost = problem.columns.cost[columns]
    unit_cost += resources.unit_cost[resource, level] * problem.load[columns]
    cost = facilities.cost_of(design) + float(unit_cost @ amounts)
    return Solution(problem, design, columns, amounts, cost)


def is_busy(problem: Problem, columns: Ints) -> Flags:
    """Facilities by periods: whether these columns need it open."""
    resources = problem.resources
    coupling = problem.coupling
    has_flow = np.zeros(len(problem.columns.kind), bool)
    has_flow[columns] = True
    # A lane's use variable may be above zero while nothing is shipped on it.
    has_flow[problem.lane_uses] = False
    is_shipped = has_flow[problem.lanes.charged_shipments]
    has_flow[problem.lane_uses[problem.lanes.use_of_charged[is_shipped]]] = True
    senders = resources.of_column[has_flow]
    heads = coupling.head[has_flow]
    busy = np.append(senders[senders != NONE], coupling.node_resource[heads[heads != NONE]])
    is_needed = np.zeros(problem.facilities.cost.shape[:2], bool)
    is_needed[resources.facility[busy], resources.period[busy]] = True
    return is_needed


def describe(scenario: Scenario, solution: Solution) -> Decisions:
    """Name everything in a solution by its id."""
    chain = solution.problem.chain
    horizon = chain.horizon
    site_ids = np.concatenate([scenario.table(role).ids for role in FACILITIES])
    product_ids = scenario.products.ids if len(scenario.products) else np.array([""], object)

    used = solution.problem.columns.taking(solution.columns)
    in_order = np.lexsort((used.kind, used.stage))
    used = used.taking(in_order)
    amount = solution.amounts[in_order]
    origin = site_ids[used.origin]
    customer = np.append(scenario.table("customers").ids[chain.demand.customer], "")[used.order]
    target = np.where(used.order == NONE, site_ids[used.destination], customer)
    product = product_ids[used.product]
    period = horizon.periods[used.stage // chain.num_cases]
    case = horizon.cases[used.stage % chain.num_cases]

    moves = used.kind < len(SHIPPING_LEGS)
    modes = np.append(scenario.table("tariffs").column("mode"), "")
    flows = decisions.Flows(
        leg=np.array(SHIPPING_LEGS, object)[used.kind[moves]],
        source=origin[moves],
        target=target[moves],
        quantity=amount[moves],
        product=product[moves] if len(scenario.table("orders")) else None,
        period=period[moves] if len(scenario.periods) else None,
        case=case[moves] if len(scenario.table("cases")) else None,
        mode=modes[used.tariff[moves]] if len(scenario.table("tariffs")) else None,
    )
    short = used.kind == SHORTAGE
    kept = used.kind == STOCK
    shortages = (
        customer[short],
        product[short],
        amount[short].tolist(),
        period[short],
        case[short],
    )
    stock = (origin[kept], product[kept], period[kept], case[kept], amount[kept].tolist())

    levels = solution.design[: chain.num_sites]
    is_depot = chain.sites.is_depot
    is_ever_open = levels.any(axis=1)
    running = tuple(site_ids[is_ever_open & ~is_depot])
    return Decisions(
        open=tuple(site_ids[is_ever_open & is_depot]),
        flows=flows,
        open_manufacturers=running if chain.sites.num_manufacturers else None,
        shortages=tuple(map(Shortage, *shortages)),
        stock=tuple(map(Stock, *stock)),
        sites=tuple(
            SiteInPeriod(
                id=site_ids[site],
                kind="depot" if is_depot[site] else "manufacturer",
                period=horizon.periods[when],
                is_open=bool(level),
                size=chain.sites.sizes.name[site, level],
            )
            for when, site, level in _entries(levels)
        ),
    )


def _entries(levels: Ints) -> list[tuple[int, int, int]]:
    """The period, the site and the level of each entry, in order of time."""
    by_period = enumerate(levels.T.tolist())
    return [(period, site, level) for period, row in by_period for site, level in enumerate(row)]


def sizes_in(scenario: Scenario, made: Decisions) -> Texts:
    """Sites by periods: the name of each size in a plan, or None where it has no such open site."""
    periods = scenario.periods.ids if len(scenario.periods) else [""]
    size: dict[tuple[str, ...], str] = {
        (each.kind, each.id, each.period): each.size for each in made.sites if each.is_open
    }
    sites = [(role[:-1], site) for role in FACILITIES for site in scenario.table(role).ids]
    names = [size.get((*site, period)) for site in sites for period in periods]
    return np.array(names, object).reshape(len(sites), len(periods))
