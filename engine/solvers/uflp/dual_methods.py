"""The methods `bbdual` and `pdloc`: branch and bound on Erlenkotter's dual, as Janacek and Buzna
rearranged them.
"""

import heapq
from collections.abc import Mapping
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.core.words import count as counted
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.scenario.fields import Field
from depotwise.engine.solvers.numerics.randomness import random_state
from depotwise.engine.solvers.search.node_queue import MOST_BYTES
from depotwise.engine.solvers.uflp import dual_ascent as dual
from depotwise.engine.solvers.uflp.instance import Instance, cutoff_for, plan_cost, rounded_up
from depotwise.engine.solvers.uflp.interchange import local_search
from depotwise.engine.solvers.uflp.problem import Problem, offer
from depotwise.engine.solvers.uflp.search import UNLIMITED
from depotwise.engine.solvers.uflp.set_cover import find_feasible_cover
from depotwise.maps.arrays import Flags, Floats, Ints

PARAMETERS = (
    Field(
        "ascent",
        "choice",
        "Raise first the customers with the fewest sites in reach, or take them as they come.",
        "ordered",
        choices=("ordered", "original"),
    ),
    Field("multi_ascent", "flag", "Start from high prices when fixed costs dominate.", True),
)

# Fixed costs dominate when ascent would pass about this many lanes a customer.
DOMINANT_DEPTH = 4
# PDLoc: orders of customers tried in PRIMA, the gap that calls for multi-adjustment,
# and the number of sites worth fixing below the root.
PRIMAL_ORDERS, LARGE_GAP, SEVERAL = 3, 1e-3, 3


class Setup(NamedTuple):
    instance: Instance
    is_pdloc: bool
    by_size: bool
    multi_ascent: bool
    toll: float = 0.0  # A multiplier on the number of open sites, added to each fixed cost.


class Node(NamedTuple):
    bound: float
    state: Ints
    prices: Floats | None  # None at the root
    cost: float  # of the best plan known
    plan: Flags
    seed: int
    branch: int = -1
    opened: int = 0  # by PRIMA


class Evaluation:
    """The work on one node. `dual` is feasible between any two steps."""

    def __init__(self, setup: Setup, node: Node, stop: StopFlag) -> None:
        self.setup, self.instance, self.node, self.stop = setup, setup.instance, node, stop
        self.state = node.state.copy()
        self.bound = node.bound
        self.cost = node.cost
        self.plan = node.plan
        sites, self.everyone = len(self.state), np.arange(len(self.instance.start))
        prices = np.zeros(len(self.everyone)) if node.prices is None else node.prices.copy()
        self.dual = dual.Dual(
            np.zeros(sites), np.zeros(sites), prices, self.everyone.copy(), self.everyone.copy()
        )
        self.random, self.is_open = np.random.default_rng(node.seed), self.state == OPEN
        self.value = self.constant = 0.0

    @property
    def is_open_question(self) -> bool:
        return self.bound < cutoff_for(self.instance, self.cost) and not self.stop[0]

    def result(self) -> Node:
        is_root, setup = self.node.prices is None, self.setup
        if self._set_allowances():
            if is_root and setup.multi_ascent and self._do_fixed_costs_dominate():
                dual.multi_ascend(self.instance, self.dual, self.stop)
                dual.refresh(self.instance, self.dual)
            self._ascend()
            self._construct(exchange=is_root and setup.is_pdloc)
            self._improve(is_root)
        branch = self._branching_site() if self.bound < np.inf else -1
        opened = int(self.is_open.sum())
        return Node(
            self.bound,
            self.state,
            self.dual.prices,
            self.cost,
            self.plan,
            self.node.seed,
            branch,
            opened,
        )

    def _set_allowances(self) -> bool:
        """Says whether the state leaves any choice. A plan that is fully decided is costed here."""
        instance, state, toll = self.instance, self.state, self.setup.toll
        opened, free = int((state == OPEN).sum()), state == UNDECIDED
        if (
            opened >= instance.max_open
            or opened + free.sum() <= instance.min_open
            or not free.any()
        ):
            self._try((state == OPEN) | (free & (opened < instance.max_open)), is_final=True)
            self.bound = np.inf
            return False
        due = instance.fixed_cost + toll
        self.dual.allowance[:] = np.where(state == CLOSED, np.inf, np.maximum(due, 0) * free)
        self.constant = due[state == OPEN].sum() + np.minimum(due[free], 0).sum()
        self.constant -= toll * (
            instance.max_open if toll > 0 else instance.min_open
        ) + 1e-14 * abs(toll) * len(state)
        dual.refresh(instance, self.dual)
        return True

    def _do_fixed_costs_dominate(self) -> bool:
        instance = self.instance
        some = np.flatnonzero(instance.end > instance.start)
        steps = (
            instance.cost[np.minimum(instance.start[some] + DOMINANT_DEPTH, instance.end[some] - 1)]
            - instance.cost[instance.start[some]]
        )
        allowances = self.dual.allowance[self.state == UNDECIDED]
        return bool(allowances.sum() > DOMINANT_DEPTH / 2 * steps.sum())

    def _ascend(self, *groups: Ints) -> None:
        for customers in (*groups, self.everyone):
            dual.ascend(self.instance, self.dual, customers, self.setup.by_size, self.stop)
        self.value = self.constant + dual.refresh(self.instance, self.dual)
        self.bound = max(self.bound, self.value)

    def _construct(self, exchange: bool = False) -> None:
        least = np.inf
        for attempt in range(PRIMAL_ORDERS if self.setup.is_pdloc else 1):
            is_open = (self.state == OPEN) | (
                (self.state == UNDECIDED) & (self.instance.fixed_cost + self.setup.toll < 0)
            )
            order = self.random.permutation(self.everyone) if attempt else self.everyone
            dual.construct(self.instance, self.dual, order, is_open)
            if (
                cost := plan_cost(self.instance, is_open) + self.setup.toll * is_open.sum()
            ) < least:
                least, self.is_open = cost, is_open
        self._try(self.is_open.copy(), exchange)

    def _try(self, plan: Flags, exchange: bool = False, is_final: bool = False) -> None:
        """Without `exchange`, sites are added or dropped only to keep the limits on
        their number.
        """
        if is_final and not self.instance.min_open <= plan.sum() <= self.instance.max_open:
            return
        cost = local_search(
            self.instance,
            self.state,
            plan,
            0,
            UNLIMITED if exchange else 0,
            random_state(0),
            self.stop,
        )[0]
        if cost < self.cost:
            self.cost, self.plan = cost, plan

    def _overpaid(self) -> Ints:
        return dual.overpaid(self.instance, self.dual, self.is_open, np.zeros(len(self.state)))

    def _improve(self, is_root: bool) -> None:
        is_pdloc = self.setup.is_pdloc
        while is_pdloc and self.is_open_question and self.cost - self.bound > LARGE_GAP * self.cost:
            if not self._multi_adjust():
                break
        # PDLoc repeats the adjustment more often in a larger problem, and most of all at the root.
        for _ in range(
            int(np.log2(2 + len(self.everyone))) * (3 if is_root else 1) if is_pdloc else 3
        ):
            before = self.value
            if not self.is_open_question:
                break
            dual.adjust(
                self.instance,
                self.dual,
                self._overpaid(),
                self.is_open,
                self.setup.by_size,
                self.stop,
            )
            self._ascend()
            self._construct()
            if is_pdloc and self.is_open_question and self._fix(1 if is_root else SEVERAL):
                continue
            if self.value - before <= 0.01 * (self.cost - before):
                break

    def _multi_adjust(self) -> bool:
        """PDMAdj. All overpaying customers step back at once, and rise again last.

        Undone unless it gains.
        """
        prices, before, customers = self.dual.prices.copy(), self.value, self._overpaid()
        dual.lower(self.instance, self.dual, customers, self.is_open, True)
        self._ascend(np.setdiff1d(self.everyone, customers))
        if self.value < before:
            self.dual.prices[:] = prices
            self.value = self.constant + dual.refresh(self.instance, self.dual)
        self._construct()
        return self.value - before > 0.02 * (self.cost - before)

    def _fix(self, fewest: int) -> bool:
        """Close the sites whose slack, and open those whose loss, would lift the bound past the
        best plan.
        """
        room, free = cutoff_for(self.instance, self.cost) - self.value, self.state == UNDECIDED
        closing = free & (self.dual.slack >= room)
        opening = free & (dual.closing_costs(self.instance, self.dual) >= room)
        if (closing | opening).sum() < fewest:
            return False
        self.state[closing], self.state[opening] = CLOSED, OPEN
        if self._set_allowances():
            self._ascend()
            self._construct()
        return True

    def _branching_site(self) -> int:
        """The one most to blame for the gap.

        If none is, the number of sites is: an open one, or the tightest.
        """
        blame, free = np.zeros(len(self.state)), np.flatnonzero(self.state == UNDECIDED)
        dual.overpaid(self.instance, self.dual, self.is_open, blame)
        wanted = self.is_open[free] == (self.is_open.sum() >= self.instance.max_open)
        return int(free[np.lexsort((self.dual.slack[free], ~wanted, -blame[free]))[0]])


def _evaluate(setup: Setup, node: Node, stop: StopFlag) -> Node:
    return Evaluation(setup, node, stop).result()


class Tree:
    def __init__(
        self, problem: Problem, parameters: Mapping[str, Any], run: Run, is_pdloc: bool
    ) -> None:
        self.problem, self.run, self.instance = problem, run, problem.instance()
        self.setup = Setup(
            self.instance, is_pdloc, parameters["ascent"] == "ordered", parameters["multi_ascent"]
        )
        self.cost = self.instance.big_m
        self.plan = problem.state == OPEN
        self.serial = count()
        self.nodes = 0

    def evaluate(self, nodes: list[Node], setup: Setup) -> list[Node]:
        seeds = (self.run.options.seed + next(self.serial) for _ in nodes)
        given = [node._replace(cost=self.cost, plan=self.plan, seed=next(seeds)) for node in nodes]
        found = self.run.pool.map(_evaluate, setup, given)
        for node in found:
            self._adopt(node.cost, node.plan)
        return found

    def _adopt(self, cost: float, plan: Flags) -> None:
        if cost < self.cost:
            self.cost, self.plan = cost, plan
            offer(self.problem, self.instance, self.run, plan)

    def root(self) -> Node:
        """If the plain root breaks a limit on the number of sites, the toll with the best bound is
        sought.
        """
        instance, start = self.instance, Node(0.0, self.problem.state, None, 0.0, self.plan, 0)
        best = latest = self.evaluate([start], self.setup)[0]
        if (
            self.cost >= instance.big_m
            and (cover := find_feasible_cover(self.problem, self.run)) is not None
        ):
            self._adopt(
                local_search(
                    instance, start.state, cover, 0, 0, random_state(0), self.run.pool.stop
                )[0],
                cover,
            )
        sign = (latest.opened > instance.max_open) - (latest.opened < instance.min_open)
        low, high = 0.0, self.cost if sign > 0 else 2 * instance.fixed_cost.max()
        for _ in range(20 * abs(sign)):
            if best.bound >= cutoff_for(instance, self.cost) or self.run.stopped:
                break
            middle = (low + high) / 2 if low else high / 4
            setup = self.setup._replace(toll=sign * middle)
            latest = self.evaluate([start], setup)[0]
            if latest.bound > best.bound:
                best, self.setup = latest, setup
            is_too_low = (
                latest.opened > instance.max_open if sign > 0 else latest.opened < instance.min_open
            )
            low, high = (middle, high) if is_too_low else (low, middle)
        return best

    def search(self) -> None:
        """BBDual keeps its nodes on a stack.

        PDLoc keeps them in a heap, until memory makes it go deep too.
        """
        run, heap, stack = self.run, list[tuple[float, int, Node]](), list[Node]()
        run.stage("Dual ascent")
        fresh = [self.root()]
        while True:
            self.nodes += len(fresh)
            for node in sorted(fresh, key=lambda node: -node.bound):
                if (
                    self.setup.is_pdloc
                    and not stack
                    and len(heap) * 9 * len(self.instance.start) < MOST_BYTES
                ):
                    heapq.heappush(heap, (node.bound, -next(self.serial), node))
                else:
                    stack.append(node)
            cutoff = cutoff_for(self.instance, self.cost)
            while stack and stack[-1].bound >= cutoff:
                stack.pop()
            least = min(
                [np.inf, *(each.bound for each in stack), *(entry[0] for entry in heap[:1])]
            )
            run.prove(self.cost if least >= cutoff else rounded_up(self.instance, least))
            if least >= cutoff or run.is_proven or not run.next_round():
                break
            run.stage("Branching")
            fresh = self.evaluate(
                _children(stack.pop() if stack else heapq.heappop(heap)[2]), self.setup
            )
        run.notices.append(f"The search looked at {counted(self.nodes, 'node')}.")


def _children(node: Node) -> list[Node]:
    is_chosen = np.arange(len(node.state)) == node.branch
    return [
        node._replace(state=np.where(is_chosen, np.int8(way), node.state)) for way in (CLOSED, OPEN)
    ]


def bbdual(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    Tree(problem, parameters, run, is_pdloc=False).search()


def pdloc(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    Tree(problem, parameters, run, is_pdloc=True).search()
