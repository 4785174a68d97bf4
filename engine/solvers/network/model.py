"""All forms of one problem that the searches work with. Each is built when it is first needed."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.network.bound.bounder import Bounder, Cut
from depotwise.engine.solvers.network.bound.zones import zones_of
from depotwise.engine.solvers.network.flows.solver import DesignFlows, FlowSolver
from depotwise.engine.solvers.network.formulation.columns import NONE
from depotwise.engine.solvers.network.formulation.levels import Choices, Scope
from depotwise.engine.solvers.network.formulation.problem import Problem
from depotwise.engine.solvers.network.master.problem import (
    MasterRows,
    master_rows_of,
    new_master_state,
)
from depotwise.engine.solvers.network.master.tabu_search import Limits, search_master
from depotwise.engine.solvers.numerics.randomness import random_state
from depotwise.maps.arrays import Ints

# Each zone has its own copy of the arcs between sites. There are as many zones as will keep all
# copies together to this many for each delivery.
ARCS_PER_DELIVERY = 1.2
MOST_ZONES = 64
# In nanoseconds: a search of the master problem, a move in one of its steps, and an entry of a cut.
MASTER_WORK = 200_000
MOVE_WORK = 40
CUT_ENTRY_WORK = 4


class Model:
    """Nothing in it changes once it is built, so workers can share it."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.flows = FlowSolver(problem)

    @cached_property
    def choices(self) -> Choices:
        """What the tree branches on."""
        return Choices(self.problem)

    @cached_property
    def balance(self) -> Bounder:
        """The relaxation that makes cuts of the duals of flows."""
        return Bounder(self.problem)

    @cached_property
    def paths(self) -> Bounder:
        """The relaxation that usually gives the better bound."""
        columns = self.problem.columns
        num_arcs = int((self.problem.coupling.head != NONE).sum())
        num_deliveries = int((columns.order != NONE).sum())
        affordable = min(MOST_ZONES, ARCS_PER_DELIVERY * num_deliveries / max(num_arcs, 1))
        # Zones come from halving, so their number is a power of two.
        num_zones = 2 ** int(np.log2(max(affordable, 1))) if num_arcs else 1
        return Bounder(self.problem, zones_of(self.problem, num_zones))

    def bounder(self, has_paths: bool) -> Bounder:
        """One of the two relaxations."""
        return self.paths if has_paths else self.balance

    @cached_property
    def master_rows(self) -> MasterRows:
        """The design rows, for `propose`."""
        return master_rows_of(self.problem)

    def hash_of(self, design: Ints) -> int:
        """A number that tells designs apart."""
        return int(self.master_rows.keys[*np.indices(design.shape), design].sum())

    def cut_from(self, flows: DesignFlows, scope: Scope, stop: StopFlag) -> Cut:
        """The cut that the duals of these flows give."""
        duals = self.flows.duals(flows)
        return self.balance.cut_at(flows.design, duals, self.flows.penalty, scope, stop)

    def propose(
        self,
        design: Ints,
        scope: Scope,
        cuts: Sequence[Cut],
        tried: Collection[int],
        target: float,
        radius: int,
        steps: int,
        seed: int,
    ) -> tuple[Ints | None, int]:
        """An untried design near this one that no cut puts at the target, and the work it took."""
        rows = self.master_rows
        values = np.stack([cut.value for cut in cuts], axis=3)
        state = new_master_state(rows, design, values, np.array([cut.constant for cut in cuts]))
        facilities = self.problem.facilities
        # Breaking a design row first costs about as much as the design does in one period.
        penalty = float(facilities.chosen(facilities.cost, design).sum() / design.shape[1])
        penalty = penalty or self.flows.penalty
        hashes = np.fromiter(tried, np.int64, len(tried))
        limits = Limits(scope.is_allowed, scope.is_free, hashes, target, radius, steps, penalty)
        best = design.copy()
        random = random_state(seed)
        value = search_master(
            rows, values, design, self.hash_of(design), limits, state, random, best
        )
        work = MASTER_WORK + CUT_ENTRY_WORK * values.size + MOVE_WORK * steps * rows.keys.size
        return best if value < target else None, work
