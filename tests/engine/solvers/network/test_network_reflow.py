"""Flows through given depots."""

import numpy as np

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.solvers.network.formulation.problem import build_problem
from depotwise.engine.solvers.network.model import Model
from depotwise.engine.solvers.network.reflow import reflow
from support.supply_chains.random_cases import from_rows


def test_seasonal_depots_that_must_take_turns_are_not_proven_to_have_no_plan():
    case = from_rows(
        {"study": "network", "max_depots": 1},
        periods=[{"id": "Summer"}, {"id": "Winter"}],
        depots=[{"id": name, "x": 0, "y": 0, "seasonal": 1} for name in "AB"],
        customers=[{"id": "C", "x": 1, "y": 0, "demand": 10}],
    )
    found = reflow(Model(build_problem(case)), np.ones(2, bool), None, new_stop_flag())
    assert found.objective == 20 or not found.is_exact
