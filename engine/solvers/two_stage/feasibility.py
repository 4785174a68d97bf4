"""Reasons for there being no plan that show without a search."""

import numpy as np

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.core.words import count, listing, number
from depotwise.engine.model.feasibility import (
    Need,
    capacity_shortfall,
    first_few,
    largest_allowed,
    require_depot_counts,
    require_throughputs,
    require_totals,
    short_by,
    supply_shortfall,
    too_far,
)
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.two_stage.flows.greedy import greedy_solution, prepare_greedy
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import cold_start, optimal_flow
from depotwise.engine.solvers.two_stage.problem import FEASIBILITY_TOLERANCE, Problem
from depotwise.engine.solvers.two_stage.solution import solution_of
from depotwise.maps.arrays import Flags, Floats, Ints


def require_feasible(
    scenario: Scenario, problem: Problem, distance: Floats, stop: StopFlag
) -> None:
    """Raise InfeasibleError with the plainest reason, if there is one."""
    reasons = _Reasons(scenario, problem)
    require_depot_counts(scenario, problem.network.forced, reasons.usable.sum())
    reasons.throughputs()
    if problem.network.needed_capacity:
        reasons.reach(distance)
        reasons.totals()
        reasons.one_source()
        reasons.bottleneck(stop)
    reasons.service()


class _Reasons:
    def __init__(self, scenario: Scenario, problem: Problem) -> None:
        self.scenario, self.problem, self.network = scenario, problem, problem.network
        self.usable = self.network.forced | self.network.free

    def names(self, role: str, chosen: Flags) -> str:
        return first_few(
            self.order if role == "customers" else self.scenario.table(role).mention,
            np.flatnonzero(chosen),
        )

    def order(self, order: int) -> str:
        """A customer, with the product if there are several."""
        commodities = self.problem.commodities
        name = self.scenario.table("customers").mention(commodities.customer[order])
        return name + (
            f" for {self.scenario.products.mention(commodities.product[order])}"
            if self.problem.has_products
            else ""
        )

    def customers(self, orders: Flags) -> Ints:
        return self.problem.commodities.customer[orders]

    def throughputs(self) -> None:
        network, capacity = self.network, self.scenario.values("depots", "capacity")
        least = network.min_throughput * network.forced
        counts = (network.min_open, network.max_open)
        require_throughputs(
            self.scenario,
            least,
            capacity,
            network.total_demand * (1 + FEASIBILITY_TOLERANCE),
            counts,
            "its capacity",
        )

    def service(self) -> None:
        problem, demand = self.problem, self.problem.commodities.demand
        if problem.is_near is None:
            return
        is_near = (problem.is_near & np.isfinite(problem.commodities.outbound))[self.usable].any(
            axis=0
        )
        if demand[is_near].sum() < problem.service_share * demand.sum() * (
            1 - FEASIBILITY_TOLERANCE
        ):
            limit = (
                f"{number(self.scenario.setting('service_distance'))} "
                f"{self.scenario.setting('distance_unit')}"
            )
            raise InfeasibleError(
                f"service_share is {number(problem.service_share)}, but only "
                f"{number(demand[is_near].sum() / demand.sum(), 4)} of demand lies within {limit} "
                "of a depot that may "
                f"open. Too far: {self.names('customers', ~is_near & (demand > 0))}. "
                "Lower it, or raise service_distance.",
                customers=self.customers(~is_near & (demand > 0)),
            )

    def reach(self, distance: Floats) -> None:
        network = self.network
        stranded = (network.demand > 0) & ~np.isfinite(network.outbound)[self.usable].any(axis=0)
        if not stranded.any():
            return
        order, customers, nearest = int(np.argmax(stranded)), self.customers(stranded), list[int]()
        name, stranded[order] = self.order(order), False
        lengths = np.where(self.usable & ~np.isnan(distance[:, order]), distance[:, order], np.inf)
        if np.isfinite(self.problem.commodities.outbound[self.usable, order]).any():
            said = (
                f"No manufacturer can supply a depot that reaches customer {name}. "
                "Add an inbound lane."
            )
        elif np.isinf(lengths).all():
            said = (
                f"Customer {name} has no lane from a depot that may open. Add one, "
                "or set shortage_cost."
            )
        else:
            nearest = [int(np.argmin(lengths))]
            said = (
                f"Customer {name} {too_far(self.scenario, lengths.min(), nearest[0])} Raise it, "
                "or add a nearer depot."
            )
        others = (
            f" Also out of reach: {self.names('customers', stranded)}." if stranded.any() else ""
        )
        raise InfeasibleError(said + others, customers=customers, depots=nearest)

    def totals(self) -> None:
        network, units = self.network, self.problem.commodities.demand.sum()
        remedy = "Raise supply, or set shortage_cost."
        of_supply = supply_shortfall(
            self.problem.commodities.supply,
            Need(units, units * (1 - FEASIBILITY_TOLERANCE)),
            remedy,
        )
        need = Need(
            network.total_demand,
            network.needed_capacity,
            "demand is {}" + " by volume" * self.problem.has_products,
        )
        remedy = "Raise capacity, add depots, or set shortage_cost."
        of_capacity = capacity_shortfall(
            self.scenario, network.capacity, network.forced, network.free, need, remedy
        )
        require_totals(of_supply, of_capacity)

    def one_source(self) -> None:
        if not self.problem.single_source:
            return
        network = self.network
        customers, firsts = np.unique(self.problem.commodities.customer, return_index=True)
        reaches = np.logical_and.reduceat(
            np.isfinite(network.outbound) | (network.demand == 0), firsts, axis=1
        )
        room = reaches * (network.capacity * self.usable)[:, None]
        largest, needs = room.max(axis=0), np.add.reduceat(network.demand, firsts)
        if len(places := np.flatnonzero(needs > largest * (1 + FEASIBILITY_TOLERANCE))):
            place, orders = places[0], " with all its products" * self.problem.has_products
            raise InfeasibleError(
                f"Customer {self.scenario.table('customers').mention(customers[place])} needs "
                f"{number(needs[place])}, but single_source is on and the largest depot that "
                f"reaches it{orders} "
                f"holds {number(largest[place])}. Raise a capacity, or turn single_source off.",
                needs[place] - largest[place],
                customers=customers[places],
                depots=[int(room[:, place].argmax())] if largest[place] else [],
            )

    def bottleneck(self, stop: StopFlag) -> None:
        """With every depot open, follow unmet demand back to the sites that run out: a
        minimum cut.
        """
        network = self.network
        has_lane = np.isfinite(network.outbound) & self.usable[:, None]
        if (
            has_lane[self.usable].all()
            and np.isfinite(network.inbound[:, network.supply > 0]).all()
        ):
            return
        supply = (
            network.supply
            if self.problem.is_aggregation_exact
            else np.where(network.supply, 2 * network.total_demand, 0)
        )
        network = network._replace(min_throughput=0 * network.min_throughput, supply=supply)
        if (
            greedy_solution(prepare_greedy(network), self.usable) is not None
        ):  # Far quicker, and mostly enough.
            return
        routing = optimal_flow(network, self.usable, cold_start(network), stop)
        if not 0 < routing.unmet < np.inf:
            return
        solution = solution_of(network, routing)
        deliveries = solution.outbound
        customers, size = solution.unmet > 0, 0
        while size < (size := customers.sum()):
            depots = has_lane @ customers
            customers[deliveries.other[depots[deliveries.depot]]] = True
        demand, capacity = network.demand[customers].sum(), network.capacity[depots].sum()
        if demand - capacity >= routing.unmet * (1 - 1e-6):
            most = self.problem.max_depots
            allowed = largest_allowed(network.capacity, network.forced, network.free & depots, most)
            held = float(network.capacity[allowed] @ depots[allowed])
            missing = max(routing.unmet, demand - held)
            limit = f", of which {number(held)} may open" * bool(
                held < capacity * (1 - FEASIBILITY_TOLERANCE)
            )
            raise InfeasibleError(
                f"Demand of {number(demand)} at {self.names('customers', customers)} can be "
                "reached only from "
                f"{self.names('depots', depots)}, with a capacity of {number(capacity)}{limit}: "
                f"{short_by(self.scenario, missing, self.usable)}. "
                "Raise that capacity, allow more or longer lanes, or set shortage_cost.",
                missing,
                customers=self.customers(customers),
                depots=np.flatnonzero(depots),
            )
        raise InfeasibleError(
            "Too little supply can reach the depots that serve "
            f"{self.names('customers', solution.unmet > 0)}: "
            f"{short_by(self.scenario, routing.unmet, self.usable)}. "
            "Add inbound lanes or supply, or set shortage_cost.",
            routing.unmet,
            customers=self.customers(solution.unmet > 0),
            manufacturers=np.flatnonzero(
                np.isfinite(network.inbound[depots]).any(axis=0) * self.problem.has_manufacturers
            ),
        )


def infeasibility_reason(problem: Problem) -> str:
    """The reason when it took a search to show that there is no plan."""
    network = problem.network
    rules = [
        rule for rule in problem.side_rules if "fixed_cost" not in rule and "products" not in rule
    ]
    if (
        problem.max_depots is not None
        and problem.max_depots < (network.free | network.forced).sum()
    ):
        rules.append(f"max_depots ({problem.max_depots})")
    if network.min_open and network.min_throughput.any():
        rules.append(f"the {count(network.min_open, 'depot')} that must open")
    limits = listing(
        [
            *rules,
            "the capacities",
            *["the supplies"] * problem.has_manufacturers,
            "the lanes that are allowed",
        ]
    )
    return f"No choice of depots meets the demand within {limits}. Relax one of them."
