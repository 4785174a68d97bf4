"""Calls each kernel once on a tiny problem, with the types that real runs use."""

from collections.abc import Callable

import numpy as np

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.uflp import warm_up as uflp
from depotwise.engine.solvers.weber.allocation import Demand, cluster_costs, nearest_sites
from depotwise.engine.solvers.weber.weiszfeld import locate_sites


def warm_weber() -> None:
    """Compile the allocation and location steps."""
    points = np.zeros((1, 3))
    stop = new_stop_flag()
    nearest_sites(points, points, False, stop)
    demand = Demand(points, np.ones(1), np.ones(1), False, 1.0, 1.0)
    cluster_costs(demand, np.arange(1), points)
    locate_sites(demand, np.arange(1), np.arange(2), points, np.ones(1, bool), 0.1, stop)


# The first plan is that of a p-median problem.
WARM_UPS = (*uflp.FOR_AUTO, warm_weber)


def warm_ups_for(scenario: Scenario, method: str) -> tuple[Callable[[], None], ...]:
    """The warm-ups that a run needs, which are all of them."""
    return WARM_UPS
