"""Calls each kernel once on a tiny problem, with the types that real runs use.

The warm-ups compile side by side, and a run waits only for those that its method needs.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.competitive.archive import ParetoSet, Totals, archive_of, merge
from depotwise.engine.solvers.competitive.choice import NEAREST, ChoiceRule, find_choices
from depotwise.engine.solvers.competitive.demand_tiles import SUMMARY, TILE, Market
from depotwise.engine.solvers.competitive.enumeration import SetRange, enumerate_sets
from depotwise.engine.solvers.competitive.local_search import construct, local_search
from depotwise.engine.solvers.competitive.market_share import evaluate_plan
from depotwise.engine.solvers.competitive.moss import (
    Agent,
    StepSize,
    mosass_searcher,
    moss_searcher,
)
from depotwise.engine.solvers.competitive.placement import Bounds, Region, Strips
from depotwise.engine.solvers.competitive.problem import DemandPoints, Problem
from depotwise.engine.solvers.competitive.search import Searcher, Task, run_task
from depotwise.engine.solvers.competitive.stores import STORE, Surface
from depotwise.engine.solvers.competitive.workspace import Budget

PLAN = np.zeros(1, STORE)
PARETO_SET = ParetoSet(np.zeros(1), np.zeros(1), PLAN[None])
TOTALS = Totals(1.0, 1.0)
MARKET = Market(
    ChoiceRule(NEAREST, 2.0, 0.0), np.zeros(0, TILE), np.zeros(0, SUMMARY), PLAN, np.ones(1, bool)
)
STEP_SIZE = StepSize(1.0, 0, 0, 1.0, 0.0)


def _run_empty_task(searcher: Searcher, state: Any) -> None:
    strips = Strips(np.zeros((0, 4)), np.zeros(0, np.int64))
    bounds = Bounds(0.0, 0.0, 1.0, 1.0)
    region = Region(Surface(0.0, 1.0, 0.0), 0.0, PLAN, False, PLAN, bounds, strips)
    demand_points = DemandPoints(np.zeros((1, 2)), np.ones(1))
    problem = Problem(MARKET, region, demand_points, TOTALS, PLAN, 1, 1)
    run_task(problem, Task(searcher, state, PARETO_SET, 1, Budget(0, 0), (0, 0)), new_stop_flag())


def warm_evaluation() -> None:
    """Compile evaluation, merging and enumeration."""
    find_choices(MARKET.rule, np.zeros((1, 3)), MARKET.existing, MARKET.is_own, new_stop_flag())
    evaluate_plan(MARKET, PLAN)
    merge(archive_of(PARETO_SET, TOTALS, 1), PARETO_SET)
    _run_empty_task(enumerate_sets, SetRange(np.zeros(1, np.int64), 0))


def warm_auto() -> None:
    """Compile the local search."""
    _run_empty_task(local_search, None)
    _run_empty_task(construct, 0.0)


def warm_moss() -> None:
    """Compile MOSS and MOSASS."""
    _run_empty_task(moss_searcher, STEP_SIZE)
    _run_empty_task(mosass_searcher, Agent(PLAN, 0.0, 0.0, STEP_SIZE))


WARM_UPS = (warm_evaluation, warm_auto, warm_moss)


def warm_ups_for(scenario: Scenario, method: str) -> tuple[Callable[[], None], ...]:
    """The warm-ups that a method needs."""
    return warm_evaluation, warm_auto if method == "auto" else warm_moss
