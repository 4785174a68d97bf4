"""Raises the Lagrangian bound by the volume algorithm, and fixes the sites that it rules in or out.

Barahona and Anbil, "The volume algorithm: producing primal solutions with a subgradient method".
Steps use shortlists of lanes. A bound counts, and sites are fixed, only at prices where every lane
has been looked at.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel, step
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.cardinality_knapsack import (
    Knapsack,
    new_knapsack,
    solve_knapsack,
)
from depotwise.engine.solvers.two_stage.relaxation import Relaxation
from depotwise.engine.solvers.two_stage.subproblem import (
    Lanes,
    add_trade,
    levy_row,
    new_lanes,
    shortlist,
    trade,
)
from depotwise.maps.arrays import Flags, Floats, Ints

# The bound is lowered by this share of the terms that went into it, for rounding.
ROUNDING = 1e-14


class TwoStageDual(NamedTuple):
    """Where the algorithm stands.

    Another can start from here, with the same sites fixed or more.
    """

    bound: float
    state: Ints
    multipliers: Floats
    direction: Floats  # the average of the subgradients
    open_share: Floats  # the average of how far each site is open
    step_size: float
    work: int


class VolumeSchedule(NamedTuple):
    """Up to `periods` of `steps` each, with fresh shortlists for each period."""

    periods: int
    steps: int
    averaging_weight: float  # the weight of a new subgradient in the averages
    min_progress: (
        float  # It ends early if a period closes less than this share of the gap to the cutoff.
    )
    step_growth: float  # the stride, after a good step
    step_shrinkage: float  # and after so many `misses` in a row
    max_failures: int


@inner_step
def _evaluate(
    relaxation: Relaxation,
    state: Ints,
    choices: tuple[Knapsack, Knapsack],
    lanes: Lanes,
    prices: Floats,
    out: Floats,
    excess: Floats,
    is_exact: bool,
) -> float:
    """The bound at these prices. `excess` gets the subgradient.

    The rows of `out` get each site's net cost, how far it is chosen, and what the bound would rise
    by if it were opened or, with a minus sign, closed.
    """
    num_depots = len(lanes.outside)
    num_orders = len(relaxation.demand)
    cost = out[0]
    chosen = out[1]
    penalty = out[2]
    total = relaxation.constant_cost + prices[-1] * relaxation.needed_near
    scale, excess[-1], levied = total, relaxation.needed_near, relaxation.levied
    for order in range(num_orders):
        total = total + prices[order] * relaxation.demand[order]
        excess[order] = relaxation.demand[order]
        scale += abs(prices[order]) * relaxation.demand[order]
    for toll in range(num_orders + len(state) - num_depots, len(prices) - 1):
        excess[toll] = 0.0
    for site in range(len(state)):
        chosen[site], cost[site] = state[site] == OPEN, 0.0
        if state[site] != CLOSED:
            if site < num_depots:
                profit = trade(relaxation, prices, lanes, site)
            else:
                profit = prices[num_orders + site - num_depots] * relaxation.size[site]
                for depot in range(len(levied)):
                    levy = prices[levy_row(levied, depot, site - num_depots)]
                    profit += levy * levied[depot, site - num_depots] * (state[depot] != CLOSED)
            if profit == -np.inf:  # It must be open, or its shortlist has become too short.
                return np.inf if state[site] == OPEN and is_exact else -np.inf
            cost[site] = relaxation.fixed_cost[site] - profit
            total += cost[site] * chosen[site]
    for choice in choices:
        whole, linear = solve_knapsack(choice, cost, chosen, penalty)
        total += whole
        for site in choice.site:
            rise = max(0.0, abs(penalty[site]) - (whole - linear))
            penalty[site] = rise if penalty[site] > 0 else -rise
    for site in range(len(state) - 1, -1, -1):
        scale += chosen[site] * (relaxation.fixed_cost[site] + abs(cost[site]))
        if site >= num_depots:
            excess[num_orders + site - num_depots] = -chosen[site] * relaxation.size[site]
            for depot in range(len(levied)):
                excess[levy_row(levied, depot, site - num_depots)] = (
                    -chosen[site] * levied[depot, site - num_depots]
                )
        elif chosen[site]:
            add_trade(relaxation, lanes, site, chosen[site], excess)
    return total - ROUNDING * scale * np.sqrt(num_orders)


@inner_step
def _fix(state: Ints, penalty: Floats, gap: float) -> None:
    for site in range(len(state)):
        if state[site] == UNDECIDED and abs(penalty[site]) >= gap:
            state[site] = CLOSED if penalty[site] > 0 else OPEN


@inner_step
def _aim(
    relaxation: Relaxation, vectors: Floats, limits: Floats, memory: float, step_size: float
) -> None:
    """Take the subgradient into the average, and set the next trial a stride along that."""
    centre, direction, trial, excess = vectors[1], vectors[2], vectors[3], vectors[4]
    num_orders, unserved = len(relaxation.demand), 0.0
    for row in range(len(centre)):
        direction[row] += memory * (excess[row] - direction[row])
        trial[row] = centre[row] + step_size * relaxation.weight[row] * direction[row]
        unserved += direction[row] if row < num_orders else 0.0
    # A bonus for near deliveries raises what most orders pay. Taking that off their prices keeps
    # the two apart.
    bonus = trial[-1] - step_size * relaxation.weight[-1] * relaxation.service_share * unserved
    trial[-1] = min(max(0.0, bonus), limits[1, -1])
    relief = relaxation.service_share * (trial[-1] - centre[-1])
    for row in range(num_orders):
        trial[row] = min(max(trial[row] - relief, limits[0, row]), max(limits[1, row], centre[row]))
    for row in range(num_orders, len(centre)):
        trial[row] = max(trial[row], 0.0)


@step
def _choices(relaxation: Relaxation, state: Ints) -> tuple[Knapsack, Knapsack]:
    size, limits = relaxation.size, relaxation.limits
    return (
        new_knapsack(
            state, size, relaxation.depots_by_size, relaxation.needed_volume, limits[0], limits[1]
        ),
        new_knapsack(
            state, size, relaxation.plants_by_size, relaxation.needed_units, limits[2], limits[3]
        ),
    )


def solve_dual(
    relaxation: Relaxation,
    start: TwoStageDual,
    state: Ints,
    cutoff: float,
    effort: VolumeSchedule,
    stop: StopFlag,
) -> TwoStageDual:
    """The bound holds for plans that cost less than `cutoff`, and is at least that if there are
    none.
    """
    state, share, vectors = (
        state.copy(),
        start.open_share.copy(),
        np.empty((5, len(start.multipliers))),
    )
    vectors[:2], vectors[2] = start.multipliers, start.direction
    bound, step_size, work = _solve_dual(
        relaxation, state, share, vectors, start.step_size, cutoff, effort, stop
    )
    share = np.where(state == UNDECIDED, share, state)
    return TwoStageDual(bound, state, vectors[0].copy(), vectors[2].copy(), share, step_size, work)


@kernel
def _solve_dual(
    relaxation: Relaxation,
    state: Ints,
    share: Floats,
    vectors: Floats,
    step_size: float,
    cutoff: float,
    effort: VolumeSchedule,
    stop: StopFlag,
) -> tuple[float, float, int]:
    """Each period starts by looking at every lane, at the best prices so far: the centre."""
    proven, centre, trial, excess = vectors[0], vectors[1], vectors[3], vectors[4]
    num_orders, size, out = len(relaxation.demand), len(centre), np.empty((3, len(state)))
    lanes = new_lanes(relaxation, min(relaxation.outbound.size, 16 * num_orders))
    fixed = np.empty(
        len(state), np.int8
    )  # Sites that a period rules in or out stay undecided until it ends.
    bound, value, work, misses = -np.inf, -np.inf, 0, 0
    for period in range(effort.periods + 1):
        while not shortlist(relaxation, state, centre, lanes):
            lanes = new_lanes(relaxation, 2 * len(lanes.order))
        choices, active = _choices(relaxation, state), 0
        if choices[0].fewest > choices[0].most or choices[1].fewest > choices[1].most:
            return np.inf, step_size, work
        for depot in range(len(lanes.outside)):
            active += state[depot] != CLOSED
        work += 3 * active * (num_orders + len(state) - len(lanes.outside) + 20)
        for site in range(len(state)):
            fixed[site] = state[site]

        for turn in range(effort.steps + 1):
            prices = trial if turn else centre
            reached = _evaluate(relaxation, state, choices, lanes, prices, out, excess, not turn)
            work += lanes.first[-1] + 40 * active + 2 * size
            if not turn:
                if reached == -np.inf:
                    return bound, step_size, work
                rise, value = reached - bound, reached
                for row in range(size if rise > 0 else 0):
                    proven[row] = centre[row]
                bound = max(bound, reached)
                _fix(fixed, out[2], cutoff - reached)
                if rise < 0:  # The shortlists misled it. It goes back, and on with more care.
                    step_size *= 0.25
                    for row in range(size):
                        centre[row] = proven[row]
                is_slow = 0 <= rise < effort.min_progress * min(cutoff - bound, 0.05 * abs(bound))
                if bound >= cutoff or period == effort.periods or is_slow or stop[0]:
                    _fix(state, out[2], cutoff - reached if bound < cutoff else np.inf)
                    return bound, step_size, work
                if rise < 0:
                    break
            elif reached > value:
                slope = 0.0
                for row in range(size):
                    slope = slope + excess[row] * (trial[row] - centre[row])
                    centre[row] = trial[row]
                value = reached
                misses = 0
                step_size = step_size * effort.step_growth if slope > 0 else step_size
            else:
                misses += 1
                if misses == effort.max_failures:
                    step_size, misses = step_size * effort.step_shrinkage, 0
            if value >= cutoff or stop[0] or turn == effort.steps:
                break
            for site in range(len(state)):
                share[site] += effort.averaging_weight * (out[1, site] - share[site])
            _aim(relaxation, vectors, lanes.limits, effort.averaging_weight, step_size)
        for site in range(len(state)):
            state[site] = fixed[site]
    return bound, step_size, work


@kernel
def rounded(relaxation: Relaxation, state: Ints, cost: Floats) -> Floats:
    """The undecided sites that cost least, within the limits on number and size.

    It may have fractions.
    """
    out = np.zeros((2, len(state)))
    for choice in _choices(relaxation, state):
        if choice.fewest <= choice.most:
            solve_knapsack(choice, cost, out[0], out[1])
    return out[0]


def likely_sites(relaxation: Relaxation, state: Ints, cost: Floats) -> Flags:
    return (rounded(relaxation, state, cost) > 0) | (state == OPEN)


def initial_dual(relaxation: Relaxation, state: Ints) -> TwoStageDual:
    """Each order starts at its cheapest route, with a share of a typical depot's fixed cost."""
    num_depots, demand = len(relaxation.min_throughput), relaxation.demand
    usable, units = state[:num_depots] != CLOSED, float(demand.sum()) or 1.0
    served = np.maximum(relaxation.size[:num_depots][usable], 1e-9 * units)
    rent = (
        float(np.median(relaxation.fixed_cost[:num_depots][usable] / served))
        if usable.any()
        else 0.0
    )
    usual = float(relaxation.cheapest @ demand) / units
    prices = np.zeros(len(relaxation.weight))
    prices[: len(demand)] = np.minimum(
        relaxation.cheapest + min(rent, usual or rent), relaxation.shortage_cost
    )
    share = np.clip(state, 0, 1).astype(float)
    return TwoStageDual(
        -np.inf, state, prices, np.zeros(len(prices)), share, 0.1 * (usual + rent) or 1.0, 0
    )


def usual_markup(relaxation: Relaxation, ascent: TwoStageDual) -> float:
    """How far prices lie from the cheapest routes, for an average unit."""
    demand = relaxation.demand
    return float(
        np.abs(ascent.multipliers[: len(demand)] - relaxation.cheapest)
        @ demand
        / (demand.sum() or 1.0)
    )
