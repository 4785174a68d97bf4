"""Flows in which each customer has one source in each stage, found by rounding split flows.

Customers that are served whole keep their source. Of those that are split, the clearest cases get
their largest source, and the flows are solved again, until none is split. This is a heuristic: it
can miss the best assignment, or fail where capacities are tight.
"""

from dataclasses import replace

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.network.flows.solver import DesignFlows, FlowSolver
from depotwise.engine.solvers.network.formulation.columns import NONE
from depotwise.engine.solvers.network.formulation.problem import Problem
from depotwise.maps.arrays import Flags, Floats, Ints

# Each pass fixes this share of the split customers, and at least one.
SHARE_FIXED = 0.3
# Rounding ends when this many single customers have had to give up their largest source.
MOST_SETBACKS = 10


def largest_sources(problem: Problem, columns: Ints, amounts: Floats) -> tuple[Ints, Floats]:
    """For each buyer: the site that delivers most or NONE, and the amount that others deliver."""
    num_buyers = problem.buyer.max(initial=-1) + 1
    order = problem.columns.order[columns]
    origin = problem.columns.origin[columns]
    is_delivery = (order != NONE) & (origin != NONE)
    num_sites = problem.chain.num_sites
    key = problem.buyer[order[is_delivery]] * num_sites + origin[is_delivery]
    pairs, pair = np.unique(key, return_inverse=True)
    delivered = np.bincount(pair, amounts[is_delivery], len(pairs))
    buyer, site = np.divmod(pairs, num_sites)
    largest_last = np.argsort(delivered, kind="stable")
    chosen = np.full(num_buyers, NONE)
    chosen[buyer[largest_last]] = largest_last
    source = np.append(site, NONE)[chosen]
    from_others = np.bincount(buyer, delivered * (site != source[buyer]), num_buyers)
    return source, from_others.astype(float)


def other_sources(problem: Problem, source: Ints) -> Flags:
    """By column: it delivers to a buyer that has a source, from another site."""
    columns = problem.columns
    own_source = np.append(source[problem.buyer], NONE)[columns.order]
    return np.asarray(
        (own_source != NONE) & (columns.origin != NONE) & (columns.origin != own_source)
    )


def round_sources(
    solver: FlowSolver, split: DesignFlows, stop: StopFlag, cutoff: float
) -> DesignFlows:
    """Flows for the same design that are a plan with single sources, or else are no plan."""
    problem = solver.problem
    ordered = np.bincount(problem.buyer, problem.chain.demand.quantity)
    is_banned = np.zeros(len(problem.columns.kind), bool)
    flows = split
    work = 0
    setbacks = 0
    share_fixed = SHARE_FIXED
    while flows.is_plan:
        source, from_others = largest_sources(problem, flows.columns, flows.amounts)
        buyers = np.flatnonzero(from_others)
        if not len(buyers):
            break
        clearest_first = buyers[np.argsort(from_others[buyers] / ordered[buyers], kind="stable")]
        fixed = clearest_first[: max(1, int(share_fixed * len(buyers)))]
        chosen = np.full(len(source), NONE)
        chosen[fixed] = source[fixed]
        trial_bans = is_banned | other_sources(problem, chosen)
        trial = solver.solve_exactly(flows.design, flows, stop, cutoff, trial_bans)
        work += trial.work
        if not trial.is_plan and len(fixed) > 1:
            share_fixed /= 4
            continue
        if not trial.is_plan and setbacks < MOST_SETBACKS:
            setbacks += 1
            own_choice = np.append(chosen[problem.buyer], NONE)[problem.columns.order]
            trial_bans = is_banned | ((own_choice != NONE) & (problem.columns.origin == own_choice))
            trial = solver.solve_exactly(flows.design, flows, stop, cutoff, trial_bans)
            work += trial.work
        flows = trial
        is_banned = trial_bans
    return replace(flows, work=work)
