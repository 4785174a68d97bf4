"""`moss` and `mosass`, from Lancinskas, Ortigosa and Zilinskas, "Parallel Optimization Algorithm
for Competitive Facility Location". docs/methods-for-stores.md lists the departures from the paper.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.core.kernels import kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.scenario.fields import Field
from depotwise.engine.solvers.competitive.archive import NEW, Archive, copy_plan, offer
from depotwise.engine.solvers.competitive.demand_tiles import ACROSS, DRAW, STORE, UP
from depotwise.engine.solvers.competitive.market_share import load, new_tally
from depotwise.engine.solvers.competitive.placement import move
from depotwise.engine.solvers.competitive.problem import Problem
from depotwise.engine.solvers.competitive.search import Budget, Search
from depotwise.engine.solvers.numerics.randomness import RandomState, below, normal
from depotwise.maps.arrays import Floats

PARAMETERS = (
    Field(
        "largest_step",
        "number",
        "Where the standard deviation of a move starts, and starts again.",
        0.5,
        "share of the area's width",
        above_minimum=True,
    ),
    Field(
        "smallest_step",
        "number",
        "It starts again when it falls below this.",
        0.01,
        "share of the area's width",
        above_minimum=True,
    ),
)

# An agent's memory. The single agent of MOSASS has its plan after these.
SIGMA, STREAK, LARGEST, SMALLEST, IS_SINGLE, CAPTURED, CANNIBALISED, PLAN = range(8)
RUN = 3


@kernel
def _wander(
    problem: Problem,
    archive: Archive,
    memory: Floats,
    budget: Budget,
    random: RandomState,
    stop: StopFlag,
) -> int:
    room, stores, tally, made = problem.room, len(problem.start), new_tally(problem.shoppers), 0
    parent = np.empty((stores, STORE))
    plan = np.empty((stores, STORE))
    change = np.empty(2 * stores)
    for place in range(len(memory) - PLAN):
        parent[place // STORE, place % STORE] = memory[PLAN + place]
    while made < budget.evaluations and tally.work[0] < budget.work and not stop[0]:
        if not memory[IS_SINGLE]:
            copy_plan(archive.plans[archive.slots[below(random, archive.size[0])]], parent)
        is_changed = False
        while not is_changed:
            for place in range(len(change)):
                is_drawn = below(random, len(change)) == 0
                width = room.bounds[2 + place % 2] - room.bounds[place % 2]
                change[place] = normal(random) * memory[SIGMA] * width if is_drawn else 0.0
                is_changed |= is_drawn
        is_success = False
        for sign in (1, -1):
            if is_success or made == budget.evaluations:
                break
            copy_plan(parent, plan)
            is_allowed = True
            for row in range(stores):
                across, up = sign * change[2 * row], sign * change[2 * row + 1]
                if is_allowed and (across or up):
                    is_allowed = move(
                        room, plan, row, plan[row, ACROSS] + across, plan[row, UP] + up, 0
                    )
            tally.work[0] += 200 + 2 * len(room.spots) * room.is_discrete
            if is_allowed:
                captured, cannibalised = load(problem.shoppers, tally, plan, stores)
                made, is_success = made + 1, offer(archive, captured, cannibalised, plan) == NEW
                gain, saving = captured - memory[CAPTURED], memory[CANNIBALISED] - cannibalised
                if memory[IS_SINGLE] and gain >= 0 and saving >= 0:
                    memory[CAPTURED], memory[CANNIBALISED] = captured, cannibalised
                    is_success |= gain + saving > 0
                    copy_plan(plan, parent)
        memory[STREAK] = max(memory[STREAK], 0) + 1 if is_success else min(memory[STREAK], 0) - 1
        if memory[STREAK] > RUN or memory[STREAK] <= -RUN:
            memory[SIGMA], memory[STREAK] = memory[SIGMA] * (2 if is_success else 0.5), 0
        if not memory[SMALLEST] < memory[SIGMA] < 1e3 * memory[LARGEST]:
            memory[SIGMA] = memory[LARGEST]
    for place in range(len(memory) - PLAN):
        memory[PLAN + place] = parent[place // STORE, place % STORE]
    return made


def wander(
    problem: Problem,
    archive: Archive,
    memory: Floats,
    budget: Budget,
    random: RandomState,
    stop: StopFlag,
) -> int:
    return _wander(problem, archive, memory, budget, random, stop)


def _random_plan(problem: Problem, seed: int) -> Floats:
    """Each store goes to a spot drawn at random, if it fits there."""
    plan, spots, random = problem.start.copy(), problem.room.spots, np.random.default_rng(seed)
    for row, spot in enumerate(spots[random.integers(len(spots), size=len(plan))]):
        apart = np.linalg.norm(plan[:, :DRAW] - spot[:DRAW], axis=1)
        if apart.min() > problem.room.spacing:
            plan[row] = spot
    return plan


def _search(problem: Problem, parameters: Mapping[str, Any], run: Run, is_single: bool) -> None:
    run.stage("Searching for the front")
    search = Search(problem, run, _random_plan(problem, run.options.seed))
    largest, smallest = parameters["largest_step"], parameters["smallest_step"]
    memory = np.concatenate(
        [[largest, 0, largest, smallest, is_single], *(each.ravel() for each in search.found)]
    )
    search.pursue(wander, [memory] * (1 if is_single else run.pool.workers))


def moss(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    _search(problem, parameters, run, is_single=False)


def mosass(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    _search(problem, parameters, run, is_single=True)
