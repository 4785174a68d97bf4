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
from depotwise.engine.solvers.uflp.branching import Node, explore
from depotwise.engine.solvers.uflp.instance import (
    SITE,
    Instance,
    Lanes,
    cost_of,
    cutoff_for,
    instance_of,
    thinned,
)
from depotwise.engine.solvers.uflp.interchange import improve
from depotwise.engine.solvers.uflp.problem import lanes_used
from depotwise.engine.solvers.uflp.relaxation import Best, ascend, new_ascent, prices_from
from depotwise.engine.solvers.uflp.search import AT_NODE
from depotwise.engine.solvers.uflp.set_cover_kernels import drop_dominated, shrink_cover
from depotwise.engine.solvers.uflp.sorting import sort_rows
from depotwise.engine.solvers.weber.weiszfeld import Demand, centre, costs_from, nearest_of
from depotwise.maps.arrays import Flags, Ints


def _tiny() -> tuple[Lanes, Instance, Ints, Flags]:
    lanes = Lanes(np.array([0]), np.array([2]), np.arange(2, dtype=SITE), np.ones(2))
    return (
        lanes,
        instance_of(lanes, np.ones(2), 0, 2),
        np.full(2, UNDECIDED, np.int8),
        np.ones(2, bool),
    )


def warm_bound() -> None:
    (_, instance, state, plan), stop = _tiny(), new_stop_flag()
    ascent = new_ascent(state, np.ones(1), AT_NODE)
    ascend(instance, ascent, Best(np.ones(1), plan), AT_NODE, 1, stop)
    explore(
        instance,
        [Node(0.0, state, ascent.memory)],
        np.zeros((2, 2, 2)),
        Best(np.ones(1), plan),
        AT_NODE,
        1,
        stop,
    )


def warm_plans() -> None:
    (lanes, instance, state, plan), stop = _tiny(), new_stop_flag()
    improve(thinned(instance, state), state, plan, 0, 1, random_state(0), stop)
    cutoff_for(instance, cost_of(instance, plan))
    prices_from(instance, plan, 0.0)
    lanes_used(lanes, plan)
    sort_rows(np.ones((2, 2)), np.array([0, 2, 4]), np.empty(4, SITE), np.empty(4))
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


def warm_weber() -> None:
    points, stop = np.zeros((1, 3)), new_stop_flag()
    nearest_of(points, points, False, stop)
    demand = Demand(points, np.ones(1), np.ones(1), False, 1.0, 1.0)
    costs_from(demand, np.arange(1), points)
    centre(demand, np.arange(1), np.arange(2), points, np.ones(1, bool), 0.1, stop)


WARM_UPS = (warm_bound, warm_plans, warm_dual, warm_weber)


def warm_ups_for(scenario: Scenario, method: str, study: str) -> tuple[Callable[[], None], ...]:
    uses = (True, True, method in ("bbdual", "pdloc"), study == "greenfield")
    return tuple(warm_up for warm_up, is_used in zip(WARM_UPS, uses, strict=True) if is_used)
