"""Calls each kernel once on a tiny problem, with the types that real runs use.

The warm-ups compile side by side.
"""

from collections.abc import Callable

import numpy as np

from depotwise.engine.model.sites import UNDECIDED
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.numerics.randomness import random_state
from depotwise.engine.solvers.uflp import dual_adjustment, dual_ascent
from depotwise.engine.solvers.uflp.branching import PackedNode, explore, new_pseudocosts
from depotwise.engine.solvers.uflp.dominance import drop_dominated
from depotwise.engine.solvers.uflp.instance import (
    SITE_TYPE,
    SortedLanes,
    granular_cutoff,
    instance_of,
    plan_cost,
    without_unused_lanes,
)
from depotwise.engine.solvers.uflp.interchange import local_search
from depotwise.engine.solvers.uflp.lagrangian_dual import (
    BestPlan,
    initial_dual,
    multipliers_from_plan,
    solve_dual,
)
from depotwise.engine.solvers.uflp.problem import lanes_used
from depotwise.engine.solvers.uflp.row_weighting import shrink_cover
from depotwise.engine.solvers.uflp.search import AT_NODE
from depotwise.engine.solvers.uflp.sorting import sort_rows

# One customer and two sites.
LANES = SortedLanes(np.array([0]), np.array([2]), np.arange(2, dtype=SITE_TYPE), np.ones(2))
INSTANCE = instance_of(LANES, np.ones(2), 0, 2)
STATE = np.full(2, UNDECIDED, np.int8)


def warm_bound() -> None:
    """The kernels of the Lagrangian bound, and of branching."""
    stop = new_stop_flag()
    incumbent = BestPlan(np.ones(1), np.ones(2, bool))
    dual = initial_dual(STATE.copy(), np.ones(1), AT_NODE)
    solve_dual(INSTANCE, dual, incumbent, AT_NODE, 1, stop)
    root = PackedNode(0.0, STATE.copy(), dual.packed)
    explore(INSTANCE, [root], new_pseudocosts(2), incumbent, AT_NODE, 1, stop)


def warm_plans() -> None:
    """The kernels that sort lanes, and that find and cost plans."""
    stop = new_stop_flag()
    plan = np.ones(2, bool)
    sort_rows(np.ones((1, 2)), LANES._replace(site=np.empty(2, SITE_TYPE), cost=np.empty(2)))
    local_search(without_unused_lanes(INSTANCE, STATE), STATE, plan, 0, 1, random_state(0), stop)
    granular_cutoff(INSTANCE, plan_cost(INSTANCE, plan))
    multipliers_from_plan(INSTANCE, plan, 0.0)
    lanes_used(LANES, plan)
    shrink_cover(INSTANCE, STATE, plan, 1, random_state(0), stop)
    drop_dominated(LANES, np.ones(1, bool), plan, by_site=False, stop=stop)


def warm_dual() -> None:
    """The kernels of `bbdual` and `pdloc`."""
    stop = new_stop_flag()
    plan = np.ones(2, bool)
    customers = np.arange(1)
    dual = dual_ascent.new_dual(INSTANCE.fixed_cost, np.ones(1))
    dual_ascent.multi_ascent(INSTANCE, dual, stop)
    dual_ascent.recompute(INSTANCE, dual)
    dual_ascent.dual_ascent(INSTANCE, dual, customers, True, stop)
    dual_adjustment.prima(INSTANCE, dual, customers, plan)
    dual_adjustment.violations(INSTANCE, dual, plan)
    dual_adjustment.dual_adjustment(INSTANCE, dual, customers, plan, True, stop)
    dual_adjustment.lower_to_second_open(INSTANCE, dual, customers, plan)
    dual_adjustment.closing_penalties(INSTANCE, dual)


FOR_AUTO = (warm_bound, warm_plans)
WARM_UPS = (*FOR_AUTO, warm_dual)


def warm_ups_for(scenario: Scenario, method: str) -> tuple[Callable[[], None], ...]:
    """The warm-ups that a method needs."""
    return WARM_UPS if method in ("bbdual", "pdloc") else FOR_AUTO
