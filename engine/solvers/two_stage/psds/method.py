"""Parallel shrinking domain search: Cosma, Pop and Danciulescu, "A Parallel Algorithm for Solving a
Two-Stage Fixed-Charge Transportation Problem".

Each round makes sets of depots from the "good" ones, costs them greedily on all cores, keeps the
best sets, and calls fewer depots good. All choices are made here, from one seed, and tasks only
compute, so the plan does not depend on the pool. docs/methods-with-capacities.md lists the
departures from the paper.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import listing
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.scenario.fields import Field
from depotwise.engine.solvers.numerics.randomness import random_state
from depotwise.engine.solvers.two_stage.construction import largest_depots
from depotwise.engine.solvers.two_stage.flows.greedy import (
    evaluate,
    greedy_solution,
    prepare_greedy,
)
from depotwise.engine.solvers.two_stage.flows.min_cost_flow import (
    MinCostFlow,
    cold_start,
    is_better,
    optimal_flow,
)
from depotwise.engine.solvers.two_stage.problem import Network, Problem
from depotwise.engine.solvers.two_stage.psds import generators
from depotwise.engine.solvers.two_stage.solution import offer, offer_flow
from depotwise.maps.arrays import Flags, Ints

PARAMETERS = (
    Field(
        "sets_per_depot",
        "number",
        "Sets made and kept in each round, for each depot.",
        6.0,
        above_minimum=True,
        maximum=1000,
    ),
    Field(
        "good_share",
        "number",
        "Share of the depots called good in the first round.",
        0.5,
        "0 to 1",
        above_minimum=True,
        maximum=1,
    ),
    Field(
        "speed",
        "number",
        "That share is divided by this in each round.",
        1.1,
        minimum=1,
        above_minimum=True,
    ),
    Field(
        "closing_rounds",
        "integer",
        "Further rounds once the domain has shrunk. The paper has none.",
        80,
    ),
)

REFLOWS_PER_ROUND = 8
# A closing round draws this many sets from the best one and this many more depots.
CLOSING_SETS, CLOSING_MARGIN = 100, 3
# A list of sets stays within this many bytes. It binds only beyond about 4,000 depots.
MOST_SET_BYTES = 100_000_000
# Depot-customer pairs that one task looks at, at most: some milliseconds.
PAIRS_PER_TASK = 8_000_000


def psds(problem: Problem, parameters: Mapping[str, Any], run: Run) -> None:
    if rules := problem.side_rules:
        raise InputError(f"The method psds cannot honour {listing(rules)}. Use auto or mip.")
    shrinking_domain_search(problem, run, **parameters)


def shrinking_domain_search(
    problem: Problem,
    run: Run,
    sets_per_depot: float,
    good_share: float,
    speed: float,
    closing_rounds: int,
) -> MinCostFlow:
    """Algorithms 1 and 9. Gives the best routing, which may leave demand unmet if no set could
    serve.
    """
    run.stage("Shrinking the search domain")
    search = _Search(problem, run, sets_per_depot)
    num_free = len(search.free)
    size = search.begin()
    # The paper's loop never starts when a set needs more depots than are called good.
    num_good = num_free * good_share
    num_good = num_good if num_good > size else size + (num_free - size) * good_share
    while num_good > max(size, 1) and run.next_round():
        size = search.round(math.ceil(num_good), closing=False)
        num_good /= speed

    # By now each bad depot has been tried against only a few members of the best set. So go on,
    # with a domain just wide enough to combine the swaps that worked.
    idle = 0
    for _ in range(closing_rounds):
        if 2 * idle >= closing_rounds or not run.next_round():
            break
        before = search.best
        size = search.round(size + CLOSING_MARGIN, closing=True)
        idle = idle + 1 if search.best is before else 0
    return search.best


def _route_task(network: Network, batch: tuple[Flags, MinCostFlow], stop: StopFlag) -> MinCostFlow:
    return optimal_flow(network, *batch, stop)


class _Search:
    """The paper's lists. `sets` is its good sets, best first.

    A set's type is its number of free depots.
    """

    def __init__(self, problem: Problem, run: Run, sets_per_depot: float) -> None:
        self.problem, self.network, self.run = problem, problem.network, run
        self.free, num_depots = np.flatnonzero(self.network.free), len(self.network.free)
        self.most_sets = MOST_SET_BYTES // num_depots
        self.total_sets = min(math.ceil(sets_per_depot * num_depots), self.most_sets)
        self.greedy = prepare_greedy(self.network)
        self.sets, self.unmet, self.cost = np.empty((0, num_depots), bool), np.empty(0), np.empty(0)
        self.codes = np.random.default_rng(run.options.seed).integers(0, 2**63 - 1, num_depots)
        self.random = random_state(run.options.seed)
        self.seen, self.num_seen = np.zeros(1, np.int64), 0
        self.reflowed: set[bytes] = set()
        self.best = cold_start(self.network)

    def begin(self) -> int:
        """Evaluate the first generation, and give its best type."""
        network, free = self.network, self.free
        smallest = largest_depots(network)
        self.offer_greedy(smallest)
        # The paper's estimate, from the least capacity, and the smallest size that can hold the
        # demand.
        least = np.min(network.capacity[free], initial=np.inf)
        estimate = (
            math.ceil(min(network.total_demand / least, len(free))) if least > 0 else len(free)
        )
        forced, fewest = int(network.forced.sum()), int((smallest & network.free).sum())
        estimate = max(fewest, min(estimate, network.max_open - forced))
        types = np.unique(np.linspace(fewest, estimate, 4).round().astype(int))
        nursery = self.generate(free, dict.fromkeys(types.tolist(), 1), self.total_sets, extra=1)
        nursery.sets[nursery.used[0]] = (
            smallest  # Random sets may all lack capacity; this one never does.
        )
        nursery.used[0] += 1
        self.select(nursery)
        self.offer_greedy(self.sets[0])
        self.reflow_best(REFLOWS_PER_ROUND)
        return int((self.sets[:1] & network.free).sum())

    def round(self, num_good: int, closing: bool) -> int:
        """Classify, generate, evaluate and select. Gives the type of the highest quality."""
        good, num_best = self.classify(num_good)
        quality = self.type_quality(num_best)
        num_best = 1 if closing else num_best
        neighbours = 2 * len(self.free) + min(int(self.sets[:num_best].sum()), self.total_sets)
        num_random = min(len(self.free), CLOSING_SETS) if closing else self.total_sets
        bad = self.free[~self.sets[0, self.free]] if closing else np.setdiff1d(self.free, good)
        nursery = self.generate(good, quality, num_random, extra=neighbours)
        generators.neighbour_sets(self.network, nursery, self.sets, num_best, bad)
        self.select(nursery)
        self.reflow_best(REFLOWS_PER_ROUND // 4 if closing else REFLOWS_PER_ROUND)
        return max(quality, key=quality.__getitem__)

    def classify(self, num_good: int) -> tuple[Ints, int]:
        """Algorithm 10: the first depots met in the good sets, and how many sets hold no others."""
        free = self.network.free
        good = np.zeros(len(free), bool)
        for row, members in enumerate(self.sets):
            new = np.flatnonzero(members & free & ~good)
            room = num_good - good.sum()
            good[new if row == 0 else new[: max(room, 0)]] = True
            if len(new) >= room:
                return np.flatnonzero(good), max(1, row)
        return np.flatnonzero(good), len(self.sets)

    def type_quality(self, num_best: int) -> dict[int, int]:
        types = (self.sets[:num_best] & self.network.free).sum(axis=1)
        scores = np.bincount(types, weights=np.arange(num_best, 0, -1))
        return {int(size): int(scores[size]) for size in np.flatnonzero(scores)}

    def generate(
        self, domain: Ints, quality: dict[int, int], total: int, extra: int
    ) -> generators.Nursery:
        """Algorithm 2: sets of each type in proportion to its quality, with room for
        `extra` more.
        """
        room = total + len(quality) + min(extra, self.most_sets)
        if len(self.seen) < 2 * (self.num_seen + room):
            known = self.seen[self.seen != 0]
            self.seen = np.zeros(4 << (self.num_seen + room).bit_length(), np.int64)
            generators.remember(self.seen, known)
        sets = np.empty((room, len(self.codes)), bool)
        nursery = generators.Nursery(
            sets, np.zeros(1, np.int64), self.codes, self.seen, self.random
        )
        for size, score in quality.items():
            wanted = math.ceil(total * score / sum(quality.values()))
            if math.comb(len(domain), size) > wanted:
                generators.random_sets(self.network, nursery, domain, size, wanted)
            elif size <= len(domain):
                generators.exhaustive_sets(self.network, nursery, domain, size)
        return nursery

    def select(self, nursery: generators.Nursery) -> None:
        """Algorithms 7 and 8: cost the new sets in parallel and keep the best."""
        fresh = nursery.sets[: nursery.used[0]]
        self.num_seen += len(fresh)
        pairs = (fresh[:1].sum() + 10) * len(self.network.demand)
        batches, first = [], 0
        while first < len(fresh):  # Ever smaller, so that the workers finish together.
            share = (len(fresh) - first) // (2 * self.run.pool.workers)
            size = max(1, min(PAIRS_PER_TASK // pairs, max(share, PAIRS_PER_TASK // (16 * pairs))))
            batches.append(fresh[first : first + size])
            first += size
        results = self.run.pool.map(evaluate, self.greedy, batches)
        sets, unmet, cost = map(
            np.concatenate, zip((self.sets, self.unmet, self.cost), *results, strict=True)
        )
        order = np.lexsort((cost, unmet))
        # Sets that lost their unused depots may have become the same.
        twins = np.flatnonzero(cost[order[1:]] == cost[order[:-1]])
        twins = twins[(sets[order[twins]] == sets[order[twins + 1]]).all(axis=1)]
        order = np.delete(order, twins + 1)[: self.total_sets]
        self.sets, self.unmet, self.cost = sets[order], unmet[order], cost[order]

    def offer_greedy(self, is_open: Flags) -> None:
        if (solution := greedy_solution(self.greedy, is_open)) is not None:
            offer(self.problem, solution, self.run)

    def reflow_best(self, count: int) -> None:
        """Greedy flows are not the best ones, so work out the exact flows of the leading sets."""
        sets = [row for row in self.sets[: 8 * count] if row.tobytes() not in self.reflowed][:count]
        self.reflowed.update(row.tobytes() for row in sets)
        before = self.best
        for routing in self.run.pool.map(
            _route_task, self.network, [(row.copy(), before) for row in sets]
        ):
            if is_better(self.network, routing, self.best):
                self.best = routing
        if self.best is not before:
            offer_flow(self.problem, self.best, self.run)
