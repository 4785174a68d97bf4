"""Calls each kernel once on a tiny problem, with the types that real runs use. The parts compile side by side."""

from collections.abc import Callable

import numpy as np

from depotwise.engine.model.sites import UNDECIDED
from depotwise.engine.numerics.randomness import random_state
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.uncapacitated import dual_ascent as dual
from depotwise.engine.studies.uncapacitated.core import SITE, Core, Lanes, core_of, cost_of, cutoff_for, thinned
from depotwise.engine.studies.uncapacitated.cover_kernels import drop_dominated, shrink_cover
from depotwise.engine.studies.uncapacitated.interchange import improve
from depotwise.engine.studies.uncapacitated.lagrangian import Best, ascend, new_ascent, prices_from
from depotwise.engine.studies.uncapacitated.problem import lanes_used
from depotwise.engine.studies.uncapacitated.search import AT_NODE
from depotwise.engine.studies.uncapacitated.sorting import sort_rows
from depotwise.engine.studies.uncapacitated.tree import Node, explore
from depotwise.engine.studies.uncapacitated.weber import Demand, centre, costs_from, nearest_of
from depotwise.maps.arrays import Flags, Ints


def _tiny() -> tuple[Lanes, Core, Ints, Flags]:
    lanes = Lanes(np.array([0]), np.array([2]), np.arange(2, dtype=SITE), np.ones(2))
    return lanes, core_of(lanes, np.ones(2), 0, 2), np.full(2, UNDECIDED, np.int8), np.ones(2, bool)


def warm_bound() -> None:
    (_, core, state, plan), stop = _tiny(), new_stop_flag()
    ascent = new_ascent(state, np.ones(1), AT_NODE)
    ascend(core, ascent, Best(np.ones(1), plan), AT_NODE, 1, stop)
    explore(core, [Node(0.0, state, ascent.memory)], np.zeros((2, 2, 2)), Best(np.ones(1), plan), AT_NODE, 1, stop)


def warm_plans() -> None:
    (lanes, core, state, plan), stop = _tiny(), new_stop_flag()
    improve(thinned(core, state), state, plan, 0, 1, random_state(0), stop)
    cutoff_for(core, cost_of(core, plan))
    prices_from(core, plan, 0.0)
    lanes_used(lanes, plan)
    sort_rows(np.ones((2, 2)), np.array([0, 2, 4]), np.empty(4, SITE), np.empty(4))
    shrink_cover(core, state, plan, 1, random_state(0), stop)
    drop_dominated(lanes, np.ones(1, bool), plan, False, stop)


def warm_dual() -> None:
    (_, core, _, plan), stop, everyone = _tiny(), new_stop_flag(), np.arange(1)
    prices = dual.Dual(np.ones(2), np.ones(2), np.ones(1), np.arange(1), np.arange(1))
    dual.multi_ascend(core, prices, stop)
    dual.refresh(core, prices)
    dual.ascend(core, prices, everyone, True, stop)
    dual.construct(core, prices, everyone, plan)
    dual.adjust(core, prices, dual.overpaid(core, prices, plan, np.zeros(2)), plan, True, stop)
    dual.lower(core, prices, everyone, plan, True)
    dual.closing_costs(core, prices)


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
