"""Reasons for there being no plan that show without a search, and the flows through all depots that
test for them.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.errors import InfeasibleError
from depotwise.engine.core.words import count, listing, number
from depotwise.engine.model.feasibility import (
    Need,
    capacity_shortfall,
    first_few,
    require_depot_counts,
    require_totals,
    too_far,
)
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.balancing.crash_basis import first_basis
from depotwise.engine.solvers.balancing.flows import Routing, carried, route_exactly, slopes
from depotwise.engine.solvers.balancing.problem import SLACK, Problem, build_problem
from depotwise.maps.arrays import Flags, Floats


class Opening(NamedTuple):
    """A problem, and its flows when every depot is open and spreads its fixed cost over its
    capacity.
    """

    problem: Problem
    routing: Routing


def open_problem(scenario: Scenario, stop: StopFlag) -> Opening | None:
    """Raises InfeasibleError with the plainest reason, if there is one."""
    if (problem := build_problem(scenario, stop)) is None:
        return None
    reasons = _Reasons(scenario, problem)
    require_depot_counts(scenario, problem.forced, problem.usable.sum())
    reasons.totals()
    reasons.reach()
    need = Need(
        problem.needed / (1 - 4 * SLACK), problem.needed, "a volume of {} must pass through them"
    )
    remedy = "Raise capacity, add depots, or set shortage_cost and surplus_cost."
    capacity = problem.network.capacity[:-1]
    require_totals(
        capacity_shortfall(scenario, capacity, problem.forced, problem.free, need, remedy)
    )
    toll = slopes(problem, problem.network.capacity[:-1])
    routing = route_exactly(problem, problem.usable, first_basis(problem, toll, stop), stop, toll)
    if routing.is_optimal and routing.unmet:
        raise reasons.bottleneck(routing)
    return Opening(problem, routing) if routing.is_optimal else None


class _Reasons:
    def __init__(self, scenario: Scenario, problem: Problem) -> None:
        self.scenario = scenario
        self.problem = problem
        self.nodes = int(problem.network.first_end[0])
        self.is_bound = np.isinf(
            problem.network.fallback[self.nodes : -1]
        )  # by end: It may not be left.

    def type_name(self, kind: int) -> str:
        return self.scenario.products.mention(self.problem.products[kind])

    def orders(self, chosen: Flags, amounts: Floats) -> str:
        ends, customers = self.problem.ends, self.scenario.table("customers")

        def name(end: int) -> str:
            what = (
                f"{number(abs(amounts[end]))} of "
                f"{self.scenario.products.mention(ends.product[end])}"
            )
            return (
                f"{what} {'from' if ends.units[end] > 0 else 'for'} "
                f"{customers.mention(ends.customer[end])}"
            )

        return first_few(name, np.flatnonzero(chosen))

    def totals(self) -> None:
        problem, faults, remedies = self.problem, [], set[str]()
        sides = (np.maximum(sign * problem.ends.units, 0) for sign in (1, -1))
        returned, needed = (
            np.bincount(problem.kind[self.nodes :], each, len(problem.bulk)) for each in sides
        )
        for kind in np.flatnonzero(
            np.abs(returned - needed) > SLACK * (returned + needed) / 4
        ).tolist():
            over = returned[kind] - needed[kind]
            if (
                self.scenario.setting(setting := "surplus_cost" if over > 0 else "shortage_cost")
                is None
            ):
                totals = (
                    f"customers return {number(returned[kind], 12)} and need "
                    f"{number(needed[kind], 12)}"
                )
                faults.append(
                    f"For {self.type_name(kind)}, {totals}: {number(abs(over))} too "
                    f"{'many' if over > 0 else 'few'}."
                )
                remedies.add(setting)
        if faults:
            more = [f"The totals differ for {count(len(faults) - 8, 'more type')}."] * (
                len(faults) > 8
            )
            raise InfeasibleError(
                " ".join(
                    [*faults[:8], *more, f"Make them equal, or set {listing(sorted(remedies))}."]
                )
            )

    def reach(self) -> None:
        scenario, ends = self.scenario, self.problem.ends
        stranded = self.is_bound.copy()
        stranded[self.problem.network.lane_end - self.nodes] = False
        if not stranded.any():
            return
        end, customers = int(np.argmax(stranded)), ends.customer[stranded]
        leg, verb, setting = (
            ("return", "returns", "surplus_cost")
            if ends.units[end] > 0
            else ("outbound", "needs", "shortage_cost")
        )
        name = f"Customer {scenario.table('customers').mention(ends.customer[end])}"
        name += (
            f", which {verb} {number(abs(ends.units[end]))} of "
            f"{scenario.products.mention(ends.product[end])},"
        )
        stranded[end] = False
        others = (
            f" Also out of reach: {self.orders(stranded, ends.units)}." if stranded.any() else ""
        )
        distance = (
            Lanes(scenario)
            .unit_costs(leg, ends.product[end], ends.customer[[end]])
            .distance.ravel()
        )
        lengths = np.where(self.problem.usable & ~np.isnan(distance), distance, np.inf)
        if np.isinf(lengths).all():
            said = (
                f"{name} has no lane with a depot that may open. Add one, or set {setting}.{others}"
            )
            raise InfeasibleError(said, customers=customers)
        nearest = int(np.argmin(lengths))
        said = (
            f"{name} {too_far(scenario, lengths[nearest], nearest)} Raise it, add a nearer depot, "
            f"or set {setting}."
        )
        raise InfeasibleError(said + others, customers=customers, depots=[nearest])

    def bottleneck(self, routing: Routing) -> InfeasibleError:
        """The depots in the way are those whose capacity is priced as the penalty is."""
        problem, (tail, head, _, flow) = self.problem, carried(self.problem, routing.basis)
        end = np.minimum(tail, head) - self.nodes
        by_root = (np.maximum(tail, head) == len(problem.kind)) & (end >= 0)
        left = (
            np.bincount(end[by_root], flow[by_root], len(self.is_bound))
            / problem.bulk[problem.kind[self.nodes :]]
        )
        said = "Even with every depot open, not all containers can be moved."
        said += f" Left over: {self.orders(self.is_bound & (left > 0), left)}."
        full = np.flatnonzero((routing.rent > 1e3 * problem.penalty) & problem.usable)
        if len(full):
            names = first_few(self.scenario.table("depots").mention, full)
            said += (
                f" Too little capacity, {number(problem.network.capacity[full].sum())} in all, "
                f"is at {names}. "
                "A container takes room at each depot that it enters. Raise that capacity, "
                "or allow more or longer "
                "lanes."
            )
        else:
            said += " No lanes lead from enough returns to those needs. Allow more or longer lanes."
        return InfeasibleError(
            said,
            routing.unmet / 2,
            customers=problem.ends.customer[self.is_bound & (left > 0)],
            depots=full,
        )


def conflict(problem: Problem, unmoved: float = 0) -> str:
    """The reason when it took a search to show that there is no plan.

    With no limit, all depots could open.
    """
    left = f" A volume of at least {number(unmoved)} would be left uncollected or unmet." * (
        unmoved > 0
    )
    return (
        f"No choice of depots moves all containers within max_depots ({problem.max_open}), "
        "the capacities and the "
        f"lanes that are allowed.{left} Raise max_depots, or relax one of the others."
    )
