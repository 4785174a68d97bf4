"""Shares the cores among the bound, local search and dives, in rounds, and gathers what they find.

Work is counted, not timed, and all choices are made here between rounds, so that a run repeats.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from depotwise.engine.model.sites import CLOSED
from depotwise.engine.runs.run import Run
from depotwise.engine.solvers.search.incumbent import cutoff_for
from depotwise.engine.solvers.two_stage.branching import Node, Shared, SubtreeTask, network_prices
from depotwise.engine.solvers.two_stage.construction import greedy_plan, largest_sites
from depotwise.engine.solvers.two_stage.evaluation import (
    EvaluatedSites,
    evaluate_sites,
    flow_work,
)
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import cold_start, dual_prices
from depotwise.engine.solvers.two_stage.flows.service_share import with_service_penalty
from depotwise.engine.solvers.two_stage.frontier import Frontier
from depotwise.engine.solvers.two_stage.lagrangian_dual import (
    TwoStageDual,
    initial_dual,
    likely_sites,
    solve_dual,
    usual_markup,
)
from depotwise.engine.solvers.two_stage.local_search import Walker
from depotwise.engine.solvers.two_stage.neighbourhoods import loosened
from depotwise.engine.solvers.two_stage.problem import Problem
from depotwise.engine.solvers.two_stage.relaxation import relax
from depotwise.engine.solvers.two_stage.solution import Solution, cost_of, offer
from depotwise.engine.solvers.two_stage.tasks import BRISK, Retry, RootBoundTask, Walk, do
from depotwise.maps.arrays import Flags, Floats, Ints

# A task's work grows from the first of these to the second, some 70 ms: at first better plans come
# quickly.
FIRST_BUDGET, LAST_BUDGET = 400_000, 12_000_000
# A run that is within its gap still goes on to a proof, if that takes no more work than this in
# all.
COURTESY = 20_000_000
# The tree, walks and dives each get at least this share of the work, and the rest by what they have
# achieved of late.
TREE, WALKS, DIVES, LEAST_SHARE = 0, 1, 2, 0.1
# The sites that the bound favours are worth a walk after this many periods of its ascent.
FIRST_WALK = 4
# A node's ascent starts with this stride, as a share of the usual markup.
NODE_STRIDE = 0.03
NODES_PER_TASK, MOST_TRIED, MOST_RETRIES = 16, 2000, 400


class Search:
    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run = problem, run
        self.best: EvaluatedSites | None = None
        self.flow = cold_start(problem.network)
        self.cutoff, self.bound = problem.max_plan_cost, 0.0
        self.work, self.explored, self.has_root = 0, 0, False
        run.stage("Finding a first plan")
        self._offer_greedy(largest_sites(problem), None)
        self.shared = Shared(problem, relax(problem))
        self.root = initial_dual(self.shared.relaxation, problem.state_for_search)
        self._frontier, self._guide, self._walks = Frontier(), problem.network, list[Walk]()
        self._periods, self._rounds, self._rooted_at, self._retries = 0, 0, 0, 0
        self._stride, self._fixed_at = self.root.step_size, self.cutoff
        self._gains, self._tried = np.zeros((len(problem.state), 2, 2)), set[bytes]()
        self._random = np.random.default_rng(run.options.seed)
        # For each kind of task: the gap that it has closed of late, the work that took, and the
        # tasks that it is owed.
        self._closed, self._spent, self._credit = np.zeros(3), np.ones(3), np.zeros(3)

    @property
    def is_open(self) -> bool:
        """Whether there is still a gap to close, and leave to go on."""
        is_near = self.run.is_proven and (
            self.work > COURTESY or (self.has_root and not self._frontier.nodes)
        )
        return not (
            self.bound >= self.cutoff
            or is_near
            or self.run.stopped
            or self.run.ended_by == "iterations"
        )

    @property
    def state_left(self) -> Ints:
        """What all plans cheaper than the best agree on."""
        return self._frontier.agreed(self.root.state)

    def resume(self, is_open: Flags) -> None:
        """Try an earlier plan's depots."""
        sites = np.append(is_open, self.problem.commodities.supply > 0)
        if self.problem.allows(sites):
            self._keep(
                evaluate_sites(
                    self.problem,
                    sites,
                    self.flow,
                    np.inf,
                    self.run.options.seed,
                    self.run.pool.stop,
                )
            )

    def advance(self, spare: int = 0) -> bool:
        """One round, on all but `spare` workers. False if there was nothing to do."""
        may_retry = (
            self.problem.single_source and self._frontier.leaves and self._retries < MOST_RETRIES
        )
        if not self.is_open or (self.has_root and not self._frontier.nodes and not may_retry):
            return False
        if not self.run.next_round():
            return False
        self._rounds += 1
        workers = self.run.pool.workers - spare
        budget = min(
            FIRST_BUDGET * 2 ** min(self._rounds // 2, 20), LAST_BUDGET * self.run.pool.stretch
        )
        if self.has_root:  # Tasks end together only if each has time for several flows.
            budget = max(
                budget, 8 * flow_work(self.problem.network) * (self._rounds > self._rooted_at)
            )
        if not spare:
            self.run.stage("Closing the gap" if self.has_root else "Working out a lower bound")
        if not self.has_root:
            self._root_round(workers, budget)
        elif self._frontier.nodes:
            self._tree_round(workers, budget)
        else:
            self._retry_round(workers)
        return True

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        if self.run.objective is not None and self.bound >= self.cutoff:
            self.run.prove(self.run.objective)
        elif 0 < self.bound < self.cutoff:
            self.run.prove(self.bound)

    def adopt(self, sites: Flags, solution: Solution) -> None:
        """A plan from elsewhere. Our own flows for its sites are free of tolerances, and may be
        better.
        """
        own = evaluate_sites(
            self.problem, sites, self.flow, np.inf, self.run.options.seed, self.run.pool.stop
        )
        cost = cost_of(self.problem, solution)
        self._keep(
            own if own.cost <= cost * (1 + 1e-10) else own._replace(cost=cost, solution=solution)
        )

    def polish(self) -> None:
        """A greedy plan can be proven best before any exact one is made.

        Exact flows are as good, and tidier.
        """
        if self.best is not None and not self.best.work and not self.run.stopped:
            exact = evaluate_sites(
                self.problem, self.best.sites, self.flow, np.inf, 0, self.run.pool.stop
            )
            if exact.solution is not None:
                offer(self.problem, exact.solution, self.run)

    def _keep(self, found: EvaluatedSites | None) -> float:
        """Gives what it saves."""
        if (
            found is None
            or found.solution is None
            or (self.best is not None and found.cost >= self.best.cost)
        ):
            return 0.0
        saved = self.best.cost - found.cost if self.best else 0.0
        self.best, self.flow = found, self.flow if found.flow.unmet else found.flow
        offer(self.problem, found.solution, self.run)
        assert self.run.objective is not None
        self.cutoff = cutoff_for(self.run.objective)
        self.raise_bound(0.0)
        return saved

    def _offer_greedy(self, sites: Flags, prices: Floats | None) -> None:
        if (solution := greedy_plan(self.problem, sites, prices, self.run.pool.stop)) is not None:
            self._keep(
                EvaluatedSites(
                    sites, self.flow, -np.inf, cost_of(self.problem, solution), solution, 0
                )
            )

    def _root_round(self, workers: int, budget: int) -> None:
        """One worker raises the bound. The others improve the sites that it has favoured so far."""
        if self._periods == 0:
            self._start_from(self.shared.relaxation.cheapest)
        tasks: list[Any] = [RootBoundTask(self.root, self.cutoff, self._periods, budget)]
        # Where exact flows take seconds, they would hold up the bound, and greedy ones serve until
        # it is known.
        is_quick = flow_work(self.problem.network) < 4 * LAST_BUDGET or self.best is None
        if self._periods >= FIRST_WALK and is_quick:
            self._steer()
            for place in range(max(1, workers - 1)):
                is_stuck = self.best is None and self._periods > 2 * FIRST_WALK and self._walks
                task = (
                    self._walks.pop()
                    if is_stuck
                    else self._walk_from_root(noise=0.15 * bool(place))
                )
                tasks.append(self._prepared(task, budget))
        ascender, *self._walks = self.run.pool.map(do, self.shared, tasks)
        self.root = ascender.ascent
        self._periods = ascender.periods
        self.has_root = ascender.is_done
        self.work += sum(task.work for task in (ascender, *self._walks))
        for task in self._walks:
            self._keep(task.best)
        if self.best is not None and self.root.bound < self.best.cost / 2 and not self.flow.unmet:
            # Where demand must go unmet at a high cost, the right prices are far from those that it
            # began with.
            prices = dual_prices(self.problem.network, self.flow)
            self._start_from(
                prices
                if self.problem.is_aggregation_exact
                else prices * self.problem.commodities.multiplier_scale
            )
        if not self.run.stopped:
            self._offer_greedy(self._likely_sites(0), network_prices(self.problem, self.root))
        self.raise_bound(min(self.root.bound, ascender.cutoff))
        if self.has_root:
            self._rooted_at = self._rounds + 1
            self._frontier.add([Node(self.root.bound, self.root.state, self.root)])
            self._stride = (
                min(NODE_STRIDE * usual_markup(self.shared.relaxation, self.root), self._stride)
                or self._stride
            )

    def _start_from(self, first_prices: Floats) -> None:
        """Move the root's ascent to these prices of demand, and of supply if given, if the bound is
        higher there.
        """
        relaxation, prices = self.shared.relaxation, np.zeros(len(self.root.multipliers))
        prices[: len(first_prices)] = first_prices
        prices[: len(relaxation.demand)] = np.minimum(
            prices[: len(relaxation.demand)], relaxation.shortage_cost
        )
        other = self.root._replace(
            multipliers=prices, direction=np.zeros(len(prices)), step_size=self._stride
        )
        here, there = (self._looked_at(start) for start in (self.root, other))
        self.root = there if there.bound > here.bound else self.root

    def _looked_at(self, start: TwoStageDual) -> TwoStageDual:
        effort = BRISK._replace(periods=0)
        return solve_dual(
            self.shared.relaxation, start, start.state, self.cutoff, effort, self.run.pool.stop
        )

    def _tree_round(self, workers: int, budget: int) -> None:
        wanted, is_full = self._kinds(2 * workers), self._frontier.is_full
        nodes = self._frontier.take(NODES_PER_TASK * self.run.pool.stretch * wanted[TREE])
        tasks = list[tuple[int, Any]]()
        count = min(wanted[TREE], len(nodes))
        tasks += [(DIVES, self._dive(budget)) for _ in range(wanted[DIVES] + wanted[TREE] - count)]
        tasks += [
            (TREE, self._explorer(nodes[first::count], budget, is_full)) for first in range(count)
        ]
        tasks += [(WALKS, self._prepared(self._next_walk(), budget)) for _ in range(wanted[WALKS])]
        done = self.run.pool.map(do, self.shared, [task for _, task in tasks])

        closed, spent, gains, before = np.zeros(3), np.zeros(3), self._gains, self.bound
        self._tried = self._tried if len(self._tried) < MOST_TRIED else set()
        for (kind, _), task in zip(tasks, done, strict=True):
            closed[kind] = closed[kind] + self._keep(task.best)
            spent[kind] = spent[kind] + task.work
            if kind == WALKS:
                self._walks.append(task)
                continue
            self._tried = self._tried | task.tried
            if kind == TREE:
                self._frontier.add(task.nodes, task.leaves)
                self._gains = self._gains + task.gains - gains
                self.explored = self.explored + task.explored
        self.raise_bound(self._frontier.prune(self.cutoff))
        closed[TREE] += self.bound - before
        self.work += int(spent.sum())
        fading = 0.5 ** (spent.sum() / (0.15 * self.work))
        self._closed, self._spent = fading * self._closed + closed, fading * self._spent + spent + 1
        self._fix_at_root()

    def _kinds(self, count: int) -> list[int]:
        """How many of the round's tasks are of each kind."""
        yields, wanted = self._closed / self._spent, [0, 0, 0]
        shares = LEAST_SHARE + (1 - 3 * LEAST_SHARE) * (
            yields / yields.sum() if yields.any() else np.eye(3)[TREE]
        )
        for _ in range(count):
            self._credit += shares
            kind = int(np.argmax(self._credit))
            self._credit[kind], wanted[kind] = self._credit[kind] - 1, wanted[kind] + 1
        return wanted

    def _retry_round(self, workers: int) -> None:
        """With the tree at its end, the search for single sources is run again on the sets that are
        left.
        """
        leaves = self._frontier.leaves
        leaves.sort(key=lambda leaf: leaf.bound + min(leaf.cost, 1.05 * self.cutoff))
        places = (len(leaves) * self._random.random(workers) ** 4).astype(int)
        tasks = [
            Retry(leaves[place].sites, self.flow, self.cutoff, self._seed()) for place in places
        ]
        for place, found in zip(places, self.run.pool.map(do, self.shared, tasks), strict=True):
            leaves[place] = leaves[place]._replace(cost=min(leaves[place].cost, found.cost))
            self.work, self._retries = (
                self.work + found.work,
                0 if self._keep(found) else self._retries + 1,
            )
        self.raise_bound(self._frontier.prune(self.cutoff))

    def _fix_at_root(self) -> None:
        """A better plan rules out more sites, for local search, dives and HiGHS."""
        if self.cutoff < self._fixed_at and self.is_open:
            self._steer()
            self._fixed_at, self.root = (
                self.cutoff,
                self.root._replace(state=self._looked_at(self.root).state),
            )

    def _steer(self) -> None:
        """Local search knows nothing of the service share, so far deliveries are made dearer for
        it.
        """
        if self.problem.is_near is not None:
            network = self.problem.network
            penalty = (
                1.2 * float(self.root.multipliers[-1]) if self.best else network.max_route_cost
            )
            self._guide = with_service_penalty(
                self.problem, network, network.free | network.forced, penalty
            )

    def _seed(self) -> int:
        return int(self._random.integers(2**31))

    def _likely_sites(self, noise: float) -> Flags:
        """With no plan yet, as many as may open, which is likeliest to serve everyone."""
        share = self.root.open_share
        is_generous = self.best is None and not self.problem.network.min_throughput.any()
        cost = (
            (-1e-6 if is_generous else 0.5)
            - share
            + noise * self._random.normal(size=len(share)) * np.sqrt(share)
        )
        sites = likely_sites(self.shared.relaxation, self.root.state, cost)
        return sites if self.problem.allows(sites) else largest_sites(self.problem)

    def _walk_from(self, sites: Flags) -> Walk:
        return Walk(
            sites, Walker(self.flow, None, self.flow), self._guide, self.cutoff, is_fresh=True
        )

    def _walk_from_root(self, noise: float) -> Walk:
        return replace(
            self._walk_from(self._likely_sites(noise)),
            prices=network_prices(self.problem, self.root),
        )

    def _next_walk(self) -> Walk:
        """A walk goes on for as long as it is at the best plan, or still going down."""
        while self._walks:
            task = self._walks.pop()
            if (
                task.walker.current is not None
                or self.best is None
                or np.array_equal(task.sites, self.best.sites)
            ):
                return task
        if self.best is None or self._random.random() < 0.3:
            return self._walk_from_root(noise=0.3)
        return self._walk_from(self.best.sites)

    def _prepared(self, task: Walk, budget: int) -> Walk:
        network = self.problem.network
        movable = network.free & ((self.root.state != CLOSED) | task.sites)[: len(network.free)]
        walker = replace(task.walker, seed=(self._seed(),), budget=budget // flow_work(network))
        return replace(
            task, walker=walker, guide=task.guide._replace(free=movable), cutoff=self.cutoff
        )

    def _explorer(self, nodes: list[Node], budget: int, is_diving: bool) -> SubtreeTask:
        given = (
            nodes,
            self.cutoff,
            self.flow,
            self._gains,
            self._stride,
            budget,
            self._seed(),
            is_diving,
        )
        return SubtreeTask(*given, tried=self._tried)

    def _dive(self, budget: int) -> SubtreeTask:
        state = self.root.state
        if self.best is not None and self._random.random() < 0.9:
            state = loosened(
                self.problem, self.root, self.best, int(self._random.integers(3, 10)), self._random
            )
        return self._explorer([Node(self.root.bound, state, self.root)], budget, is_diving=True)
