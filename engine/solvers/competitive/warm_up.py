"""Calls each kernel once on a tiny problem, with the types that real runs use.

The parts compile side by side.
"""

from collections.abc import Callable

import numpy as np

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.competitive.archive import (
    Archive,
    Found,
    Scale,
    archive_of,
    found_in,
    merge,
)
from depotwise.engine.solvers.competitive.auto import enumerate_sets
from depotwise.engine.solvers.competitive.demand_tiles import NEAREST, STORE, Rule, Shoppers, survey
from depotwise.engine.solvers.competitive.local_search import build, roam
from depotwise.engine.solvers.competitive.market_share import with_each
from depotwise.engine.solvers.competitive.moss import wander
from depotwise.engine.solvers.competitive.placement import Room
from depotwise.engine.solvers.competitive.problem import Problem
from depotwise.engine.solvers.competitive.search import Budget
from depotwise.engine.solvers.numerics.randomness import random_state

NOTHING = Budget(0, 0)


def _tiny() -> tuple[Problem, Archive]:
    none, plan, scale = np.zeros((0, STORE)), np.zeros((1, STORE)), Scale(1.0, 1.0)
    shoppers = Shoppers(
        Rule(NEAREST, 2.0, 0.0), np.zeros(0), none, np.zeros(0), none, np.zeros(0, bool)
    )
    room = Room(0.0, 1.0, 0.0, none, plan, False, np.zeros(4), none, np.zeros(0, np.int64))
    archive = archive_of(Found(np.zeros(1), np.zeros(1), plan[None]), scale, 1)
    return Problem(shoppers, room, np.zeros((3, 1)), scale, plan, 1, 1), archive


def warm_tally() -> None:
    (problem, archive), stop = _tiny(), new_stop_flag()
    shoppers = problem.shoppers
    survey(shoppers.rule, np.zeros((1, 3)), shoppers.stores, shoppers.is_own, stop)
    with_each(shoppers, problem.start, shoppers.stores, stop)
    merge(archive, found_in(archive))
    enumerate_sets(problem, archive, np.zeros(2, np.int64), NOTHING, random_state(0), stop)


def warm_auto() -> None:
    for agent in (roam, build):
        agent(*_tiny(), np.zeros(1), NOTHING, random_state(0), new_stop_flag())


def warm_moss() -> None:
    wander(*_tiny(), np.zeros(7), NOTHING, random_state(0), new_stop_flag())


WARM_UPS = (warm_tally, warm_auto, warm_moss)


def warm_ups_for(scenario: Scenario, method: str) -> tuple[Callable[[], None], ...]:
    return warm_tally, warm_auto if method == "auto" else warm_moss
