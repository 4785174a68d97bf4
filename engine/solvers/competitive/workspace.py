"""What one task of a search works with, and what it may spend."""

from typing import NamedTuple

from depotwise.engine.core.kernels import inlined_step, inner_step
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.competitive.archive import Archive, insert
from depotwise.engine.solvers.competitive.demand_tiles import Market
from depotwise.engine.solvers.competitive.market_share import Evaluator, load_stores
from depotwise.engine.solvers.competitive.stores import Stores
from depotwise.engine.solvers.numerics.randomness import RandomState
from depotwise.maps.arrays import Ints


class Budget(NamedTuple):
    """The limits of a task. It never exceeds its evaluations, but may overrun its work."""

    evaluations: int
    work: int  # in the units of `market_share`


class Workspace(NamedTuple):
    """The state of one task. No other task shares any of it but the stop flag."""

    archive: Archive
    evaluator: Evaluator
    evaluations: Ints  # one number: how many the task has made
    budget: Budget
    random: RandomState
    stop: StopFlag


@inlined_step
def may_evaluate(workspace: Workspace) -> bool:
    """Whether the budget allows another evaluation."""
    return workspace.evaluations[0] < workspace.budget.evaluations


@inlined_step
def may_continue(workspace: Workspace) -> bool:
    """Whether the task may start another iteration."""
    has_time = workspace.evaluator.work[0] < workspace.budget.work
    return has_time and may_evaluate(workspace) and not workspace.stop[0]


@inner_step
def evaluate_and_insert(
    market: Market, workspace: Workspace, plan: Stores
) -> tuple[float, float, bool]:
    """Evaluate a whole plan. Returns captured, cannibalised, and whether the front gained it."""
    captured, cannibalised = load_stores(market, workspace.evaluator, plan)
    workspace.evaluations[0] += 1
    return captured, cannibalised, insert(workspace.archive, captured, cannibalised, plan)
