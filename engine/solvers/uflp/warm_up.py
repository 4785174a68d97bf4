"""Calls each kernel once on a tiny problem, with the types that real runs use.

The parts compile side by side.
"""

from collections.abc import Callable

import numpy as np

from depotwise.engine.model.sites import UNDECIDED
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.numerics.randomness import random_state
from depotwise.engine.solvers.uflp import dual_ascent as dual
from depotwise.engine.solvers.uflp.branching import Node, explore, new_pseudocosts
from depotwise.engine.solvers.uflp.instance import (
    SITE_TYPE,
    Instance,
    SortedLanes,
    cutoff_for,
    instance_of,
    plan_cost,
    without_unused_lanes,
)
from depotwise.engine.solvers.uflp.interchange import local_search
from depotwise.engine.solvers.uflp.lagrangian_dual import (
    Incumbent,
    initial_dual,
    multipliers_from_plan,
    solve_dual,
)
from depotwise.engine.solvers.uflp.problem import lanes_used
from depotwise.engine.solvers.uflp.search import AT_NODE
from depotwise.engine.solvers.uflp.set_cover_kernels import drop_dominated, shrink_cover
from depotwise.engine.solvers.uflp.sorting import sort_rows
from depotwise.maps.arrays import Flags, Ints


def _tiny() -> tuple[SortedLanes, Instance, Ints, Flags]:
    lanes = SortedLanes(np.array([0]), np.array([2]), np.arange(2, dtype=SITE_TYPE), np.ones(2))
    return (
        lanes,
        instance_of(lanes, np.ones(2), 0, 2),
        np.full(2, UNDECIDED, np.int8),
        np.ones(2, bool),
    )


def warm_bound() -> None:
    (_, instance, state, plan), stop = _tiny(), new_stop_flag()
    ascent = initial_dual(state, np.ones(1), AT_NODE)
    solve_dual(instance, ascent, Incumbent(np.ones(1), plan), AT_NODE, 1, stop)
    explore(
        instance,
        [Node(0.0, state, ascent.packed)],
        new_pseudocosts(2),
        Incumbent(np.ones(1), plan),
        AT_NODE,
        1,
        stop,
    )


def warm_plans() -> None:
    (lanes, instance, state, plan), stop = _tiny(), new_stop_flag()
    local_search(without_unused_lanes(instance, state), state, plan, 0, 1, random_state(0), stop)
    cutoff_for(instance, plan_cost(instance, plan))
    multipliers_from_plan(instance, plan, 0.0)
    lanes_used(lanes, plan)
    sort_rows(np.ones((2, 2)), np.array([0, 2, 4]), np.empty(4, SITE_TYPE), np.empty(4))
    shrink_cover(instance, state, plan, 1, random_state(0), stop)
    drop_dominated(lanes, np.ones(1, bool), plan, False, stop)


def warm_dual() -> None:
    (_, instance, _, plan), stop, everyone = _tiny(), new_stop_flag(), np.arange(1)
    prices = dual.Dual(np.ones(2), np.ones(2), np.ones(1), np.arange(1), np.arange(1))
    dual.multi_ascend(instance, prices, stop)
    dual.refresh(instance, prices)
    dual.ascend(instance, prices, everyone, True, stop)
    dual.construct(instance, prices, everyone, plan)
    dual.adjust(
        instance, prices, dual.overpaid(instance, prices, plan, np.zeros(2)), plan, True, stop
    )
    dual.lower(instance, prices, everyone, plan, True)
    dual.closing_costs(instance, prices)


FOR_AUTO = (warm_bound, warm_plans)
WARM_UPS = (*FOR_AUTO, warm_dual)


def warm_ups_for(scenario: Scenario, method: str) -> tuple[Callable[[], None], ...]:
    """The warm-ups that a method needs."""
    return WARM_UPS if method in ("bbdual", "pdloc") else FOR_AUTO
