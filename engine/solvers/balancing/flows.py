"""The multicommodity min-cost flow through a given set of depots.

This sets the problem up for the simplex method in `partitioning`, and reads off the result. Any
basis is feasible for any set of depots, for two reasons. Closed depots stay in the network, with a
surcharge that empties them. And artificial arcs to and from the root take what nothing else can,
at a penalty.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.errors import SolverError
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.balancing.partitioning.basis import SIZE, STAMP, WORK, Basis
from depotwise.engine.solvers.balancing.partitioning.pricing import Duals
from depotwise.engine.solvers.balancing.partitioning.simplex import (
    NUMERICAL_FAILURE,
    OPTIMAL,
    optimise,
)
from depotwise.engine.solvers.balancing.problem import VOLUME_TOLERANCE, Problem
from depotwise.engine.solvers.search.interface import FlowSolution, with_rising_penalty
from depotwise.maps.arrays import Flags, Floats, Ints

# A closed depot's surcharge starts at this share of a commodity's typical cost.
FIRST_CLOSING_SURCHARGE = 0.4
# Containers that stay on artificial arcs at the last of these penalty factors have no other way.
PENALTY_FACTORS = (1, 30, 1e3, 1e6)
# Work is an estimate of time, in nanoseconds.
WORK_PER_COUNT = 2  # for each unit in the basis's WORK counter
CALL_WORK = 150_000  # for the Python code in one call of `solve_flows`


class Arcs(NamedTuple):
    """Some arcs of a basis."""

    tail: Ints
    head: Ints
    cost: Floats
    flow: Floats
    commodity: Ints
    is_artificial: Flags  # It goes to or from the root.


@dataclass(frozen=True)
class MinCostFlow(FlowSolution):
    """The flows through a set of depots.

    `value` includes any surcharges, and `duals` are the nodes' potentials. `load` counts a
    commodity that has no volume by its nominal one.
    """

    basis: Basis
    capacity_price: Floats  # by depot


def artificial_basis(problem: Problem) -> Basis:
    """The basis in which every node's tree arc is its artificial arc."""
    nodes = np.arange(problem.root)
    is_demand = problem.network.supply[nodes] < 0
    # The working basis has a row for each saturated depot, and one more during a pivot.
    max_size = int(np.isfinite(problem.capacity).sum()) + 1
    # The root's unused entry, the nonkey arcs and the entering arc.
    spare_arcs = np.full(max_size + 2, problem.root)
    arcs = len(nodes) + len(spare_arcs)
    return Basis(
        tail=np.append(np.where(is_demand, problem.root, nodes), spare_arcs).astype(np.int32),
        head=np.append(np.where(is_demand, nodes, problem.root), spare_arcs).astype(np.int32),
        cost=np.zeros(arcs),
        flow=np.zeros(arcs),
        closing_surcharge=np.zeros(problem.depot_nodes),
        saturated=np.zeros(max_size, np.int32),
        counters=np.zeros(WORK + 1, np.int64),
    )


def arcs_with_flow(problem: Problem, basis: Basis) -> Arcs:
    """The basic arcs that carry more than rounding error."""
    end_of_nonkey_arcs = problem.root + 1 + basis.counters[SIZE]
    arcs = np.flatnonzero(basis.flow[:end_of_nonkey_arcs] > 0)
    # The root has the highest number, so an arc's lower end is never the root.
    commodity = problem.commodity[np.minimum(basis.tail[arcs], basis.head[arcs])]
    has_flow = basis.flow[arcs] > VOLUME_TOLERANCE * problem.total_volume[commodity] / 2
    arcs = arcs[has_flow]
    tail = basis.tail[arcs]
    head = basis.head[arcs]
    is_artificial = np.maximum(tail, head) == problem.root
    return Arcs(tail, head, basis.cost[arcs], basis.flow[arcs], commodity[has_flow], is_artificial)


def solve_flows(
    problem: Problem,
    is_open: Flags,
    start: Basis,
    stop: StopFlag,
    surcharge: Floats | float = 0.0,
    give_up_above: float = np.inf,
    penalty_factor: float = 1,
) -> MinCostFlow:
    """Find the cheapest flows through these depots, starting from the basis of any other set.

    `surcharge`, by depot or commodities x depots, is paid on each unit of volume that enters. The
    solve gives up once a `value` below `give_up_above` looks unlikely. `penalty_factor` multiplies
    the cost of the artificial arcs.
    """
    network = problem.network
    # A unit may pay surcharges at several depots, and the penalty must still be worse.
    penalty = penalty_factor * (problem.penalty + 4 * float(np.max(surcharge, initial=0)))
    fixed_cost = float(problem.fixed_cost[is_open].sum())
    for is_retry in (False, True):  # After a numerical failure, it starts again from nothing.
        basis = artificial_basis(problem) if is_retry else Basis._make(map(np.copy, start))
        basis.counters[[STAMP, WORK]] = 0
        _set_artificial_costs(problem, basis, penalty)
        node_surcharge = _set_surcharges(problem, basis, is_open, surcharge)
        duals = Duals(np.zeros(len(network.supply)), np.zeros(len(network.capacity)))
        status, objective = optimise(
            network,
            basis,
            np.flatnonzero(is_open),
            node_surcharge,
            duals,
            penalty,
            give_up_above - fixed_cost,
            stop,
        )
        if status != NUMERICAL_FAILURE:
            break
    else:
        raise SolverError(
            "The flows could not be worked out: the figures are too far apart in size."
        )

    arcs = arcs_with_flow(problem, basis)
    enters_depot = arcs.head < problem.depot_nodes
    depot = arcs.head % problem.depot_count
    must_move = np.isinf(network.unserved_cost[np.minimum(arcs.tail, arcs.head)])
    is_infeasible = (arcs.is_artificial & must_move) | (enters_depot & ~is_open[depot])
    unmet = float(arcs.flow[is_infeasible].sum())
    is_plan = status == OPTIMAL and not unmet
    return MinCostFlow(
        is_open=is_open,
        basis=basis,
        is_optimal=status == OPTIMAL,
        cost=fixed_cost + float((arcs.flow * arcs.cost).sum()) if is_plan else np.inf,
        value=fixed_cost + objective,
        unmet=unmet,
        load=np.bincount(depot[enters_depot], arcs.flow[enters_depot], len(is_open)).astype(float),
        duals=duals.potential,
        capacity_price=np.maximum(duals.capacity_price[:-1], 0),
        work=WORK_PER_COUNT * int(basis.counters[WORK]) + CALL_WORK,
    )


def _set_artificial_costs(problem: Problem, basis: Basis, penalty: float) -> None:
    arcs = np.flatnonzero((basis.tail == problem.root) | (basis.head == problem.root))
    unserved_cost = problem.network.unserved_cost[np.minimum(basis.tail[arcs], basis.head[arcs])]
    basis.cost[arcs] = np.where(np.isinf(unserved_cost), penalty, unserved_cost)


def _set_surcharges(
    problem: Problem, basis: Basis, is_open: Flags, surcharge: Floats | float
) -> Floats:
    """Set the basis's closing surcharges, and return the surcharge at every node.

    A depot that was closed before keeps the surcharge that emptied it.
    """
    closing = basis.closing_surcharge.reshape(-1, problem.depot_count)
    first = FIRST_CLOSING_SURCHARGE * problem.typical_cost[:, None]
    closing[:] = np.where(is_open, 0.0, np.maximum(closing, first))
    by_node = np.zeros(problem.root + 1)
    by_node[: problem.depot_nodes] = np.where(is_open, surcharge, closing).ravel()
    return by_node


def solve_flows_exactly(
    problem: Problem,
    is_open: Flags,
    start: Basis,
    stop: StopFlag,
    surcharge: Floats | float = 0.0,
    cutoff: float = np.inf,
) -> MinCostFlow:
    """As `solve_flows`, but raising the penalty until it is certainly high enough.

    If the result is optimal and leaves something unmet, these depots have no plan below the cutoff.
    """

    def solve(basis: Basis, factor: float) -> MinCostFlow:
        return solve_flows(problem, is_open, basis, stop, surcharge, penalty_factor=factor)

    return with_rising_penalty(solve, start, PENALTY_FACTORS, cutoff)


def fixed_cost_per_unit(problem: Problem, volume: Floats) -> Floats:
    """By depot: the surcharge that spreads its fixed cost over a volume; 0 if it is forced open.

    The volume is capped at about the most that a depot can use: the mean of all supply and demand.
    """
    volume = np.minimum(volume, problem.total_volume.sum() / 2)
    fixed_cost = np.where(problem.free, problem.fixed_cost, 0.0)
    return np.divide(fixed_cost, volume, out=np.zeros(len(volume)), where=volume > 0)
