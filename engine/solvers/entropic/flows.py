"""The best expected flows through a given set of depots, starting from the prices of
any other set.
"""

from dataclasses import dataclass

import numpy as np

from depotwise.engine.core.errors import SolverError
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.entropic.multipliers import CONVERGED, STUCK, Sites, Terms, optimise
from depotwise.engine.solvers.entropic.problem import SLACK, Problem
from depotwise.engine.solvers.search.interface import FlowSolution, with_rising_penalty
from depotwise.maps.arrays import Flags, Floats, Ints

# What still pays this many times the usual penalty has no other way.
PENALTIES = (1, 100, 1e5)
# Work is counted in about nanoseconds. This is for the Python in a call.
CALL_WORK = 100_000


@dataclass(frozen=True)
class Routing(FlowSolution):
    """`basis` has the sites' prices, and `duals` the customers' and then the manufacturers'."""

    basis: Floats
    parts: Floats  # the base and fine prices of the manufacturers and the `active` depots
    penalty: float


def active(problem: Problem, is_open: Flags) -> Ints:
    return np.flatnonzero(is_open & (problem.size > 0))


def cold_start(problem: Problem) -> Floats:
    return np.zeros(len(problem.network.upper))


def route(
    problem: Problem,
    is_open: Flags,
    start: Floats,
    stop: StopFlag,
    give_up_above: float = np.inf,
    sternness: float = 1,
) -> Routing:
    """It gives up once it has proven that the `value` is above `give_up_above`.

    Raises SolverError if it cannot converge.
    """
    network, plants, opened = problem.network, len(problem.plants), active(problem, is_open)
    sites, penalty = np.append(np.arange(plants), plants + opened), sternness * problem.penalty
    constant = float(problem.fixed_cost @ is_open) + problem.entropy
    vectors, prices = np.zeros((len(Sites._fields), len(sites))), np.zeros(len(network.demand))
    vectors[0] = start[sites].clip(-penalty, penalty)
    vectors[3] = network.lower[sites]
    vectors[4] = network.upper[sites]
    held, least = float(problem.size @ is_open), float(problem.least @ is_open)
    unmet = max(problem.needed - held, least - problem.total * (1 + SLACK), 0.0)
    unmet += float(np.maximum(problem.least - problem.size * (1 + SLACK), 0) @ is_open)
    status, work = CONVERGED, 0
    if unmet or not len(prices):
        value = problem.cost_range[1] if unmet else constant
    else:
        terms = Terms(penalty, problem.usual_cost, problem.total, give_up_above - constant)
        status, value, unmet, work = optimise(network, opened, vectors, terms, prices, stop)
        if status == STUCK or np.isnan(value):
            raise SolverError(
                "The expected flows did not converge, so there is no plan. Costs, "
                "quantities and 1 / beta are too far "
                "apart in size: use a smaller beta, and ban lanes rather than give them huge costs."
            )
        value = value + constant
        unmet = unmet + float(np.maximum(vectors[3] - vectors[2], 0) @ (vectors[0] < -penalty / 2))
        unmet *= unmet > SLACK * problem.total
    basis, load = np.zeros(len(start)), np.zeros(len(is_open))
    basis[sites], load[opened] = vectors[0] + network.temperature * vectors[1], vectors[2, plants:]
    rounding = 1e-14 * (np.abs(vectors[0]) + network.temperature)
    basis[sites] *= (basis[sites] > rounding) | ((basis[sites] < -rounding) & (vectors[3] > 0))
    return Routing(
        is_open=is_open,
        basis=basis,
        is_optimal=status == CONVERGED,
        cost=value if status == CONVERGED and not unmet else np.inf,
        value=value,
        unmet=float(unmet),
        load=load * (load > 1e-3 * SLACK * problem.total),
        duals=np.append(prices, basis[:plants]),
        work=work + CALL_WORK,
        parts=vectors[:2].copy(),
        penalty=penalty,
    )


def route_exactly(
    problem: Problem, is_open: Flags, start: Floats, stop: StopFlag, cutoff: float = np.inf
) -> Routing:
    """If it is best and yet leaves something unmet, these depots have no plan that costs less than
    the cutoff.
    """
    cutoff = min(cutoff, problem.cost_range[1])
    return with_rising_penalty(
        lambda basis, stern: route(problem, is_open, basis, stop, sternness=stern),
        start,
        PENALTIES,
        cutoff,
    )
