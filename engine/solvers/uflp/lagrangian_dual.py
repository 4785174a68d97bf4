"""Solves the Lagrangian dual of the UFLP by the volume algorithm, for the bound of `auto`.

See `relaxation` for the multipliers, and `solvers/search/volume.py` for the algorithm. It runs in
phases, until several in a row make little progress. Each phase does this:

1. Build the `core_problem` around the multipliers.
2. Take steps of the volume algorithm on it.
3. Cost the sites that the relaxation opens as a plan, which may become the incumbent.
4. Fix sites by their reduced costs, so that the next core problem is smaller.

The rules are those of Barahona and Anbil, "The volume algorithm: producing primal solutions with a
subgradient method". The step size is a factor times Polyak's step, which would close the gap if the
bound were linear. The averaging weight is the one that makes the direction shortest.

The two-stage bound has simpler rules. Rules like those (a fixed weight, and Polyak's step worked
out once a phase) made proofs with 500 sites and 2,906 customers about 15% slower.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, kernel, step
from depotwise.engine.model.sites import OPEN
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.vectors import copy_into
from depotwise.engine.solvers.search.multipliers import SiteValues, new_site_values
from depotwise.engine.solvers.search.volume import (
    StepSizeRule,
    VolumeIterate,
    conclude_step,
    set_trial_point,
    update_averages,
)
from depotwise.engine.solvers.uflp.core_problem import CoreProblem, core_problem_of
from depotwise.engine.solvers.uflp.instance import Instance, first_open, granular_cutoff, plan_cost
from depotwise.engine.solvers.uflp.relaxation import evaluate_relaxation, fix_sites
from depotwise.maps.arrays import Flags, Floats, Ints

# The rule for the factor on Polyak's step, which is of no use above 2.
STEP_RULE = StepSizeRule(growth=1.1, shrinkage=0.66, max_failures=10, largest=2.0)
# The limits on the weight of the newest subgradient in the direction.
MIN_AVERAGING_WEIGHT = 0.01
MAX_AVERAGING_WEIGHT = 0.1
# A multiplier moves in proportion to this power of the range of its customer's costs. The range
# counts as at least this share of the cost of an average customer, so that every multiplier moves.
SCALING_POWER = 0.8
MIN_RANGE = 1e-6
# A phase that fixes this share of the core's sites has made progress, whatever the bound did.
FIXING_PROGRESS = 1 / 8
# If a phase does not raise the bound at all, its steps may have been too long. They are cut by this
# factor, and it takes three such phases to count as one stall.
BACKTRACKING = 0.4
PARTIAL_STALL = 0.34
# About the nanoseconds of a phase apart from its steps, and of a step for each customer and site.
PHASE_WORK = 3000
CUSTOMER_WORK = 12
SITE_WORK = 20

NO_SITE = -1
NUM_SCALARS = 5  # the fields of `UflpDual` that hold one number


class UflpDual(NamedTuple):
    """Where the algorithm stands. Kernels change all of it in place.

    The fields after `packed` are views of it, so that a node of the tree stores them as one array.
    """

    state: Ints
    packed: Floats
    multipliers: Floats  # by customer
    direction: Floats  # by customer: the running average of the subgradients
    open_share: Floats  # the average of how often each site is chosen
    income: Floats  # by site: the sum of max(0, m - c), which is its fixed cost minus its net cost
    # The rest hold one number each.
    bound: Floats
    step_factor: Floats  # on Polyak's step
    stalls: Floats  # the phases in a row that made little progress
    direction_weight: Floats  # what the stored direction counts for in the next average
    branch_site: Floats  # the site that was last branched on, or NO_SITE


class BestPlan(NamedTuple):
    """A task's copy of the incumbent, in arrays, so that kernels can change it in place."""

    cost: Floats  # one number
    is_open: Flags


class PhaseSchedule(NamedTuple):
    """Phases of `steps` each, until `max_stalls` in a row make little progress."""

    steps: int
    min_progress: float  # as a share of the gap
    max_stalls: int
    step_factor: float  # the least to start with


def initial_dual(state: Ints, multipliers: Floats, schedule: PhaseSchedule) -> UflpDual:
    """Return a start from these multipliers, with a bound of 0."""
    rest = np.zeros(len(multipliers) + 2 * len(state) + NUM_SCALARS)
    dual = unpack_dual(state, np.append(multipliers, rest))
    dual.step_factor[0] = schedule.step_factor
    dual.branch_site[0] = NO_SITE
    return dual


def unpack_dual(state: Ints, packed: Floats) -> UflpDual:
    """Return a dual that is made of copies of another's `state` and `packed`."""
    packed = packed.copy()
    num_sites = len(state)
    num_customers = (len(packed) - 2 * num_sites - NUM_SCALARS) // 2
    multipliers, direction = packed[: 2 * num_customers].reshape(2, num_customers)
    open_share, income = packed[2 * num_customers : -NUM_SCALARS].reshape(2, num_sites)
    scalars = packed[-NUM_SCALARS:].reshape(NUM_SCALARS, 1)
    return UflpDual(state.copy(), packed, multipliers, direction, open_share, income, *scalars)


@kernel
def multipliers_from_plan(instance: Instance, is_open: Flags, premium: float) -> Floats:
    """Guess multipliers from a good plan.

    Each customer pays for its lane. Each open site also shares its fixed cost and `premium` among
    its customers, by what it saves them over their second choice, and never charges more than that.
    `premium` is the worth of one more site, where `max_open` binds.
    """
    num_customers = len(instance.start)
    multipliers = np.empty(num_customers)
    saving = np.zeros(num_customers)
    source = np.zeros(num_customers, np.int64)
    site_saving = np.zeros(len(is_open))
    for customer in range(num_customers):
        end = instance.end[customer]
        nearest = first_open(instance, is_open, instance.start[customer], end)
        if nearest == end:
            multipliers[customer] = instance.penalty[customer]
            continue
        site = instance.site[nearest]
        second = first_open(instance, is_open, nearest + 1, end)
        if second < end:
            second_cost = instance.cost[second]
        else:  # It would take another site, which is taken to cost as much as this one.
            second_cost = instance.cost[end - 1] + instance.fixed_cost[site] + premium
            second_cost = min(instance.penalty[customer], second_cost)
        multipliers[customer] = instance.cost[nearest]
        saving[customer] = second_cost - instance.cost[nearest]
        source[customer] = site
        site_saving[site] += saving[customer]
    for customer in range(num_customers):
        if saving[customer] > 0:
            charge = instance.fixed_cost[source[customer]] + premium
            share = min(1.0, charge / site_saving[source[customer]])
            multipliers[customer] += saving[customer] * share
    return multipliers


@kernel
def solve_dual(
    instance: Instance,
    dual: UflpDual,
    incumbent: BestPlan,
    schedule: PhaseSchedule,
    max_work: int,
    stop: StopFlag,
) -> int:
    """Raise the dual's bound and fix sites in its state. Returns the work done.

    Both hold for the plans that keep to the state and are cheaper than the incumbent.
    """
    work = 0
    while work < max_work and dual.stalls[0] < schedule.max_stalls and not stop[0]:
        bound_before = dual.bound[0]
        cutoff = granular_cutoff(instance, incumbent.cost[0])
        if bound_before >= cutoff:
            break
        core = core_problem_of(instance, dual.state, dual.multipliers, cutoff)
        if core.min_open > core.max_open:
            dual.bound[0] = np.inf
            break
        num_fixed, steps = _run_phase(instance, core, dual, incumbent, schedule.steps, stop)
        step_work = len(core.lane_cost) + CUSTOMER_WORK * len(core.customers)
        step_work += SITE_WORK * len(core.sites)
        # The relaxation is also evaluated before the first step and after the last.
        work += PHASE_WORK + core.work + (steps + 2) * step_work

        progress = dual.bound[0] - bound_before
        has_risen = progress > schedule.min_progress * (cutoff - bound_before)
        if has_risen or num_fixed >= FIXING_PROGRESS * len(core.sites):
            dual.stalls[0] = 0
        elif progress > 0:
            dual.stalls[0] += 1
        else:
            dual.step_factor[0] *= BACKTRACKING
            dual.stalls[0] += PARTIAL_STALL
    return work


@step
def _run_phase(
    instance: Instance,
    core: CoreProblem,
    dual: UflpDual,
    incumbent: BestPlan,
    max_steps: int,
    stop: StopFlag,
) -> tuple[int, int]:
    """Do steps 2 to 4 of a phase. Returns the number of sites fixed and of steps taken."""
    upper_bound = incumbent.cost[0]
    cutoff = granular_cutoff(instance, upper_bound)
    iterate = _iterate_on_core(instance, core, dual, upper_bound)
    sites = new_site_values(len(core.sites))
    ranking = np.arange(len(core.sites))
    bound = evaluate_relaxation(core, iterate.centre, ranking, sites, iterate.subgradient)
    weight = 1.0 - dual.direction_weight[0]
    dual.direction_weight[0] = 1
    steps = failures = 0
    while steps < max_steps and len(core.customers) and bound < cutoff and not stop[0]:
        steps += 1
        update_averages(iterate, sites.chosen, weight)
        length = _squared_length(core, iterate)
        step_size = dual.step_factor[0] * (upper_bound - bound) / length if length > 0 else 0.0
        set_trial_point(iterate, step_size)
        for place, multiplier in enumerate(iterate.trial):
            iterate.trial[place] = min(max(multiplier, core.lowest[place]), core.highest[place])
        value = evaluate_relaxation(core, iterate.trial, ranking, sites, iterate.subgradient)
        weight, slope = _averaging_weight_and_slope(core, iterate)
        dual.step_factor[0], failures = conclude_step(
            iterate, STEP_RULE, dual.step_factor[0], failures, value > bound, slope >= 0
        )
        if value > bound:
            bound = value

    bound = evaluate_relaxation(core, iterate.centre, ranking, sites, iterate.subgradient)
    dual.bound[0] = max(dual.bound[0], bound)
    for place, customer in enumerate(core.customers):
        dual.multipliers[customer] = iterate.centre[place]
        dual.direction[customer] = iterate.direction[place]
    for place, site in enumerate(core.sites):
        dual.income[site] = instance.fixed_cost[site] - sites.net_cost[place]
        dual.open_share[site] = iterate.open_share[place] if steps else sites.chosen[place]

    cost = _try_as_plan(instance, core, dual.state, sites, incumbent)
    if len(core.customers) == 0:  # The sites are independent, so that plan is optimal here.
        dual.bound[0] = max(dual.bound[0], cost)
    gap = granular_cutoff(instance, incumbent.cost[0]) - bound
    return fix_sites(core, sites, gap, dual.state), steps


@step
def _iterate_on_core(
    instance: Instance, core: CoreProblem, dual: UflpDual, upper_bound: float
) -> VolumeIterate:
    """Take the core's part of the dual, and scale each multiplier by its customer's costs."""
    num_customers = len(core.customers)
    iterate = VolumeIterate(
        centre=np.empty(num_customers),
        trial=np.empty(num_customers),
        subgradient=np.empty(num_customers),
        direction=np.empty(num_customers),
        scaling=np.empty(num_customers),
        open_share=np.empty(len(core.sites)),
    )
    min_range = MIN_RANGE * upper_bound / len(instance.start)
    for place, customer in enumerate(core.customers):
        lowest = core.lowest[place]
        highest = core.highest[place]
        iterate.centre[place] = min(max(dual.multipliers[customer], lowest), highest)
        iterate.direction[place] = dual.direction[customer]
        if highest >= instance.big_m:  # That is no real cost, so take the costliest lane.
            highest = instance.cost[instance.end[customer] - 1]
        cost_range = highest - lowest
        if cost_range <= 0:  # All its lanes cost the same, as in a covering problem.
            cost_range = instance.fixed_cost[instance.site[instance.start[customer]]]
        cost_range = max(cost_range, iterate.centre[place] - lowest, min_range)
        iterate.scaling[place] = min(cost_range, upper_bound) ** SCALING_POWER
    for place, site in enumerate(core.sites):
        iterate.open_share[place] = dual.open_share[site]
    return iterate


@inlined_step
def _squared_length(core: CoreProblem, iterate: VolumeIterate) -> float:
    """Return the direction's scaled norm, squared, without multipliers stuck at a limit."""
    total = 0.0
    for place in range(len(iterate.centre)):
        direction = iterate.direction[place]
        is_at_highest = iterate.centre[place] >= core.highest[place]
        is_at_lowest = iterate.centre[place] <= core.lowest[place]
        is_held = is_at_highest if direction > 0 else is_at_lowest
        total += 0.0 if is_held else iterate.scaling[place] * direction * direction
    return total


@inlined_step
def _averaging_weight_and_slope(core: CoreProblem, iterate: VolumeIterate) -> tuple[float, float]:
    """Return the weight of the new subgradient that makes the next direction shortest.

    Also returns the slope: the scaled product of that subgradient and the direction.
    """
    slope = direction_square = subgradient_square = 0.0
    for place in range(len(iterate.trial)):
        direction = iterate.direction[place]
        subgradient = iterate.subgradient[place]
        if iterate.trial[place] >= core.highest[place] and subgradient > 0 and direction > 0:
            continue
        slope += iterate.scaling[place] * subgradient * direction
        direction_square += iterate.scaling[place] * direction**2
        subgradient_square += iterate.scaling[place] * subgradient**2
    distance_square = direction_square + subgradient_square - 2 * slope
    weight = (direction_square - slope) / distance_square if distance_square > 0 else 1.0
    return min(max(weight, MIN_AVERAGING_WEIGHT), MAX_AVERAGING_WEIGHT), slope


@step
def _try_as_plan(
    instance: Instance, core: CoreProblem, state: Ints, sites: SiteValues, incumbent: BestPlan
) -> float:
    """Cost the open and the chosen sites as a plan, and keep it if it beats the incumbent."""
    is_open = np.empty(len(state), np.bool_)
    for site in range(len(state)):
        is_open[site] = state[site] == OPEN
    for place, site in enumerate(core.sites):
        is_open[site] = sites.chosen[place] > 0
    cost = plan_cost(instance, is_open)
    if cost < incumbent.cost[0]:
        incumbent.cost[0] = cost
        copy_into(incumbent.is_open, is_open)
    return cost
