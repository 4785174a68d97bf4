"""The best plan through a given set of depots."""

from functools import partial

import numpy as np

from depotwise.engine.plans.reflow import Reflow
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.network.flows import Flows, FlowSolver
from depotwise.engine.solvers.network.single_source import round_sources
from depotwise.engine.solvers.network.solution import solution_of
from depotwise.maps.arrays import Flags


def reflow(model, is_open: Flags, start: Flows | None, stop: StopFlag) -> Reflow:
    """Cost these depots, with every open facility at its largest."""
    solver = model.flows
    problem = solver.problem
    design = problem.facilities.largest()
    is_depot = np.zeros(len(design), bool)
    is_depot[np.flatnonzero(problem.chain.sites.is_depot)] = True
    design[is_depot] *= is_open[:, None]
    flows = solver.solve_exactly(design, start, stop)
    if problem.single_source:
        flows = round_sources(solver, flows, stop, np.inf)
    solution = partial(solution_of, problem, flows, is_depot)
    return Reflow(solution().cost if flows.is_plan else np.inf, solution, False, flows)
