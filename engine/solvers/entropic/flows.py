"""The optimal expected flows through a given set of depots: the paper's problem (21) to (25).

The flows are not stored. They follow from the multipliers of the sites, which `multipliers` finds,
starting from those of any other set of depots. Demand that cannot be met, and a `min_throughput`
that cannot be reached, pay a penalty. So every set has a value, and a search can compare any two.
"""

from dataclasses import dataclass

import numpy as np

from depotwise.engine.core.errors import SolverError
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.entropic.multipliers import (
    CONVERGED,
    STALLED,
    Settings,
    Sites,
    maximise_dual,
)
from depotwise.engine.solvers.entropic.problem import QUANTITY_TOLERANCE, Problem
from depotwise.engine.solvers.search.interface import FlowSolution, with_rising_penalty
from depotwise.maps.arrays import Flags, Floats, Ints

# The multiples of the penalty to try in turn. What still pays the last one cannot be served.
PENALTY_FACTORS = (1, 100, 1e5)
# The work of the Python in a call, in about nanoseconds.
CALL_WORK = 100_000
# A multiplier below this share of the sum of its base and the temperature is a rounding error.
MULTIPLIER_ROUNDING = 1e-14
# A depot with less than this share of all demand is idle. Even many such loads go unnoticed.
IDLE_LOAD = 1e-3 * QUANTITY_TOLERANCE


@dataclass(frozen=True)
class ExpectedFlows(FlowSolution):
    """The flows through a set of depots, given by their multipliers.

    `duals` has the multipliers of the customers, and then those of the manufacturers.
    """

    basis: Floats  # the warm start: the multipliers of all sites, with 0 for closed depots
    sites: Sites  # the manufacturers and the `active_depots`, with multipliers to full precision
    penalty: float


def active_depots(problem: Problem, is_open: Flags) -> Ints:
    """The open depots that can carry anything."""
    return np.flatnonzero(is_open & (problem.size > 0))


def cold_start(problem: Problem) -> Floats:
    """The multipliers to start from when no flows have been solved yet."""
    return np.zeros(len(problem.network.upper))


def solve_flows(
    problem: Problem,
    is_open: Flags,
    start: Floats,
    stop: StopFlag,
    give_up_above: float = np.inf,
    penalty_factor: float = 1,
) -> ExpectedFlows:
    """Solve the flows through the open depots, starting from the `basis` of other flows.

    It gives up once it has proven that their `value` is above `give_up_above`. It raises
    SolverError if the multipliers do not converge.
    """
    network = problem.network
    num_manufacturers = len(problem.manufacturers)
    opened = active_depots(problem, is_open)
    rows = np.append(np.arange(num_manufacturers), num_manufacturers + opened)
    penalty = penalty_factor * problem.penalty
    sites = Sites(
        lower=network.lower[rows],
        upper=network.upper[rows],
        base=start[rows].clip(-penalty, penalty),
        offset=np.zeros(len(rows)),
        load=np.zeros(len(rows)),
        limit=np.zeros(len(rows)),
    )
    customer_multipliers = np.zeros(len(network.demand))
    status = CONVERGED
    work = 0
    value = float(problem.fixed_cost @ is_open) + problem.entropy_constant
    unmet = _shortfall_in_totals(problem, is_open)
    if unmet:
        value = problem.cost_ceiling
    elif len(network.demand):
        settings = Settings(
            penalty, problem.typical_cost, problem.total_demand, give_up_above - value
        )
        status, dual_value, unmet_demand, work = maximise_dual(
            network, opened, sites, settings, customer_multipliers, stop
        )
        if status == STALLED or np.isnan(dual_value):
            raise SolverError(
                "The expected flows did not converge, so there is no plan. Costs, quantities and "
                "1 / beta are too far apart in size: use a smaller beta, and ban lanes rather than "
                "give them huge costs."
            )
        value += dual_value
        # A depot that cannot reach its min_throughput has a multiplier near minus the penalty.
        pays_penalty = sites.base < -penalty / 2
        shortfall = np.maximum(sites.lower - sites.load, 0)
        unmet = unmet_demand + float(shortfall @ pays_penalty)
        if unmet <= QUANTITY_TOLERANCE * problem.total_demand:
            unmet = 0.0

    basis = cold_start(problem)
    basis[rows] = _rounded_multipliers(sites, network.temperature)
    load = np.zeros(len(is_open))
    load[opened] = sites.load[num_manufacturers:]
    return ExpectedFlows(
        is_open=is_open,
        basis=basis,
        is_optimal=status == CONVERGED,
        cost=value if status == CONVERGED and not unmet else np.inf,
        value=value,
        unmet=float(unmet),
        load=np.where(load > IDLE_LOAD * problem.total_demand, load, 0.0),
        duals=np.append(customer_multipliers, basis[:num_manufacturers]),
        work=work + CALL_WORK,
        sites=sites,
        penalty=penalty,
    )


def solve_flows_exactly(
    problem: Problem, is_open: Flags, start: Floats, stop: StopFlag, cutoff: float = np.inf
) -> ExpectedFlows:
    """Solve the flows, and raise the penalty for as long as anything pays it.

    If the result is optimal and still leaves something unmet, these depots have no plan that costs
    less than the cutoff.
    """

    def solve(basis: Floats, factor: float) -> ExpectedFlows:
        return solve_flows(problem, is_open, basis, stop, penalty_factor=factor)

    return with_rising_penalty(solve, start, PENALTY_FACTORS, min(cutoff, problem.cost_ceiling))


def _shortfall_in_totals(problem: Problem, is_open: Flags) -> float:
    """By how much the open depots' sizes and minimum throughputs alone rule out a plan."""
    margin = 1 + QUANTITY_TOLERANCE
    too_small = problem.needed - float(problem.size @ is_open)
    too_large = float(problem.min_throughput @ is_open) - problem.total_demand * margin
    out_of_reach = np.maximum(problem.min_throughput - problem.size * margin, 0)
    return max(too_small, too_large, 0.0) + float(out_of_reach @ is_open)


def _rounded_multipliers(sites: Sites, temperature: float) -> Floats:
    """The multipliers, with 0 for rounding errors. Only a lower limit can have a negative one."""
    multipliers = sites.base + temperature * sites.offset
    rounding = MULTIPLIER_ROUNDING * (np.abs(sites.base) + temperature)
    is_binding = (multipliers > rounding) | ((multipliers < -rounding) & (sites.lower > 0))
    return np.where(is_binding, multipliers, 0.0)
