"""The main loop of the simplex method: sweeps over the commodities, until no variable can enter.

A sweep prices each commodity in turn, and pivots on its candidates. Three rules together cut the
number of pivots to about a quarter:

- Steepest edge: a candidate's steepness is its gain per unit of length of its direction. It is
  deferred if that is well below the mean of the sweep before.
- Dual smoothing: pricing uses a running average of the capacity prices, which swing from pivot to
  pivot. A candidate's true reduced cost is checked before it enters.
- A depot is closed by a surcharge that is doubled until the depot is empty. A huge one at once
  would move the potentials far from their optimal values.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.balancing.network import Network
from depotwise.engine.solvers.balancing.partitioning.basis import (
    SIZE,
    WORK,
    Basis,
    Factors,
    cycle_cost,
    new_factors,
    nonkey_arc,
    trace_cycle,
)
from depotwise.engine.solvers.balancing.partitioning.factorisation import factorise
from depotwise.engine.solvers.balancing.partitioning.pivoting import ARC_ENTERS, edge_norm, pivot
from depotwise.engine.solvers.balancing.partitioning.pricing import (
    Candidates,
    Duals,
    find_candidates,
)
from depotwise.maps.arrays import Floats, Ints

# The ways in which a solve ends.
OPTIMAL, STOPPED, ABANDONED, NUMERICAL_FAILURE = range(4)
# The entries of a sweep's `totals`.
COST_CHANGE = 0  # NaN after a numerical failure
PIVOTS = 1
DEFERRED = 2  # the candidates that were not steep enough
MEASURED = 3  # the candidates whose steepness was computed
STEEPNESS = 4  # the sum over those
POSSIBLE_GAIN = 5  # the sum over all candidates of gain times volume

# A reduced cost counts as 0 below this share of the costs that went into it.
OPTIMALITY_TOLERANCE = 1e-13
# The tolerance grows tenfold after every so many pivots. Only rounding error makes a solve so long.
STALL_PIVOTS = 1000
STALL_PIVOTS_PER_NODE = 50
# Capacity prices are taken to have a scale of at least this share of the penalty.
MIN_PRICE_SCALE = 1e-3
# A gain below this share of the node's potential is lost in the potential's last digits.
POTENTIAL_PRECISION = 1e-15
# A candidate needs this share of the mean steepness of the sweep before.
STEEPNESS_SHARE = 0.5
# With fewer candidates than this, selecting among them saves less than the extra sweeps cost.
FEW_CANDIDATES = 10
FEW_CANDIDATES_PER_NODE = 0.01
# An edge's norm is at least this, so a small gain is deferred without computing the norm.
MIN_EDGE_NORM = 1.5
# With no more pivots than this in a sweep, the end is near, and the true prices are used.
FEW_PIVOTS = 10
# The weight of the present capacity prices in their running average.
SMOOTHING_WEIGHT = 0.08
# A closed depot has so many sweeps to empty before its surcharge is doubled.
SWEEPS_PER_DOUBLING = 4
# The basis is factorised after about so many pivots, to clear the rounding error.
PIVOTS_PER_FACTORISATION = 2000
# A solve is abandoned if this share of the possible gain would not bring it down far enough.
EXPECTED_GAIN_SHARE = 0.1


class SweepRules(NamedTuple):
    """What stays the same through one sweep."""

    penalty: float  # the cost of an artificial arc
    min_steepness: float
    smoothing: float  # the weight of the present capacity prices; 1 for no smoothing
    tolerance: float  # on reduced costs, as a share of the costs in them


@kernel
def optimise(
    network: Network,
    basis: Basis,
    depots: Ints,
    surcharge: Floats,
    duals: Duals,
    penalty: float,
    give_up_above: float,
    stop: StopFlag,
) -> tuple[int, float]:
    """Improve a feasible basis in place, and fill `duals`. Only arcs at these depots may enter.

    Return the status and the objective, with the surcharges. The solve is abandoned if an objective
    below `give_up_above` looks out of reach, and the objective is then an estimate.
    """
    nodes = len(network.supply)
    factors = new_factors(network, basis, surcharge)
    candidates = Candidates(
        np.zeros(nodes), np.zeros(nodes), np.zeros(nodes, np.int32), np.zeros(nodes)
    )
    totals = np.zeros(POSSIBLE_GAIN + 1)
    min_steepness = np.inf  # The first sweep only measures.
    smoothing = 1.0
    objective = 0.0
    sweeps = 0
    pivots = 0
    pivots_at_factorisation = 0
    must_factorise = True
    while True:
        if must_factorise:
            if not factorise(network, basis, factors):
                return NUMERICAL_FAILURE, np.inf
            objective = _objective(network, basis, factors)
            pivots_at_factorisation = pivots

        stalls = pivots // (STALL_PIVOTS + STALL_PIVOTS_PER_NODE * nodes)
        tolerance = OPTIMALITY_TOLERANCE * 10.0**stalls
        rules = SweepRules(penalty, min_steepness, smoothing, tolerance)
        _sweep(network, basis, factors, duals, candidates, depots, rules, totals, stop)
        objective += totals[COST_CHANGE]
        if np.isnan(objective):
            return NUMERICAL_FAILURE, objective
        if stop[0]:
            return STOPPED, objective
        sweeps += 1
        pivots += int(totals[PIVOTS])
        recent_pivots = pivots - pivots_at_factorisation
        is_optimal = totals[PIVOTS] == 0 and totals[DEFERRED] == 0 and smoothing == 1

        min_steepness = _next_min_steepness(totals, nodes, sweeps)
        is_far_from_optimal = totals[PIVOTS] > FEW_PIVOTS or (sweeps == 1 and not is_optimal)
        smoothing = SMOOTHING_WEIGHT if is_far_from_optimal else 1.0

        expected_objective = objective - EXPECTED_GAIN_SHARE * totals[POSSIBLE_GAIN]
        is_doubling_due = is_optimal or sweeps % SWEEPS_PER_DOUBLING == 0
        if is_doubling_due and _double_closing_surcharges(network, basis, factors, penalty):
            must_factorise = True
        elif is_optimal and recent_pivots == 0:  # Only fresh factors are trusted to prove it.
            return OPTIMAL, objective
        elif sweeps > 2 and expected_objective > give_up_above:
            # The estimate that is returned assumes only half of the expected gain.
            return ABANDONED, objective - EXPECTED_GAIN_SHARE / 2 * totals[POSSIBLE_GAIN]
        else:
            # A larger working basis costs more to invert, so that is done less often.
            max_pivots = PIVOTS_PER_FACTORISATION + 4 * basis.counters[SIZE]
            must_factorise = is_optimal or recent_pivots > max_pivots


@inner_step
def _sweep(
    network: Network,
    basis: Basis,
    factors: Factors,
    duals: Duals,
    candidates: Candidates,
    depots: Ints,
    rules: SweepRules,
    totals: Floats,
    stop: StopFlag,
) -> None:
    """For each commodity, try its candidate arcs and then the slacks. Fill `totals`."""
    for index in range(len(totals)):
        totals[index] = 0.0
    for commodity in range(len(network.first_order) - 1):
        max_price = _smooth_capacity_prices(basis, factors, duals, rules.smoothing)
        find_candidates(
            network, basis, factors, duals, candidates, commodity, depots, rules.penalty
        )
        first_order = network.first_order[commodity]
        for index in range(len(depots) + network.first_order[commodity + 1] - first_order):
            if index < len(depots):  # The transfers come first, and then the orders' arcs.
                node = commodity * network.transfer_cost.shape[1] + depots[index]
            else:
                node = first_order + index - len(depots)
            noise = POTENTIAL_PRECISION * abs(duals.potential[node]) + rules.tolerance * max_price
            if candidates.gain[node] > noise:
                # A transfer has no volume of its own, so the first order's stands in.
                volume = abs(network.supply[max(node, first_order)])
                totals[POSSIBLE_GAIN] += candidates.gain[node] * volume
                _try_arc(network, basis, factors, candidates, node, max_price, rules, totals)
                if stop[0] or np.isnan(totals[COST_CHANGE]):
                    return
        noise = rules.tolerance * max(max_price, MIN_PRICE_SCALE * rules.penalty)
        for row in range(basis.counters[SIZE] - 1, -1, -1):
            price = factors.capacity_price[basis.saturated[row]]
            if price < -noise and not np.isnan(totals[COST_CHANGE]):
                _pivot_if_steep(network, basis, factors, row, price, rules, totals)
        if stop[0] or np.isnan(totals[COST_CHANGE]):
            return


@inlined_step
def _smooth_capacity_prices(basis: Basis, factors: Factors, duals: Duals, weight: float) -> float:
    """Update the running average. Return the largest present price, as a scale for tolerances."""
    average = duals.capacity_price
    for depot in range(len(average)):
        average[depot] = (1 - weight) * average[depot] + weight * factors.capacity_price[depot]
    max_price = 0.0
    for row in range(basis.counters[SIZE]):
        max_price = max(max_price, abs(factors.capacity_price[basis.saturated[row]]))
    return max_price


@inlined_step
def _try_arc(
    network: Network,
    basis: Basis,
    factors: Factors,
    candidates: Candidates,
    node: int,
    max_price: float,
    rules: SweepRules,
    totals: Floats,
) -> None:
    """Pivot on a node's candidate arc, if its true reduced cost is negative and it is steep."""
    min_gain = MIN_EDGE_NORM * rules.min_steepness  # It is infinite in the first sweep.
    if candidates.gain[node] < min_gain < np.inf:
        totals[DEFERRED] += 1
        return
    is_supply = network.supply[node] > 0
    basis.tail[-1] = node if is_supply else candidates.other_end[node]
    basis.head[-1] = candidates.other_end[node] if is_supply else node
    basis.cost[-1] = candidates.cost[node]
    entering = len(basis.saturated)
    trace_cycle(network, basis, factors, entering)
    reduced_cost, magnitude = cycle_cost(network, basis, factors, entering)
    basis.counters[WORK] += 20 * (factors.cycle_length[entering] - 1)
    if reduced_cost < -rules.tolerance * (magnitude + max_price):
        _pivot_if_steep(network, basis, factors, ARC_ENTERS, reduced_cost, rules, totals)


@inlined_step
def _pivot_if_steep(
    network: Network,
    basis: Basis,
    factors: Factors,
    slack_row: int,
    reduced_cost: float,
    rules: SweepRules,
    totals: Floats,
) -> None:
    steepness = -reduced_cost / edge_norm(network, basis, factors, slack_row)
    totals[MEASURED] += 1
    totals[STEEPNESS] += steepness
    if steepness < rules.min_steepness:
        totals[DEFERRED] += 1
    else:
        totals[PIVOTS] += 1
        totals[COST_CHANGE] += pivot(network, basis, factors, slack_row, reduced_cost)


@inner_step
def _next_min_steepness(totals: Floats, nodes: int, sweeps: int) -> float:
    """The steepness that the next sweep asks for. With few candidates left, it takes them all."""
    if totals[MEASURED] == 0:
        return 0.0
    few = FEW_CANDIDATES + FEW_CANDIDATES_PER_NODE * nodes
    min_steepness = float(STEEPNESS_SHARE * totals[STEEPNESS] / totals[MEASURED])
    if totals[PIVOTS] > 0 or sweeps == 1:
        return min_steepness if totals[MEASURED] >= few else 0.0
    return min_steepness / 4 if totals[DEFERRED] >= few else 0.0  # None was steep enough.


@inner_step
def _objective(network: Network, basis: Basis, factors: Factors) -> float:
    total = 0.0
    root = len(network.supply) - 1
    for arc in range(nonkey_arc(network, basis.counters[SIZE])):
        if arc != root and basis.flow[arc] > network.flow_tolerance:
            total += basis.flow[arc] * (basis.cost[arc] + factors.surcharge[basis.head[arc]])
    return total


@inner_step
def _double_closing_surcharges(
    network: Network, basis: Basis, factors: Factors, penalty: float
) -> bool:
    """Double the surcharge at the nodes of closed depots that have an inflow. Say if any has."""
    closing = basis.closing_surcharge
    max_surcharge = 3 * penalty  # Beyond two penalties, the way by the root is cheaper.
    is_doubled = False
    for arc in range(nonkey_arc(network, basis.counters[SIZE])):
        node = basis.head[arc]
        is_closed = node < len(closing) and closing[node] > 0
        has_flow = basis.flow[arc] > network.flow_tolerance
        if is_closed and has_flow and factors.surcharge[node] < max_surcharge:
            closing[node] = 2 * factors.surcharge[node]
            is_doubled = True
    for node in range(len(closing)):
        if closing[node] > 0:
            factors.surcharge[node] = closing[node]
    return is_doubled
