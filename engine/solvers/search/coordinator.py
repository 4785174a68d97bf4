"""The search of a `SearchProblem`: a Lagrangian bound, branching, dives and local search.

1. One worker raises the root's bound, while the others dive for plans.
2. The scheduler then shares the workers among the tree, local search from the incumbent, and dives.

A solver calls `advance` for as long as `is_open` holds and the run allows another round.
"""

from dataclasses import replace
from typing import Any

from depotwise.engine.model.sites import OPEN
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.search.adam import AdamSchedule
from depotwise.engine.solvers.search.branch_and_bound import NODES_PER_TASK
from depotwise.engine.solvers.search.branching import MostFractional, NumberOfSites, by_number
from depotwise.engine.solvers.search.depot_moves import DepotLocalSearch
from depotwise.engine.solvers.search.depot_tree import DepotRoot, DepotSubtree, round_depots
from depotwise.engine.solvers.search.diving import DiveAndSearch, ElitePool
from depotwise.engine.solvers.search.flow_tasks import round_budget
from depotwise.engine.solvers.search.incumbent import Incumbent
from depotwise.engine.solvers.search.interface import FlowSolution, SearchProblem
from depotwise.engine.solvers.search.multipliers import DualState, Restriction, initial_dual
from depotwise.engine.solvers.search.node_queue import Node, NodeQueue
from depotwise.engine.solvers.search.rounds import MOST_TRIED, QUICK_PROOF_WORK, Round, RoundSearch
from depotwise.engine.solvers.search.scheduler import Kind

# Dives seldom gain, so their record understates them. The scheduler assumes that, with as much work
# as the search has done so far, they would close this share of the gap besides.
EXPECTED_DIVE_GAIN = 0.05
# A few long steps, which are enough to tell the plainly good depots from the plainly bad.
EARLY_BOUND = AdamSchedule(periods=1, first_step_size=0.5, last_step_size=0.2)

# What the user is told of where a plan came from.
FIRST_PLAN = "First plan"
ORIGINS = {Kind.TREE: "Branching", Kind.LOCAL_SEARCH: "Local search", Kind.DIVE: "Diving"}


class Search(RoundSearch[SearchProblem, FlowSolution]):
    """Chooses the tasks of each round. Until there is a plan, `best` is the first flows."""

    def __init__(
        self,
        problem: SearchProblem,
        flows: FlowSolution,
        run: Run,
        aggregated_flows: FlowSolution | None = None,
        /,
    ) -> None:
        """The duals of `flows` are the first multipliers. The run has been offered their plan."""
        incumbent = Incumbent(flows, problem.cost_ceiling, problem.cost_floor, run)
        if run.objective is not None:
            incumbent.update(flows, run.objective)
        tree = NodeQueue(2 * flows.duals.nbytes)
        super().__init__(problem, run.pool, run.options.seed, incumbent, tree)
        self.run = run

        depots = problem.depots
        state = depots.state
        may_all_open = depots.max_open == depots.usable.sum() and not depots.groups.has_limits
        if may_all_open:  # Those that stay idle are closed at the end.
            state[depots.free & problem.is_costless] = OPEN
        restriction = Restriction(state, depots.min_open, depots.max_open)
        self._root = DepotRoot(dual=initial_dual(restriction, flows.duals))
        aggregated_flows = aggregated_flows or flows
        # Each new dive is a copy of this one, and so inherits what earlier dives have learnt.
        self._last_dive = DiveAndSearch(
            restriction=restriction,
            basis=flows.basis,
            aggregated_basis=aggregated_flows.basis,
            phase=DepotRoot(dual=initial_dual(restriction, aggregated_flows.duals)),
        )
        self._elite = ElitePool(restriction, problem.neighbours)
        self._paused_dives: list[DiveAndSearch] = []
        self._paused_searches: list[DepotLocalSearch] = []
        self._local_optimum: FlowSolution | None = None  # an incumbent that no move improves

        if run.start is not None and depots.allows(run.start.is_open):
            sites = run.start.is_open
            start = problem.solve_flows_exactly(sites, flows.basis, run.pool.stop, incumbent.cutoff)
            self.offer(start, FIRST_PLAN)
        incumbent.raise_bound(problem.cost_floor)

    @property
    def has_root(self) -> bool:
        """Whether the root's bound is finished."""
        return self._root.is_done

    @property
    def root_dual(self) -> DualState:
        """The root's bound, as far as it has got."""
        return self._root.dual

    @property
    def is_open(self) -> bool:
        """Whether there is still a gap that is worth closing."""
        is_close_enough = self.run.is_proven and self.work > QUICK_PROOF_WORK
        return not (self.incumbent.is_gap_closed or is_close_enough)

    def offer(self, flows: FlowSolution | None, origin: str) -> float:
        """Offer the flows to the run, keep them if they are its best, and return the saving."""
        if flows is None:
            return 0.0
        self.shared.offer(flows, self.run, origin)
        if self.run.objective is None:
            return 0.0
        return self.incumbent.update(flows, self.run.objective)

    def search_from(self, flows: FlowSolution) -> None:
        """Have a later round search locally from these flows, with perturbations."""
        if self._last_dive.root is not None and not self._elite.has(flows.is_open):
            self._paused_dives.append(self._last_dive.new_search(flows, self.shared.patience))

    def round_early_bound(self) -> None:
        """Try the depots that a few steps of the bound favour. It takes a third of a round."""
        start = self._root.dual
        cutoff = float("inf")
        stop = self.pool.stop
        dual = self.shared.lagrangian_bound(start, start.restriction, cutoff, EARLY_BOUND, stop)
        sites = round_depots(self.shared, dual)
        self.offer(self.shared.solve_flows(sites, self.best.basis, stop), FIRST_PLAN)

    def advance(self) -> None:
        """Run one round."""
        self.run.stage("Closing the gap" if self.has_root else "Working out a lower bound")
        budget = round_budget(self.shared, self.rounds, self.pool.stretch)
        self.rounds += 1
        tasks = self._tree_tasks() if self.has_root else self._root_tasks()
        outcome = self.run_tasks([(kind, self.prepared(task, budget)) for kind, task in tasks])
        if self.has_root:
            self.end_tree_round(outcome)
        else:
            self.incumbent.raise_bound(self._root.dual.bound)

    def _root_tasks(self) -> Round[SearchProblem]:
        dives = [(Kind.DIVE, self._next_dive()) for _ in range(max(1, self.pool.workers - 1))]
        return [(Kind.TREE, self._root), *dives]

    def _tree_tasks(self) -> Round[SearchProblem]:
        """Return a task for each worker. One that has nothing to do of its own kind dives."""
        needs_search = self._local_optimum is not self.best
        if not needs_search:
            self.scheduler.gain[Kind.LOCAL_SEARCH] = 0
        dive_bonus = EXPECTED_DIVE_GAIN * (self.incumbent.cutoff - self.bound) / self.work
        kinds = self.scheduler.next_kinds(self.pool.workers, dive_bonus)
        subtrees_left = min(kinds.count(Kind.TREE), len(self.tree.nodes))
        tasks: list[tuple[Kind, Any]] = []
        for kind in kinds:
            if kind == Kind.TREE and subtrees_left:
                tasks.append((kind, self._next_subtree(len(self.tree.nodes) // subtrees_left)))
                subtrees_left -= 1
            elif kind == Kind.LOCAL_SEARCH and needs_search:
                tasks.append((kind, self._next_local_search()))
                needs_search = False
            else:
                tasks.append((Kind.DIVE, self._next_dive()))
        return tasks

    def _next_subtree(self, most_nodes: int) -> DepotSubtree:
        return DepotSubtree(
            is_diving=self.tree.is_full,
            nodes=self.tree.take(min(NODES_PER_TASK * self.pool.stretch, most_nodes)),
            rule=NumberOfSites(otherwise=MostFractional(self.shared.depots.fixed_cost)),
            tried=self.tried,
            basis=self.best.basis,
        )

    def _next_local_search(self) -> DepotLocalSearch:
        """Return a single descent: one that has paused at the incumbent, or else a new one."""
        while self._paused_searches:
            search = self._paused_searches.pop()
            if search.current is not None and search.current.flows.cost <= self.best.cost:
                return search
        if self.run.objective is None:
            sites = round_depots(self.shared, self._root.dual)
        else:
            sites = self.best.used_depots(self.shared.depots)
        return DepotLocalSearch(
            root=self._root.dual, sites=sites, basis=self.best.basis, patience=0
        )

    def _next_dive(self) -> DiveAndSearch:
        if self._paused_dives:
            return self._paused_dives.pop()
        if self.shared.aggregated is None:  # Dives then need no root of their own.
            self._last_dive = replace(self._last_dive, root=self._root.dual)
        restriction, parent = self._elite.draw(self.random)
        return self._last_dive.new_dive(restriction, parent, self.best.basis)

    def collect(self, kind: Kind, task: Any) -> float:
        """Offer the task's plan, and keep what later tasks go on from."""
        saving = self.offer(task.best, ORIGINS[kind])
        if isinstance(task, DepotRoot):
            self._root = task
            if task.is_done:
                self._start_tree(Node(task.dual.bound, task.dual.restriction, task.dual))
        elif isinstance(task, DepotLocalSearch):
            self._collect_local_search(task)
        elif isinstance(task, DiveAndSearch):
            self._collect_dive(task)
        return saving

    def _start_tree(self, root: Node) -> None:
        if not self.shared.splits_root_by_number:
            self.tree.add([root])
            return
        children = by_number(root)
        self.tree.add(children)
        # The bound cannot rise, and so earn the tree its share, before all of them are solved.
        self.scheduler.owe(Kind.TREE, len(children))

    def _collect_local_search(self, search: DepotLocalSearch) -> None:
        """A descent that ends at the incumbent is followed by a search with perturbations."""
        if not search.is_done:
            self._paused_searches.append(search)
        elif search.best_point is not None and search.best_point.flows.cost <= self.best.cost:
            self._local_optimum = self.best
            self.search_from(self.best)

    def _collect_dive(self, dive: DiveAndSearch) -> None:
        if not dive.is_done:
            self._paused_dives.append(dive)
        elif dive.best_point is not None:
            self._elite.add(dive.best_point)
        if dive.root is not None:
            costed = self._last_dive.costed | dive.costed
            self._last_dive = replace(dive, costed=costed if len(costed) < MOST_TRIED else set())
