"""Calls each kernel on a tiny problem, so that it is compiled before a run's clock starts."""

from collections.abc import Callable

import numpy as np

from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.engine.solvers.network.bound.bounder import Cut
from depotwise.engine.solvers.network.flows.solver import Duals
from depotwise.engine.solvers.network.formulation.facilities import largest_design
from depotwise.engine.solvers.network.formulation.problem import build_problem
from depotwise.engine.solvers.network.model import Model
from depotwise.engine.solvers.numerics.linear_program import warm_simplex


def _tiny() -> Model:
    place = {"id": ["A"], "x": [0.0], "y": [0.0]}
    tables = {role: Table(role, place) for role in ("manufacturers", "depots", "customers")}
    return Model(build_problem(Scenario(tables)))


def warm_bound() -> None:
    """Compile the Lagrangian relaxation."""
    model = _tiny()
    resources = model.problem.resources
    multipliers = np.zeros(1 + len(model.problem.coupling.lower))
    duals = Duals(multipliers, 0 * resources.minimum, 0 * resources.limit)
    design = largest_design(model.choices.whole.is_allowed)
    model.balance.cut_at(design, duals, 1.0, model.choices.whole, new_stop_flag())


def warm_flows() -> None:
    """Compile the flows of a design, which every method uses."""
    warm_simplex()
    model = _tiny()
    model.flows.solve(largest_design(model.choices.whole.is_allowed), None, new_stop_flag())


def warm_master() -> None:
    """Compile the search of the master problem."""
    model = _tiny()
    facilities = model.problem.facilities
    cuts = [Cut(0.0, facilities.cost)]
    model.propose(
        largest_design(model.choices.whole.is_allowed),
        model.choices.whole,
        cuts,
        (),
        0.0,
        1,
        1,
        seed=0,
    )


WARM_UPS = (warm_bound, warm_flows, warm_master)


def warm_ups_for(scenario: Scenario, method: str) -> tuple[Callable[[], None], ...]:
    """Those of `WARM_UPS` that this method needs."""
    return WARM_UPS if method == "auto" else (warm_flows,)
