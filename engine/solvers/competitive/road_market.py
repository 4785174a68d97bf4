"""The two objectives where shoppers go by road, from a table of their trips to some sites.

The rules are those of `choice`. A store that no road leads to gets nothing.
"""

import numpy as np

from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import speed_of
from depotwise.engine.solvers.competitive.choice import DISTANCE_TIE, FAR, PULL_TIE
from depotwise.engine.solvers.competitive.rules import choice_rules
from depotwise.engine.travel.metric import Metric
from depotwise.maps.arrays import Floats

# Avoids dividing 0 by 0 at a point that no store pulls.
TINY = 1e-300


class RoadMarket:
    """The demand and the existing stores. Utilities are by store and demand point."""

    def __init__(self, scenario: Scenario, stop: Stop | None) -> None:
        self._scenario = scenario
        self._rules = choice_rules(scenario)
        self._rule = self._rules.choice_rule
        self._none = -FAR if self._rule == "nearest" else 0.0
        self._weight = self._rules.weight
        owner = self._rules.owner
        rows = np.flatnonzero((owner == "own") | (owner == "competitor"))
        positions = scenario.positions("stores", rows)
        existing = self.utilities(positions, self._rules.attractiveness[rows], stop)
        own = existing[owner[rows] == "own"]
        rivals = existing[owner[rows] != "own"]

        contenders = existing if self._rule == "nearest" else own
        self._best = contenders.max(axis=0, initial=self._none)
        self._num_tied = self._ties(contenders, self._best).sum(axis=0)
        self._num_own_tied = self._ties(own, self._best).sum(axis=0)
        if self._rule == "huff":
            self._competing_pull = existing.sum(axis=0)
            own_share = own.sum(axis=0) / (self._competing_pull + TINY)
        else:
            self._competing_pull = rivals.max(axis=0, initial=0.0)
            own_share = self._share_each(self._best, self._num_tied) * self._num_own_tied
        self._own_weight = self._weight * own_share
        self.demand = float(self._weight.sum())
        self.own_demand = float(self._own_weight.sum())

    def utilities(self, sites: Floats, attractiveness: Floats, stop: Stop | None) -> Floats:
        """Those of stores at these positions."""
        scenario = self._scenario
        distance, time = Metric(scenario).trips(scenario.positions("demand_points"), sites, stop)
        length = distance.T
        if scenario.setting("measure") == "time":
            length = np.where(np.isnan(time), distance / speed_of(scenario), time).T
        utility = -length
        if self._rule != "nearest":
            with np.errstate(over="ignore"):
                utility = attractiveness[:, None] / (1 + length**self._rules.distance_decay)
        return np.ascontiguousarray(np.where(np.isnan(length), self._none, utility))

    def evaluate(self, plan: Floats, additions: Floats) -> tuple[Floats, Floats]:
        """Captured and cannibalised by a plan with one more store, for each of the additions."""
        if self._rule == "huff":
            pull = plan.sum(axis=0) + additions
            share = pull / (pull + self._competing_pull + TINY)
            return share @ self._weight, share @ self._own_weight
        best_of_plan = plan.max(axis=0, initial=self._none)
        best = np.maximum(additions, np.maximum(best_of_plan, self._best))
        num_new = self._ties(plan, best_of_plan).sum(axis=0) * self._ties(best_of_plan, best)
        num_new += self._ties(additions, best)
        existing_tie = self._ties(self._best, best)
        each = self._weight * self._share_each(best, num_new + self._num_tied * existing_tie)
        lost = (self._own_weight - each * self._num_own_tied * existing_tie) * (num_new > 0)
        return (each * num_new).sum(axis=1), np.maximum(lost.sum(axis=1), 0.0)

    def _ties(self, utility: Floats, best: Floats) -> Floats:
        """1 where a store can be reached and is as good as the best, and else 0."""
        threshold = best - DISTANCE_TIE if self._rule == "nearest" else best * (1 - PULL_TIE)
        return ((utility >= threshold) & (utility > self._none)).astype(float)

    def _share_each(self, best: Floats, num_tied: Floats) -> Floats:
        """The share of a point's weight that goes to each of the stores that tie for the best."""
        share = 1 / np.maximum(num_tied, 1)
        if self._rule == "partial":
            share = share * best / (best + self._competing_pull + TINY)
        return share
