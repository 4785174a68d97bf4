"""The search behind `auto`: plans and a bound closing in on a core problem, in rounds of tasks on
all cores.
"""

import heapq
from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import Pool, StopFlag
from depotwise.engine.solvers.numerics.randomness import RandomState, random_state
from depotwise.engine.solvers.search.node_queue import MOST_BYTES
from depotwise.engine.solvers.uflp.branching import Node, explore, new_pseudocosts
from depotwise.engine.solvers.uflp.instance import (
    Instance,
    cutoff_for,
    plan_cost,
    rounded_up,
    without_unused_lanes,
)
from depotwise.engine.solvers.uflp.interchange import iterated_tabu_search, local_search
from depotwise.engine.solvers.uflp.lagrangian_dual import (
    Incumbent,
    PhaseSchedule,
    UflpDual,
    initial_dual,
    multipliers_from_plan,
    solve_dual,
    unpack_dual,
)
from depotwise.maps.arrays import Flags, Ints

AT_ROOT = PhaseSchedule(steps=30, min_progress=0.02, max_stalls=3, step_factor=0.3)
AT_NODE = PhaseSchedule(steps=20, min_progress=0.1, max_stalls=1, step_factor=0.06)
# Work is counted in about nanoseconds. Tasks start short, so that an easy problem waits for none.
FIRST_TASK, LONGEST_TASK = 1_000_000, 40_000_000
FIRST_DESCENT, UNLIMITED = 20_000_000, 2**62

Walker = Callable[[Instance, Ints, Flags, int, RandomState, StopFlag], tuple[float, Flags]]


class Job(NamedTuple):
    kind: str
    subject: Any
    state: Ints
    cost: float
    plan: Flags
    work: int
    random: RandomState


class Found(NamedTuple):
    cost: float
    plan: Flags
    left: Any = None


def _work(instance: Instance, job: Job, stop: StopFlag) -> Found:
    best = Incumbent(np.array([job.cost]), job.plan.copy())
    if job.kind == "walk":
        return Found(*job.subject(instance, job.state, job.plan, job.work, job.random, stop))
    if job.kind == "descend":
        plan = job.subject.copy()
        return Found(
            local_search(instance, job.state, plan, 0, job.work, job.random, stop)[0], plan
        )
    if job.kind == "ascend":
        ascent = unpack_dual(job.subject.state, job.subject.packed)
        solve_dual(instance, ascent, best, AT_ROOT, job.work, stop)
        return Found(float(best.cost[0]), best.is_open, ascent)
    nodes, record = job.subject
    left = explore(instance, nodes, record, best, AT_NODE, job.work, stop)
    return Found(float(best.cost[0]), best.is_open, left)


class Search:
    """`cost` and `plan` are the best so far. `state` holds for every plan that is cheaper."""

    def __init__(
        self,
        instance: Instance,
        state: Ints,
        pool: Pool,
        seed: int,
        walker: Walker = iterated_tabu_search,
    ) -> None:
        self.instance = instance
        self.state = state
        self._pool = pool
        self._seed = seed
        self._walker = walker
        self.cost, self.plan, self.has_plan = instance.big_m, state == OPEN, False
        self.work, self._record = 0, new_pseudocosts(len(state))
        self._bound = 0.0
        self._root: UflpDual | None = None
        self._heap: list[tuple[float, int, Node]] = []
        self._deep: list[Node] = []
        self._serial, self._task = count(), FIRST_TASK
        self._is_branching, self._walked, self._last_gain = False, 0, 0
        self._thinned_at = int((state != CLOSED).sum())
        self._tried: set[bytes] = set()

    @property
    def is_done(self) -> bool:
        return self._bound >= cutoff_for(self.instance, self.cost)

    @property
    def is_branching(self) -> bool:
        return self._is_branching

    @property
    def bound(self) -> float:
        return self.cost if self.is_done else rounded_up(self.instance, self._bound)

    def raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)

    def adopt(self, plan: Flags, cost: float | None = None) -> None:
        """A plan that keeps to the state and the limits that the search began with."""
        cost = plan_cost(self.instance, plan) if cost is None else cost
        if cost < self.cost:
            if cost < self.cost * (1 - 1e-9):
                self._last_gain = self.work
            self.cost, self.plan, self.has_plan = cost, plan, True

    def descend(self, start: Flags, most_work: int = UNLIMITED) -> None:
        self._run([self._job("descend", start, most_work)])

    def walk(self) -> None:
        self._run([self._job("walk", self._walker, self._task)])

    def begin(self, given: Flags | bool = False) -> None:
        """A first plan, if one is easily found: a few moves from the given sites, or some
        customers' nearest.
        """
        instance, start = self.instance, (self.state == OPEN) | (given & (self.state == UNDECIDED))
        nearest = np.random.default_rng(self._seed).permutation(
            instance.site[instance.start[instance.end > instance.start]]
        )
        spare = np.array(
            list(dict.fromkeys([*nearest[: 50 * instance.min_open].tolist(), *range(len(start))])),
            int,
        )
        start[spare[self.state[spare] == UNDECIDED][: max(0, instance.min_open - start.sum())]] = (
            True
        )
        self.descend(start, FIRST_DESCENT)

    def advance(self, spare: int = 0) -> None:
        """One round, leaving `spare` workers to others."""
        workers = self._pool.workers - spare
        self._branch(workers) if self._is_branching else self._raise_root(workers)
        self._task = min(LONGEST_TASK * self._pool.stretch, self._task * 3 // 2)

    def _job(self, kind: str, subject: Any, work: int) -> Job:
        return Job(
            kind,
            subject,
            self.state,
            self.cost,
            self.plan,
            work,
            random_state(self._seed, next(self._serial)),
        )

    def _run(self, jobs: list[Job]) -> list[Found]:
        results = self._pool.map(_work, self.instance, jobs)
        self.work += self._task * len(jobs)
        for found in results:
            self.adopt(found.plan, found.cost)
        return results

    def _first_prices(self) -> UflpDual:
        instance, opened = self.instance, int(self.plan.sum())
        is_limited = (
            opened >= instance.max_open > 0
        )  # Then a site is worth about half of its part of the cost.
        premium = (
            max(0.0, (self.cost - 3 * instance.fixed_cost[self.plan].sum()) / (2 * opened))
            if is_limited
            else 0.0
        )
        prices = (
            multipliers_from_plan(instance, self.plan, premium)
            if self.has_plan
            else np.zeros(len(instance.start))
        )
        return initial_dual(self.state, prices, AT_ROOT)

    def _raise_root(self, workers: int) -> None:
        """One task raises the bound. The others improve the sites that it favours, and walk."""
        jobs = [self._job("ascend", self._root or self._first_prices(), self._task)]
        before = self.cost
        if (
            self._root is not None
            and (likely := self._likely(self._root)).tobytes() not in self._tried
        ):
            self._tried.add(likely.tobytes())
            jobs.append(self._job("descend", likely, 4 * self._task))
        jobs += [
            self._job("walk", self._walker, self._task // 2) for _ in range(workers - len(jobs))
        ]
        self._root = root = self._run(jobs)[0].left
        self.raise_bound(root.bound[0])
        if self.is_done:
            return
        if (
            not (root.state == OPEN).sum() <= self.instance.max_open
            or (root.state != CLOSED).sum() < self.instance.min_open
        ):
            self.raise_bound(np.inf)
            return
        self.state = root.state
        if self.cost < before:
            root.stalls[0] = 0
        self._is_branching = root.stalls[0] >= AT_ROOT.max_stalls
        if (left := int((self.state != CLOSED).sum())) < self._thinned_at * (
            0.8 if self._is_branching else 0.3
        ):
            self.instance, self._thinned_at = without_unused_lanes(self.instance, self.state), left
        if self._is_branching:
            self._keep([Node(self._bound, root.state, root.packed)])

    def _likely(self, root: UflpDual) -> Flags:
        share = np.where(root.state == UNDECIDED, root.open_share, 3 * root.state - 1)
        likely = np.zeros(len(share), bool)
        wanted = np.clip((share > 0.5).sum(), self.instance.min_open, self.instance.max_open)
        likely[np.argsort(-share, kind="stable")[:wanted]] = True
        return likely

    def _branch(self, workers: int) -> None:
        """Walks have half of the work while plans are improving, and less the longer that they are
        not.
        """
        share = 0.5 if self.work < 3 * self._last_gain + 2e9 else 0.2
        jobs, hands = [], list[list[Node]]()
        for _ in range(workers):
            if self._walked < share * self.work and (hands or workers == 1):
                self._walked += self._task
                jobs.append(self._job("walk", self._walker, self._task))
            elif first := self._take():
                hands.append([first])
            else:
                jobs.append(self._job("walk", self._walker, self._task // 2))
        for hand in hands * 15 * self._pool.stretch:
            hand += filter(None, [self._take()])
        results = self._run(
            [*(self._job("explore", (hand, self._record), self._task) for hand in hands), *jobs]
        )
        for found in results[: len(hands)]:
            self._keep(found.left[0])
            self._record = self._record.plus(found.left[1])
        self.raise_bound(
            min([np.inf, *(entry[0] for entry in self._heap[:1]), *(n.bound for n in self._deep)])
        )

    def _take(self) -> Node | None:
        cutoff = cutoff_for(self.instance, self.cost)
        while self._deep or self._heap:
            node = self._deep.pop() if self._deep else heapq.heappop(self._heap)[2]
            if node.bound < cutoff:
                return node
        return None

    def _keep(self, nodes: list[Node]) -> None:
        for node in nodes:
            if (
                self._deep
                or len(self._heap) * (node.packed.nbytes + node.state.nbytes + 500) > MOST_BYTES
            ):
                self._deep.append(node)
            else:
                heapq.heappush(self._heap, (node.bound, -next(self._serial), node))
