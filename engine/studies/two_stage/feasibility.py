"""Reasons for there being no plan that show without a search."""

from collections.abc import Iterator

import numpy as np

from depotwise.engine.errors import InfeasibleError
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.two_stage.flows import cold_start, route
from depotwise.engine.studies.two_stage.problem import SLACK, Problem
from depotwise.engine.studies.two_stage.solution import solution_of
from depotwise.engine.words import count, listing, number
from depotwise.maps.arrays import Flags, Floats


def require_feasible(scenario: Scenario, problem: Problem, distance: Floats, stop: StopFlag) -> None:
    """Raise InfeasibleError with the plainest reason, if there is one."""
    reasons = _Reasons(scenario, problem)
    checks = [reasons.depot_counts()]
    if problem.network.needed:
        checks += [reasons.reach(distance), reasons.totals(), reasons.one_source(), reasons.bottleneck(stop)]
    for check in checks:
        for reason in check:
            raise InfeasibleError(reason)


class _Reasons:
    def __init__(self, scenario: Scenario, problem: Problem) -> None:
        self.scenario, self.problem, self.network = scenario, problem, problem.network
        self.usable = self.network.forced | self.network.free

    def names(self, role: str, chosen: Flags) -> str:
        rows = np.flatnonzero(chosen)
        return listing([self.scenario.table(role).mention(row) for row in rows[:8]] + [""] * (len(rows) - 8))

    def depot_counts(self) -> Iterator[str]:
        fewest, most = self.scenario.setting("min_depots") or 0, self.scenario.setting("max_depots")
        forced = self.network.forced
        if most is not None and forced.sum() > most:
            yield (
                f"max_depots is {most}, but the status of {count(forced.sum(), 'depot')} is open: "
                f"{self.names('depots', forced)}. Raise max_depots, or make some of them candidates."
            )
        if most is not None and fewest > most:
            yield f"min_depots is {fewest}, which is more than max_depots, {most}. Change one of them."
        if fewest > self.usable.sum():
            yield f"min_depots is {fewest}, but only {self.usable.sum()} may open. Lower it, or add depots."

    def reach(self, distance: Floats) -> Iterator[str]:
        network = self.network
        stranded = (network.demand > 0) & ~np.isfinite(network.outbound)[self.usable].any(axis=0)
        if not stranded.any():
            return
        customer = int(np.argmax(stranded))
        name = self.scenario.table("customers").mention(customer)
        lengths = np.where(self.usable & ~np.isnan(distance[:, customer]), distance[:, customer], np.inf)
        stranded[customer] = False
        others = f" Also out of reach: {self.names('customers', stranded)}." if stranded.any() else ""
        if np.isinf(lengths).all():
            yield f"Customer {name} has no lane from a depot that may open. Add one, or set shortage_cost.{others}"
            return
        unit, nearest = self.scenario.setting("distance_unit"), int(np.argmin(lengths))
        yield (
            f"Customer {name} is {number(lengths[nearest])} {unit} from its nearest depot, "
            f"{self.scenario.table('depots').mention(nearest)}, but max_distance is "
            f"{number(self.scenario.setting('max_distance'))}. Raise it, or add a nearer depot.{others}"
        )

    def short(self, available: float) -> str:
        demand = self.network.total_demand
        return f"{number(available, 10)}, but demand is {number(demand, 10)}: short by {number(demand - available)}"

    def totals(self) -> Iterator[str]:
        network = self.network
        if (supply := network.supply.sum()) < network.needed:
            yield f"The manufacturers can supply {self.short(supply)}. Raise supply, or set shortage_cost."
        largest_first = np.append(network.capacity[network.forced], np.sort(network.capacity[network.free])[::-1])
        held = np.append(0, np.cumsum(largest_first))
        if held[-1] < network.needed:
            yield f"The depots can hold {self.short(held[-1])}. Raise capacity, add depots, or set shortage_cost."
        if held[network.max_open] < network.needed:
            forced = " with those forced open" if network.forced.any() else ""
            yield (
                f"max_depots is {network.max_open}, and the largest depots{forced} can then hold "
                f"{self.short(held[network.max_open])}. At least "
                f"{count(int(np.argmax(held >= network.needed)), 'depot')} must open: raise max_depots."
            )

    def one_source(self) -> Iterator[str]:
        if not self.problem.single_source:
            return
        network = self.network
        largest = (np.isfinite(network.outbound) * (network.capacity * self.usable)[:, None]).max(axis=0)
        for customer in np.flatnonzero(network.demand > largest * (1 + SLACK)).tolist():
            yield (
                f"Customer {self.scenario.table('customers').mention(customer)} needs "
                f"{number(network.demand[customer])}, but single_source is on and the largest depot that "
                f"reaches it holds {number(largest[customer])}. Raise a capacity, or turn single_source off."
            )

    def bottleneck(self, stop: StopFlag) -> Iterator[str]:
        """With every depot open, follow unmet demand back to the depots or manufacturers that run out."""
        network = self.network
        has_lane = np.isfinite(network.outbound) & self.usable[:, None]
        if has_lane[self.usable].all() and np.isfinite(network.inbound[:, network.supply > 0]).all():
            return
        routing = route(network, self.usable, cold_start(network), stop)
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
            yield (
                f"Demand of {number(demand)} at {self.names('customers', customers)} can be reached only from "
                f"{self.names('depots', depots)}, with a capacity of {number(capacity)}: short by "
                f"{number(routing.unmet)}. Raise that capacity, allow more or longer lanes, or set shortage_cost."
            )
        yield (
            f"Too little supply can reach the depots that serve {self.names('customers', solution.unmet > 0)}: "
            f"short by {number(routing.unmet)}. Add inbound lanes or supply, or set shortage_cost."
        )
