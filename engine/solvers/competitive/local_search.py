"""The search of `auto`: a Pareto local search, steered by weighted sums of the two objectives.

An iteration takes a *parent* plan from the archive, and draws a *slope* near that of the front at
the parent. It then relocates one store at a time to maximise the *score*

    captured - slope * cannibalised.

The other stores stay in the evaluator meanwhile, so that a trial costs only one store's work. Every
trial goes to the archive, whatever its score.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.solvers.competitive.archive import (
    Archive,
    count_up_to,
    insert,
    random_slot,
)
from depotwise.engine.solvers.competitive.market_share import add_last_store, load_stores
from depotwise.engine.solvers.competitive.moves import (
    MIN_CROSSED,
    crossover,
    gaussian_step,
    jump,
    local_scale,
    swap_stores,
)
from depotwise.engine.solvers.competitive.placement import WORK_PER_CANDIDATE
from depotwise.engine.solvers.competitive.problem import Problem
from depotwise.engine.solvers.competitive.stores import Stores, copy_plan, nearest_store
from depotwise.engine.solvers.competitive.workspace import (
    Workspace,
    evaluate_and_insert,
    may_continue,
    may_evaluate,
)
from depotwise.engine.solvers.numerics.randomness import RandomState, below, normal, uniform

# A whole number drawn below ITERATION_KINDS chooses how an iteration starts. The limits are
# cumulative: 20% start with a crossover, 10% with a perturbation, 30% with the best of many jumps,
# and the rest with steps alone. A plan too small for a crossover gets a perturbation instead.
ITERATION_KINDS = 10
CROSSOVER_BELOW = 2
PERTURBATION_BELOW = 3
BEST_OF_JUMPS_BELOW = 6
# A perturbation moves a store to the better of only two jumps, so its place is nearly random. A few
# more relocations then follow, whether or not they gain, to let the plan adapt.
PERTURBATION_JUMPS = 2
FORCED_RELOCATIONS = 3
# A plan is *promising*, and so worth adapting, if its score is below its parent's by less than this
# share of the demand that an average store of the parent captures.
PROMISING_SHARE = 0.1

# The trials for one relocation grow with the plan, to pay for loading its other stores.
BASE_TRIALS = 8
TRIALS_PER_STORE = 3
MAX_TRIALS = 60
CONSTRUCTION_TRIALS = 30

# A step size is local_scale * 10 ** (power + STEP_DECADES * u), with u uniform from 0 to 1. One in
# WIDE_STEP_ODDS takes the wide power. With candidates all do, so as to reach another candidate.
STEP_DECADES = 2.5
NARROW_STEP_POWER = -2.0
WIDE_STEP_POWER = -1.0
WIDE_STEP_ODDS = 8
# The step size grows after a success. After a failure it is drawn again.
STEP_GROWTH = 1.5

# The front's slope is measured over up to one in so many of its plans on either side, and varied
# log-normally. Where it cannot be measured it is drawn log-uniformly from 0.1 to 1000.
SLOPE_SPAN_DIVISOR = 10
SLOPE_NOISE = 0.3
SLOPE_DECADES = 4
LEAST_SLOPE_POWER = -1

# Work in the units of `market_share`.
WORK_PER_TRIAL = 250
WORK_PER_EXISTING_STORE = 4
CROSSOVER_WORK_PER_STORE = 100
# An iteration is cut short when the task has done this many times its budget of work.
MAX_OVERRUN = 2


class Trials(NamedTuple):
    """How many places are tried for a store: first by jumps, and then by steps from the best."""

    jumps: int
    steps: int


class Start(NamedTuple):
    """How the improvement of a plan begins."""

    row: int  # the first store to relocate
    score: float  # to beat; minus infinity if the store must leave its place
    jumps: int
    forced_relocations: int


def local_search(problem: Problem, workspace: Workspace, state: None) -> None:
    """The searcher that improves plans of the archive."""
    _local_search(problem, workspace)


def construct(problem: Problem, workspace: Workspace, slope: float) -> None:
    """The searcher that builds one plan greedily, store by store, for a given slope."""
    _construct(problem, workspace, slope)


@kernel
def _local_search(problem: Problem, workspace: Workspace) -> None:
    archive = workspace.archive
    random = workspace.random
    num_stores = len(problem.first_plan)
    plan = np.empty_like(problem.first_plan)
    donor = np.empty_like(plan)
    spare = np.empty_like(plan[:1])
    num_trials = min(BASE_TRIALS + TRIALS_PER_STORE * num_stores, MAX_TRIALS)
    while may_continue(workspace):
        parent = _select_parent(archive, random)
        copy_plan(archive.plans[archive.slots[parent]], plan)
        kind = below(random, ITERATION_KINDS)
        slope = _draw_slope(archive, parent, random)
        row = below(random, num_stores)
        parent_score = archive.captured[parent] - slope * archive.cannibalised[parent]
        promising_score = parent_score - PROMISING_SHARE * archive.captured[parent] / num_stores

        if kind < CROSSOVER_BELOW and num_stores > MIN_CROSSED:
            copy_plan(archive.plans[random_slot(archive, random)], donor)
            workspace.evaluator.work[0] += CROSSOVER_WORK_PER_STORE * num_stores
            if not crossover(problem.region, plan, donor, spare, random):
                continue
            captured, cannibalised, _ = evaluate_and_insert(problem.market, workspace, plan)
            score = captured - slope * cannibalised
            crossed_row = num_stores - 1 - below(random, MIN_CROSSED)  # Crossed stores come last.
            start = Start(crossed_row, score, jumps=0, forced_relocations=0)
            if score <= promising_score or score == parent_score:
                continue
        elif kind < PERTURBATION_BELOW:
            start = Start(row, -np.inf, PERTURBATION_JUMPS, FORCED_RELOCATIONS)
        elif kind < BEST_OF_JUMPS_BELOW:
            start = Start(row, -np.inf, jumps=num_trials, forced_relocations=0)
        else:
            start = Start(row, parent_score, jumps=0, forced_relocations=0)
        _improve(problem, workspace, plan, spare, slope, start, promising_score, num_trials)


@kernel
def _construct(problem: Problem, workspace: Workspace, slope: float) -> None:
    plan = problem.first_plan.copy()
    spare = np.empty_like(plan[:1])
    num_trials = min(CONSTRUCTION_TRIALS, workspace.budget.evaluations // (2 * len(plan)))
    trials = Trials(num_trials, num_trials)
    load_stores(problem.market, workspace.evaluator, plan[:0])
    for size in range(1, len(plan) + 1):
        score = _relocate_last_store(problem, workspace, plan[:size], spare, slope, -np.inf, trials)
        if score == -np.inf or workspace.stop[0]:
            break
        add_last_store(problem.market, workspace.evaluator, plan[:size], np.bool_(True))


@inner_step
def _select_parent(archive: Archive, random: RandomState) -> int:
    """A parent's rank: a random plan, or half the time the best under a cap on cannibalisation.

    The second way favours plans beside gaps in the front. The cap is drawn up to the most that a
    plan of the front cannibalises, or one time in four up to all the demand that we had before.
    """
    size = archive.size[0]
    if below(random, 2):
        return below(random, size)
    highest = archive.cannibalised[size - 1] if below(random, 4) else archive.totals.own_demand
    return max(0, count_up_to(archive.cannibalised[:size], uniform(random) * highest) - 1)


@inner_step
def _draw_slope(archive: Archive, parent: int, random: RandomState) -> float:
    """A slope near the front's at the parent. At either end, half the slopes aim to extend it."""
    size = archive.size[0]
    span = 1 + below(random, 2 + size // SLOPE_SPAN_DIVISOR)
    if size == 1 or (parent == 0 and below(random, 2)):
        slope = 10 ** (SLOPE_DECADES * uniform(random) + LEAST_SLOPE_POWER)
        return slope if size > 1 or below(random, 2) else 0.0
    if parent == size - 1 and below(random, 2):
        return 0.0
    low = max(0, parent - span)
    high = min(size - 1, parent + span)
    rise = archive.captured[high] - archive.captured[low]
    run = archive.cannibalised[high] - archive.cannibalised[low]
    return rise / run * np.exp(SLOPE_NOISE * normal(random))


@inner_step
def _improve(
    problem: Problem,
    workspace: Workspace,
    plan: Stores,
    spare: Stores,
    slope: float,
    start: Start,
    promising_score: float,
    num_trials: int,
) -> None:
    """Relocate one store after another, for as long as the score rises and is promising."""
    random = workspace.random
    last = len(plan) - 1
    row, score, jumps, forced_relocations = start
    for relocation in range(FORCED_RELOCATIONS + 2 * len(plan)):
        swap_stores(plan, row, last, spare)
        load_stores(problem.market, workspace.evaluator, plan[:last])
        to_beat = max(score, promising_score)
        trials = Trials(jumps, num_trials)
        score = _relocate_last_store(problem, workspace, plan, spare, slope, score, trials)

        is_forced = relocation < forced_relocations
        if last == 0 or not (is_forced or score > to_beat):
            break
        if workspace.stop[0] or workspace.evaluator.work[0] > MAX_OVERRUN * workspace.budget.work:
            break
        # The next store is the nearest or any other. It jumps one time in four, and one time in
        # two if the relocation is forced.
        row = nearest_store(plan, plan[last], last)[0] if below(random, 2) else below(random, last)
        jump_odds = 2 if is_forced else 4
        jumps = 0 if below(random, jump_odds) else num_trials


@inner_step
def _relocate_last_store(
    problem: Problem,
    workspace: Workspace,
    plan: Stores,
    best: Stores,
    slope: float,
    best_score: float,
    trials: Trials,
) -> float:
    """Leave the last store at the best of the places tried, and return the score there.

    The evaluator must hold the other stores. `best` is scratch space for one store.
    """
    region = problem.region
    evaluator = workspace.evaluator
    random = workspace.random
    last = len(plan) - 1
    best[0] = plan[last]
    sigma = 0.0  # the step size, or 0 if it is to be drawn
    for trial in range(trials.jumps + trials.steps):
        if not may_evaluate(workspace):
            break
        evaluator.work[0] += WORK_PER_TRIAL + WORK_PER_EXISTING_STORE * len(region.existing)
        if trial < trials.jumps:
            is_feasible = jump(region, problem.demand_points, workspace.archive, plan, random)
        else:
            plan[last] = best[0]
            if not sigma:
                is_wide = region.is_discrete or below(random, WIDE_STEP_ODDS) == 0
                power = WIDE_STEP_POWER if is_wide else NARROW_STEP_POWER
                sigma = local_scale(region, plan) * 10 ** (STEP_DECADES * uniform(random) + power)
            is_feasible = gaussian_step(
                region, plan, best[0]["east"], best[0]["north"], sigma, random
            )
            if region.is_discrete:
                evaluator.work[0] += WORK_PER_CANDIDATE * len(region.sites)
        if not is_feasible:
            sigma = 0.0
            continue

        captured, cannibalised = add_last_store(problem.market, evaluator, plan, np.bool_(False))
        workspace.evaluations[0] += 1
        if len(plan) == len(problem.first_plan):  # A plan under construction is not archived.
            insert(workspace.archive, captured, cannibalised, plan)
        score = captured - slope * cannibalised
        if score >= best_score:
            best_score = score
            best[0] = plan[last]
            sigma *= STEP_GROWTH
        else:
            sigma = 0.0
    plan[last] = best[0]
    return best_score
