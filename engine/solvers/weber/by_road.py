"""Costs by road the sites that were found by straight line."""

import numpy as np

from depotwise.engine.plans.networks import with_sites
from depotwise.engine.solvers.uflp.problem import Solution
from depotwise.engine.solvers.uflp.ranking import by_cost, measured_blocks
from depotwise.engine.solvers.weber.problem import WeberProblem
from depotwise.engine.solvers.weber.solution import Placement, named_sites


def costed_by_road(problem: WeberProblem, placement: Placement) -> tuple[float, Placement]:
    """Each order goes to its cheapest site by road. The cost is infinite if one has none."""
    scenario = with_sites(problem.scenario, named_sites(problem.scenario, placement.positions))
    is_open = placement.solution.is_open
    source = np.zeros(len(problem.orders.demand), np.int32)
    total = 0.0
    for block, cost in measured_blocks(scenario, problem.orders, is_open, by_cost(scenario)):
        source[block] = cost.argmin(axis=1)
        total += float(cost.min(axis=1).sum())
    return total, placement._replace(solution=Solution(is_open, source, problem.orders))
