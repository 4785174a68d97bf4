"""The search behind the two-stage `auto`: it chooses the tasks of each round.

1. Root rounds: one worker raises the bound, while the others improve the sites that it favours.
2. Tree rounds: the scheduler shares the workers among the tree, local search and dives.
3. Retry rounds: if only inexact leaves are left, their single sources are searched again.

A leaf is a node with every site decided. It is inexact if its plan costs more than its bound, as
can happen with single sourcing or with products that do not aggregate. Budgets are in units of
work (see `tasks`), and `pool.stretch` lengthens them on a cluster.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from depotwise.engine.model.sites import CLOSED
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.search.branch_and_bound import NODES_PER_TASK
from depotwise.engine.solvers.search.branching import OpenLikeliest, Pseudocost
from depotwise.engine.solvers.search.incumbent import Incumbent, cutoff_for
from depotwise.engine.solvers.search.node_queue import Node, NodeQueue
from depotwise.engine.solvers.search.rounds import RoundSearch
from depotwise.engine.solvers.search.scheduler import Kind
from depotwise.engine.solvers.two_stage.construction import greedy_plan, largest_sites
from depotwise.engine.solvers.two_stage.evaluation import EvaluatedSites, evaluate_sites, flow_work
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import cold_start, dual_prices
from depotwise.engine.solvers.two_stage.flows.service_share import with_service_penalty
from depotwise.engine.solvers.two_stage.lagrangian_dual import (
    TwoStageDual,
    initial_dual,
    likely_sites,
    solve_dual,
    usual_markup,
)
from depotwise.engine.solvers.two_stage.local_search import TwoStageLocalSearch
from depotwise.engine.solvers.two_stage.neighbourhoods import dive_neighbourhood
from depotwise.engine.solvers.two_stage.problem import Problem
from depotwise.engine.solvers.two_stage.relaxation import relax
from depotwise.engine.solvers.two_stage.solution import Solution, cost_of, offer
from depotwise.engine.solvers.two_stage.tasks import (
    EARLY_ROOT,
    LeafRetry,
    RelaxedProblem,
    TwoStageRoot,
    TwoStageSubtree,
    network_multipliers,
    node_from,
)
from depotwise.maps.arrays import Flags, Floats

# A task's budget doubles every second round, from the first of these to the last (about 70 ms),
# because better plans come quickly at first.
FIRST_BUDGET = 400_000
LAST_BUDGET = 12_000_000
MOST_DOUBLINGS = 20  # enough to reach the last budget on any pool
# In the tree, tasks end at about the same time only if each has a budget of so many flows.
FLOWS_PER_TASK = 8
# A tree round has so many tasks for each worker, so that one that ends early finds another.
TASKS_PER_WORKER = 2
# A run that is within its gap goes on to a full proof until it has done this much work: 0.1 s.
QUICK_PROOF_WORK = 20_000_000

# The sites that the bound favours are worth a local search after so many stages of the root.
FIRST_SEARCH_STAGE = 2
# A flow with more work than this would hold up the root's bound. Greedy plans serve until then.
SLOW_FLOW_WORK = 4 * LAST_BUDGET
# The noise on open shares for a start from the bound: beside the root, and later in the tree.
ROOT_NOISE = 0.15
TREE_NOISE = 0.3
# This share of new local searches starts from the bound, and the rest from the incumbent.
RESTART_SHARE = 0.3
# This share of dives searches around the incumbent, and the rest the whole problem.
NEIGHBOURHOOD_SHARE = 0.9
# Local search pays this many times the service multiplier for a far delivery. It is over 1, so
# that the sets it finds tend to meet the service share.
SERVICE_PENALTY = 1.2
# A node's bound starts with this step size, as a share of `usual_markup`.
NODE_STEP_SIZE = 0.03
# A threshold on open shares that even a site with none passes.
OPEN_ALL = -1e-6

# Retries end after so many in a row with no gain.
MOST_RETRIES = 400
# Leaves are ranked by bound and cost, the cost counting as at most this many times the cutoff.
WORST_LEAF_COST = 1.05
# A random number to this power picks the leaf, which favours the first.
LEAF_BIAS = 4
# Two plans with the same sites differ only by rounding if their costs are within this share.
SAME_COST = 1e-10


class Search(RoundSearch[RelaxedProblem, EvaluatedSites | None]):
    """The state of the search. Creating it offers a greedy plan, and `advance` runs one round."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem = problem
        self.run = run
        self.flow = cold_start(problem.network)  # the incumbent's, from which others start
        self.incumbent = Incumbent(None, problem.max_plan_cost, run=run)
        run.stage("Finding a first plan")
        self._offer_greedy(largest_sites(problem), None)

        shared = RelaxedProblem(problem, relax(problem))
        self.root = initial_dual(shared.relaxation, problem.state_for_search)
        # A node holds the multipliers, a direction of the same size, and the open shares.
        bytes_per_node = 2 * self.root.multipliers.nbytes + self.root.open_share.nbytes
        tree = NodeQueue(bytes_per_node)
        super().__init__(shared, run.pool, run.options.seed, self.incumbent, tree)
        self.has_root = False  # whether the root's bound is finished
        self._root_stages = 0
        self._root_rounds = 0
        self._root_cutoff = self.incumbent.cutoff  # with which the root last fixed sites
        self._step_size = self.root.step_size
        no_branchings = np.zeros((len(problem.state), 2))
        self._pseudocost = Pseudocost(no_branchings, no_branchings)
        self._round_pseudocost = self._pseudocost  # as this round's tasks were given it
        self._local_searches: list[TwoStageLocalSearch] = []
        self._local_network = problem.network  # as local search sees it
        self._failed_retries = 0

    @property
    def is_open(self) -> bool:
        """Whether there is still a gap that is worth closing, and the run may go on."""
        if self.incumbent.is_gap_closed or self.run.stopped or self.run.ended_by == "iterations":
            return False
        is_proof_quick = self.work <= QUICK_PROOF_WORK and not self._is_tree_done
        return is_proof_quick or not self.run.is_proven

    @property
    def _is_tree_done(self) -> bool:
        return self.has_root and not self.tree.nodes

    def advance(self, spare: int = 0) -> bool:
        """Run one round on all but `spare` workers. Return False if there was nothing to do."""
        may_retry = self.problem.single_source and self._failed_retries < MOST_RETRIES
        if self._is_tree_done and not (may_retry and self.tree.leaves):
            return False
        if not self.is_open or not self.run.next_round():
            return False
        self.rounds += 1
        workers = self.pool.workers - spare
        if not spare:
            self.run.stage("Closing the gap" if self.has_root else "Working out a lower bound")
        if not self.has_root:
            self._root_round(workers, self._budget())
        elif self.tree.nodes:
            self._tree_round(workers, self._budget())
        else:
            self._retry_round(workers)
        return True

    def _budget(self) -> int:
        """The work that each task of this round may do.

        The first tree round stays short, because it has only the root to share out.
        """
        budget: int = FIRST_BUDGET * 2 ** min(self.rounds // 2, MOST_DOUBLINGS)
        budget = min(budget, LAST_BUDGET * self.pool.stretch)
        if self.rounds > self._root_rounds + 1:
            budget = max(budget, FLOWS_PER_TASK * flow_work(self.problem.network))
        return budget

    def collect(self, kind: Kind, task: Any) -> float:
        """Offer the task's plan, and keep what later tasks go on from."""
        saving = self._offer(task.best)
        if isinstance(task, TwoStageRoot):
            self.root = task.dual
            self._root_stages = task.stage
            self.has_root = task.is_done
        elif isinstance(task, TwoStageLocalSearch):
            self._local_searches.append(task)
        elif isinstance(task, LeafRetry):
            leaf = self.tree.leaves[task.place]
            self.tree.leaves[task.place] = leaf._replace(cost=min(leaf.cost, task.best.cost))
            self._failed_retries = 0 if saving else self._failed_retries + 1
        elif isinstance(task.rule, Pseudocost):
            self._pseudocost = self._pseudocost.merged(self._round_pseudocost, task.rule)
        return saving

    # Plans

    def resume(self, is_open: Flags) -> None:
        """Try the depots of an earlier plan."""
        sites = np.append(is_open, self.problem.commodities.supply > 0)
        if self.problem.allows(sites):
            self._offer(self._evaluate(sites, self.run.options.seed))

    def adopt(self, sites: Flags, solution: Solution) -> None:
        """Take a plan from HiGHS.

        The network simplex's flows replace its own unless they cost more, since they are free of
        HiGHS's tolerances.
        """
        found = self._evaluate(sites, self.run.options.seed)
        cost = cost_of(self.problem, solution)
        if found.cost > cost * (1 + SAME_COST):
            found = found._replace(cost=cost, solution=solution)
        self._offer(found)

    def polish(self) -> None:
        """If the incumbent is still a greedy plan, offer exact flows, which are tidier."""
        if self.best is not None and not self.best.work and not self.run.stopped:
            exact = self._evaluate(self.best.sites, seed=0)
            if exact.solution is not None:
                offer(self.problem, exact.solution, self.run)

    def _evaluate(self, sites: Flags, seed: int) -> EvaluatedSites:
        return evaluate_sites(self.problem, sites, self.flow, np.inf, seed, self.run.pool.stop)

    def _offer(self, found: EvaluatedSites | None) -> float:
        """Keep the plan if it is better, and return the saving."""
        if found is None or found.solution is None or found.cost >= self.incumbent.cost:
            return 0.0
        saving = self.incumbent.update(found, found.cost)
        if not found.flow.unmet:
            self.flow = found.flow
        offer(self.problem, found.solution, self.run)
        assert self.run.objective is not None
        # The run's plan may cost less than `found`, because `offer` closes idle depots.
        self.incumbent.cutoff = cutoff_for(self.run.objective)
        self.incumbent.raise_bound(0.0)  # No cost is negative.
        return saving

    def _offer_greedy(self, sites: Flags, multipliers: Floats | None) -> None:
        solution = greedy_plan(self.problem, sites, multipliers, self.run.pool.stop)
        if solution is not None:
            cost = cost_of(self.problem, solution)
            self._offer(EvaluatedSites(sites, self.flow, -np.inf, cost, solution, work=0))

    # The root

    def _root_round(self, workers: int, budget: int) -> None:
        self._root_rounds += 1
        if self._root_stages == 0:
            self._restart_root_from(self.shared.relaxation.cheapest)
        cutoff = self.incumbent.cutoff
        root = TwoStageRoot(dual=self.root, stage=self._root_stages, cutoff=cutoff, budget=budget)
        searches = self._searches_beside_root(max(1, workers - 1), budget)
        self._local_searches = []
        self.run_tasks([(Kind.TREE, root), *((Kind.LOCAL_SEARCH, each) for each in searches)])

        if self.best is not None and self.root.bound < self.best.cost / 2 and not self.flow.unmet:
            # Where demand must go unmet at a high cost, the best multipliers are far from the
            # first ones, and near the duals of the incumbent's flows.
            duals = dual_prices(self.problem.network, self.flow)
            if not self.problem.is_aggregation_exact:
                duals = duals * self.problem.commodities.multiplier_scale
            self._restart_root_from(duals)
        if not self.run.stopped:
            multipliers = network_multipliers(self.problem, self.root)
            self._offer_greedy(self._favoured_sites(noise=0), multipliers)
        self.incumbent.raise_bound(self.root.bound)
        if self.has_root:
            self.tree.add([node_from(self.root, self.root.state)])
            step_size = NODE_STEP_SIZE * usual_markup(self.shared.relaxation, self.root)
            if step_size > 0:
                self._step_size = min(step_size, self._step_size)

    def _searches_beside_root(self, count: int, budget: int) -> list[TwoStageLocalSearch]:
        """The local searches of a root round.

        Each starts from the rounded open shares. If that has long failed to give any plan, the
        searches of the last round go on instead.
        """
        is_too_slow = flow_work(self.problem.network) >= SLOW_FLOW_WORK and self.best is not None
        if self._root_stages < FIRST_SEARCH_STAGE or is_too_slow:
            return []
        self._penalise_far_deliveries()
        is_stuck = self.best is None and self._root_stages > 2 * FIRST_SEARCH_STAGE
        searches = []
        for place in range(count):
            if is_stuck and self._local_searches:
                search = self._local_searches.pop()
            else:
                search = self._search_from_bound(noise=ROOT_NOISE if place else 0.0)
            searches.append(self._prepared_search(search, budget))
        return searches

    def _restart_root_from(self, prices: Floats) -> None:
        """Move to these multipliers of demand, and of supply if given, if their bound is higher."""
        relaxation = self.shared.relaxation
        multipliers = np.zeros(len(self.root.multipliers))
        multipliers[: len(prices)] = prices
        of_demand = multipliers[: len(relaxation.demand)]
        np.minimum(of_demand, relaxation.shortage_cost, out=of_demand)
        direction = np.zeros(len(multipliers))
        other = self._with_bound(
            self.root._replace(
                multipliers=multipliers, direction=direction, step_size=self._step_size
            )
        )
        if other.bound > self._with_bound(self.root).bound:
            self.root = other

    def _with_bound(self, dual: TwoStageDual) -> TwoStageDual:
        """Evaluate the bound at these multipliers, and fix sites by it, without taking a step."""
        no_steps = EARLY_ROOT._replace(periods=0)
        cutoff = self.incumbent.cutoff
        return solve_dual(
            self.shared.relaxation, dual, dual.state, cutoff, no_steps, self.pool.stop
        )

    # The tree

    def _tree_round(self, workers: int, budget: int) -> None:
        """Run the scheduler's mix of tasks. A tree task with no nodes left becomes a dive."""
        kinds = self.scheduler.next_kinds(TASKS_PER_WORKER * workers)
        is_full = self.tree.is_full
        heaps = self.tree.deal(kinds.count(Kind.TREE), NODES_PER_TASK * self.pool.stretch)
        num_searches = kinds.count(Kind.LOCAL_SEARCH)
        self._round_pseudocost = self._pseudocost
        tasks: list[tuple[Kind, Any]] = []
        for _ in range(len(kinds) - len(heaps) - num_searches):
            tasks.append((Kind.DIVE, self._subtree([self._dive_node()], budget, is_diving=True)))
        for nodes in heaps:
            tasks.append((Kind.TREE, self._subtree(nodes, budget, is_diving=is_full)))
        for _ in range(num_searches):
            tasks.append((Kind.LOCAL_SEARCH, self._prepared_search(self._next_search(), budget)))
        self.end_tree_round(self.run_tasks(tasks))

        if self.incumbent.cutoff < self._root_cutoff and self.is_open:
            # A better plan rules out more sites, for local search, dives and HiGHS.
            self._root_cutoff = self.incumbent.cutoff
            self._penalise_far_deliveries()
            self.root = self.root._replace(state=self._with_bound(self.root).state)

    def _subtree(self, nodes: list[Node], budget: int, is_diving: bool) -> TwoStageSubtree:
        task = TwoStageSubtree(
            nodes=nodes,
            rule=OpenLikeliest() if is_diving else self._pseudocost,
            is_diving=is_diving,
            tried=self.tried,
            flow=self.flow,
            step_size=self._step_size,
        )
        return self.prepared(task, budget)

    def _dive_node(self) -> Node:
        state = self.root.state
        if self.best is not None and self.random.random() < NEIGHBOURHOOD_SHARE:
            state = dive_neighbourhood(self.problem, self.root, self.best, self.random)
        return node_from(self.root, state)

    def _retry_round(self, workers: int) -> None:
        leaves = self.tree.leaves
        worst_cost = WORST_LEAF_COST * self.incumbent.cutoff
        leaves.sort(key=lambda leaf: leaf.bound + min(leaf.cost, worst_cost))
        biased_to_zero = self.random.random(workers) ** LEAF_BIAS
        places = (len(leaves) * biased_to_zero).astype(int)
        retries = [LeafRetry(place=at, sites=leaves[at].sites, flow=self.flow) for at in places]
        self.run_tasks([(Kind.LOCAL_SEARCH, self.prepared(each, budget=0)) for each in retries])
        self.update_bound()

    # Local search

    def _next_search(self) -> TwoStageLocalSearch:
        """A search goes on for as long as it is descending, or its best set is the incumbent."""
        while self._local_searches:
            search = self._local_searches.pop()
            if self.best is None or search.is_descending:
                return search
            if np.array_equal(search.sites, self.best.sites):
                return search
        if self.best is None or self.random.random() < RESTART_SHARE:
            return self._search_from_bound(TREE_NOISE)
        sites = self.best.sites
        return TwoStageLocalSearch(sites=sites, network=self._local_network, start=self.flow)

    def _search_from_bound(self, noise: float) -> TwoStageLocalSearch:
        return TwoStageLocalSearch(
            sites=self._favoured_sites(noise),
            network=self._local_network,
            start=self.flow,
            multipliers=network_multipliers(self.problem, self.root),
        )

    def _prepared_search(self, search: TwoStageLocalSearch, budget: int) -> TwoStageLocalSearch:
        """Do as `prepared`, and keep the search from opening depots that the root has ruled out."""
        is_free = self.problem.network.free
        is_possible = (self.root.state != CLOSED) | search.sites
        network = search.network._replace(free=is_free & is_possible[: len(is_free)])
        return self.prepared(replace(search, network=network), budget)

    def _favoured_sites(self, noise: float) -> Flags:
        """Round the root's open shares. With no plan yet, open as many sites as may be open."""
        share = self.root.open_share
        opens_all = self.best is None and not self.problem.network.min_throughput.any()
        threshold = OPEN_ALL if opens_all else 0.5
        jitter = noise * self.random.normal(size=len(share)) * np.sqrt(share)
        cost = threshold - share + jitter  # negative for a site that should open
        sites = likely_sites(self.shared.relaxation, self.root.state, cost)
        return sites if self.problem.allows(sites) else largest_sites(self.problem)

    def _penalise_far_deliveries(self) -> None:
        """Local search knows nothing of the service share, so it is charged for far deliveries."""
        if self.problem.is_near is None:
            return
        network = self.problem.network
        penalty = network.max_route_cost
        if self.best is not None:
            service_multiplier = float(self.root.multipliers[-1])
            penalty = SERVICE_PENALTY * service_multiplier
        is_usable = network.free | network.forced
        self._local_network = with_service_penalty(self.problem, network, is_usable, penalty)
