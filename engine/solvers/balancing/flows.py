"""The cheapest flows through a given set of depots, starting from those of any other set."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.errors import SolverError
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.balancing.basis import SIZE, STAMP, WORK, Basis
from depotwise.engine.solvers.balancing.problem import SLACK, Problem
from depotwise.engine.solvers.balancing.simplex import LOST, OPTIMAL, optimise
from depotwise.engine.solvers.search.interface import FlowSolution, with_rising_penalty
from depotwise.maps.arrays import Flags, Floats, Ints

# A closed depot's toll starts at this share of a type's usual cost.
FIRST_BARRIER = 0.4
# Containers that still go by the root at this many times the usual penalty have no other way.
PENALTIES = (1, 30, 1e3, 1e6)
# Work is counted in about nanoseconds. This is for the Python in a call.
CALL_WORK = 150_000


class Arcs(NamedTuple):
    tail: Ints
    head: Ints
    cost: Floats
    flow: Floats


@dataclass(frozen=True)
class Routing(FlowSolution):
    """The penalty is for going by the root, which is the paper's artificial depot. `value` includes
    any tolls.

    Prices are by node. A load counts a type with no volume by its stand-in.
    """

    basis: Basis
    rent: Floats  # by depot


def cold_start(problem: Problem) -> Basis:
    """Everything goes by the root."""
    network, root = problem.network, len(problem.network.amount) - 1
    room, needs = int(np.isfinite(network.capacity).sum()) + 1, network.amount[:-1] < 0
    tail, head = np.full((2, root + room + 2), root, np.int32)
    tail[:root][~needs], head[:root][needs] = np.flatnonzero(~needs), np.flatnonzero(needs)
    cost, flow = np.zeros((2, len(tail)))
    return Basis(
        tail,
        head,
        cost,
        flow,
        np.zeros(network.first_end[0]),
        np.zeros(room, np.int32),
        np.zeros(3, np.int64),
    )


def carried(problem: Problem, basis: Basis) -> Arcs:
    """The arcs that carry more than rounding."""
    arcs = np.flatnonzero(basis.flow[: len(problem.network.amount) + basis.counts[SIZE]] > 0)
    kind = problem.kind[np.minimum(basis.tail[arcs], basis.head[arcs])]
    arcs = arcs[basis.flow[arcs] > SLACK * problem.turnover[kind] / 2]
    return Arcs(basis.tail[arcs], basis.head[arcs], basis.cost[arcs], basis.flow[arcs])


def route(
    problem: Problem,
    is_open: Flags,
    start: Basis,
    stop: StopFlag,
    toll: Floats | None = None,
    give_up_above: float = np.inf,
    sternness: float = 1,
) -> Routing:
    """`toll` is by depot, or types x depots, on what enters.

    It gives up once a `value` under `give_up_above` looks unlikely.
    """
    network, root, depots = problem.network, len(problem.network.amount) - 1, len(is_open)
    penalty = sternness * (
        problem.penalty + (0 if toll is None else 4 * float(np.max(toll, initial=0)))
    )
    fixed = float(problem.fixed_cost[is_open].sum())
    for attempt in range(2):
        basis = cold_start(problem) if attempt else Basis._make(each.copy() for each in start)
        vectors, barrier = np.zeros((3, max(root, depots) + 1)), basis.barrier.reshape(-1, depots)
        basis.counts[[STAMP, WORK]] = 0
        barrier[:] = np.maximum(barrier, FIRST_BARRIER * problem.usual_cost[:, None]) * ~is_open
        vectors[0, : barrier.size] = (barrier if toll is None else barrier + toll * is_open).ravel()
        by_root = np.flatnonzero((basis.tail == root) | (basis.head == root))
        fallback = network.fallback[np.minimum(basis.tail[by_root], basis.head[by_root])]
        basis.cost[by_root] = np.where(np.isinf(fallback), penalty, fallback)
        status, value = optimise(
            network, basis, np.flatnonzero(is_open), vectors, penalty, give_up_above - fixed, stop
        )
        if status != LOST:
            break
    else:
        raise SolverError(
            "The flows could not be worked out: the figures are too far apart in size."
        )

    tail, head, cost, flow = carried(problem, basis)
    enters = head < network.first_end[0]
    is_false = (np.maximum(tail, head) == root) & np.isinf(network.fallback[np.minimum(tail, head)])
    unmet = float(flow[is_false | (enters & ~is_open[head % depots])].sum())
    return Routing(
        is_open=is_open,
        basis=basis,
        is_optimal=status == OPTIMAL,
        cost=fixed + float((flow * cost).sum()) if status == OPTIMAL and not unmet else np.inf,
        value=fixed + value,
        unmet=unmet,
        load=np.bincount(head[enters] % depots, flow[enters], depots).astype(float),
        duals=vectors[1, : root + 1].copy(),
        rent=np.maximum(vectors[2, :depots], 0),
        work=2 * int(basis.counts[WORK]) + CALL_WORK,
    )


def route_exactly(
    problem: Problem,
    is_open: Flags,
    start: Basis,
    stop: StopFlag,
    toll: Floats | None = None,
    cutoff: float = np.inf,
) -> Routing:
    """If it is best and yet leaves something unmet, these depots have no plan that costs less than
    the cutoff.
    """
    return with_rising_penalty(
        lambda basis, stern: route(problem, is_open, basis, stop, toll, sternness=stern),
        start,
        PENALTIES,
        cutoff,
    )


def slopes(problem: Problem, volume: Floats) -> Floats:
    """Tolls that spread each free depot's fixed cost over a volume."""
    volume = np.minimum(volume, problem.turnover.sum() / 2)
    return np.divide(
        problem.fixed_cost * problem.free, volume, out=np.zeros(len(volume)), where=volume > 0
    )
