"""Where each local search of the two-stage `auto` starts.

It starts from the sites that the bound favours, from the incumbent, or where an earlier one ended.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from depotwise.engine.model.sites import CLOSED
from depotwise.engine.solvers.two_stage.flows.service_share import with_service_penalty
from depotwise.engine.solvers.two_stage.incumbent import TwoStageIncumbent
from depotwise.engine.solvers.two_stage.local_search import TwoStageLocalSearch
from depotwise.engine.solvers.two_stage.root_node import RootNode
from depotwise.engine.solvers.two_stage.tasks import network_multipliers

# The sites that the bound favours are worth a local search after so many stages of the root.
FIRST_SEARCH_STAGE = 2
# The noise on open shares for a start from the bound: beside the root, and later in the tree.
ROOT_NOISE = 0.15
TREE_NOISE = 0.3
# This share of new local searches starts from the bound, and the rest from the incumbent.
RESTART_SHARE = 0.3
# Local search pays this many times the service multiplier for a far delivery. It is over 1, so
# that the sets it finds tend to meet the service share.
SERVICE_PENALTY = 1.2


class LocalSearchStarts:
    """Makes the local search tasks of each round, which still need a seed and a budget."""

    def __init__(
        self, root: RootNode, incumbent: TwoStageIncumbent, random: np.random.Generator
    ) -> None:
        self._problem = incumbent.problem
        self._root = root
        self._incumbent = incumbent
        self._random = random
        self._network = self._problem.network  # as local search sees it
        self.finished: list[TwoStageLocalSearch] = []  # those that a later round may go on with

    def beside_root(self, count: int) -> Iterator[TwoStageLocalSearch]:
        """Yield the searches of a root round.

        Each starts from the rounded open shares. If that has long failed to give any plan, the
        searches of the last round go on instead.
        """
        if self._root.stages < FIRST_SEARCH_STAGE:
            return
        self.penalise_far_deliveries()
        is_stuck = self._incumbent.solution is None and self._root.stages > 2 * FIRST_SEARCH_STAGE
        for place in range(count):
            if is_stuck and self.finished:
                search = self.finished.pop()
            else:
                search = self._search_from_bound(noise=ROOT_NOISE if place else 0.0)
            yield self._restricted(search)

    def beside_tree(self) -> TwoStageLocalSearch:
        """Return one search for a tree round."""
        return self._restricted(self._next_search())

    def _next_search(self) -> TwoStageLocalSearch:
        """A search goes on for as long as it is descending, or its best set is the incumbent."""
        best = self._incumbent.solution
        while self.finished:
            search = self.finished.pop()
            if best is None or search.is_descending:
                return search
            if np.array_equal(search.sites, best.sites):
                return search
        if best is None or self._random.random() < RESTART_SHARE:
            return self._search_from_bound(TREE_NOISE)
        return TwoStageLocalSearch(
            sites=best.sites, network=self._network, start=self._incumbent.flow
        )

    def _search_from_bound(self, noise: float) -> TwoStageLocalSearch:
        return TwoStageLocalSearch(
            sites=self._root.favoured_sites(noise, self._random),
            network=self._network,
            start=self._incumbent.flow,
            multipliers=network_multipliers(self._problem, self._root.dual),
        )

    def _restricted(self, search: TwoStageLocalSearch) -> TwoStageLocalSearch:
        """Keep the search from opening depots that the root has ruled out."""
        is_free = self._problem.network.free
        is_possible = (self._root.dual.state != CLOSED) | search.sites
        network = search.network._replace(free=is_free & is_possible[: len(is_free)])
        return replace(search, network=network)

    def penalise_far_deliveries(self) -> None:
        """Local search knows nothing of the service share, so it is charged for far deliveries."""
        if self._problem.is_near is None:
            return
        network = self._problem.network
        penalty = network.max_route_cost
        if self._incumbent.solution is not None:
            service_multiplier = float(self._root.dual.multipliers[-1])
            penalty = SERVICE_PENALTY * service_multiplier
        is_usable = network.free | network.forced
        self._network = with_service_penalty(self._problem, network, is_usable, penalty)
