"""The work on one node of `bbdual` or `pdloc`: the procedures that both methods apply to it.

They are the dual ascents DA and DA* and the multi-ascent MDA, from `dual_ascent`, and the primal
heuristic PRIMA and the dual adjustment DAD, from `dual_adjustment`.

Janacek and Buzna have no limit on the number of open sites. Here that limit is relaxed with a
Lagrange multiplier, which is added to every fixed cost, and which `dual_tree` chooses at the root.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.randomness import random_state
from depotwise.engine.solvers.uflp.dual_adjustment import dual_adjustment, prima, violations
from depotwise.engine.solvers.uflp.dual_ascent import (
    NONE,
    dual_ascent,
    multi_ascent,
    new_dual,
    recompute,
)
from depotwise.engine.solvers.uflp.instance import Instance, granular_cutoff, plan_cost
from depotwise.engine.solvers.uflp.interchange import local_search
from depotwise.maps.arrays import Flags, Floats, Ints

# Fixed costs dominate, and MDA pays, if DA would pass about this many lanes of each customer.
DOMINANT_DEPTH = 4
# DAD is repeated only while it closes more than this share of the gap.
ADJUSTMENT_GAIN = 0.01
# The bound is lowered by this share of the multiplier for each site, to allow for rounding.
MULTIPLIER_MARGIN = 1e-14
# With no work allowed, the local search only repairs the number of open sites.
REPAIR_ONLY = 0


class Setup(NamedTuple):
    """What is the same for all nodes."""

    instance: Instance
    is_ordered: bool  # DA* in place of DA
    uses_multi_ascent: bool
    count_multiplier: float = 0.0  # above 0 for `max_open`, and below 0 for `min_open`


class DualNode(NamedTuple):
    """A node as it goes to a task, and as it comes back."""

    bound: float
    state: Ints
    v: Floats | None  # the dual variables to start from; None at the root
    incumbent_cost: float
    incumbent: Flags
    seed: int = 0
    branching_site: int = NONE
    open_count: int = 0  # in the plan of PRIMA, before any repair


class NodeSolver:
    """A node with its dual solution, which is feasible between any two procedures."""

    def __init__(self, setup: Setup, node: DualNode, stop: StopFlag, prima_orders: int = 1) -> None:
        self.setup = setup
        self.instance = setup.instance
        self.stop = stop
        self.prima_orders = prima_orders
        self.random = np.random.default_rng(node.seed)
        self.is_root = node.v is None
        self.state = node.state.copy()
        self.bound = node.bound
        self.incumbent_cost = node.incumbent_cost
        self.incumbent = node.incumbent
        self.customers = np.arange(len(self.instance.start))
        v = np.zeros(len(self.customers)) if node.v is None else node.v
        self.dual = new_dual(self.instance.fixed_cost, v)
        self.dual_objective = 0.0
        self.constant = 0.0  # the part of the dual objective that does not depend on v
        self.primal = self.state == OPEN  # the latest plan of PRIMA

    @property
    def is_finished(self) -> bool:
        """Whether the bound prunes the node, or the run is stopped."""
        return self.bound >= granular_cutoff(self.instance, self.incumbent_cost) or bool(
            self.stop[0]
        )

    def has_gained(self, before: float, share: float) -> bool:
        """Whether the dual objective has closed more than this share of the gap since `before`."""
        return self.dual_objective - before > share * (self.incumbent_cost - before)

    def apply_state(self) -> bool:
        """Give the dual the fixed costs of this node's state.

        Returns False if the state leaves only one plan. That plan is then costed, which settles
        the node.
        """
        instance = self.instance
        is_forced = self.state == OPEN
        is_free = self.state == UNDECIDED
        is_full = is_forced.sum() >= instance.max_open
        if is_full or (is_forced | is_free).sum() <= instance.min_open or not is_free.any():
            plan = is_forced if is_full else is_forced | is_free
            if instance.min_open <= plan.sum() <= instance.max_open:
                self.try_plan(plan, REPAIR_ONLY)
            self.bound = np.inf
            return False

        # A site that is forced open, or whose cost is negative, is paid for in the constant.
        multiplier = self.setup.count_multiplier
        fixed_cost = instance.fixed_cost + multiplier
        self.dual.fixed_cost[:] = np.where(is_free, np.maximum(fixed_cost, 0), 0.0)
        self.dual.fixed_cost[self.state == CLOSED] = np.inf
        limit = instance.max_open if multiplier > 0 else instance.min_open
        self.constant = fixed_cost[is_forced].sum() + np.minimum(fixed_cost[is_free], 0).sum()
        self.constant -= multiplier * limit + MULTIPLIER_MARGIN * abs(multiplier) * len(self.state)
        recompute(instance, self.dual)
        return True

    def first_ascent(self) -> None:
        """DA, after MDA if this is the root and fixed costs dominate."""
        if self.is_root and self.setup.uses_multi_ascent and self._do_fixed_costs_dominate():
            multi_ascent(self.instance, self.dual, self.stop)
            recompute(self.instance, self.dual)
        self.ascend()

    def _do_fixed_costs_dominate(self) -> bool:
        """Whether the slack would last while each v rises past DOMINANT_DEPTH lanes.

        On the way, a v draws on half as many sites on average.
        """
        instance = self.instance
        has_lane = instance.end > instance.start
        first_lane = instance.start[has_lane]
        deep_lane = np.minimum(first_lane + DOMINANT_DEPTH, instance.end[has_lane] - 1)
        rise = instance.cost[deep_lane] - instance.cost[first_lane]
        fixed_cost = self.dual.fixed_cost[self.state == UNDECIDED]
        return bool(fixed_cost.sum() > DOMINANT_DEPTH / 2 * rise.sum())

    def ascend(self, first: Ints | None = None) -> None:
        """DA or DA* on all customers, after any that are to go `first`. It updates the bound."""
        if first is not None:
            dual_ascent(self.instance, self.dual, first, self.setup.is_ordered, self.stop)
        dual_ascent(self.instance, self.dual, self.customers, self.setup.is_ordered, self.stop)
        self.update_bound()

    def update_bound(self) -> None:
        """Add up the dual objective afresh, so that rounding does not build up in it."""
        self.dual_objective = self.constant + recompute(self.instance, self.dual)
        self.bound = max(self.bound, self.dual_objective)

    def construct_primal(self, exchange_work: int = REPAIR_ONLY) -> None:
        """PRIMA, with the customers in their own order and then in random ones.

        The best of its plans is tried as the incumbent, after so much of the exchange heuristic.
        """
        multiplier = self.setup.count_multiplier
        has_negative_cost = (self.state == UNDECIDED) & (self.instance.fixed_cost + multiplier < 0)
        best_cost = np.inf
        for attempt in range(self.prima_orders):
            order = self.random.permutation(self.customers) if attempt else self.customers
            plan = (self.state == OPEN) | has_negative_cost
            prima(self.instance, self.dual, order, plan)
            cost = plan_cost(self.instance, plan) + multiplier * plan.sum()
            if cost < best_cost:
                best_cost = cost
                self.primal = plan
        self.try_plan(self.primal.copy(), exchange_work)

    def try_plan(self, plan: Flags, exchange_work: int) -> None:
        """Repair and improve a plan in place, and keep it if it beats the incumbent."""
        cost, _ = local_search(
            self.instance, self.state, plan, 0, exchange_work, random_state(0), self.stop
        )
        if cost < self.incumbent_cost:
            self.incumbent_cost = cost
            self.incumbent = plan

    def adjust(self) -> None:
        """DAD on each customer that violates complementary slackness, and then DA and PRIMA."""
        customers, _ = violations(self.instance, self.dual, self.primal)
        dual_adjustment(
            self.instance, self.dual, customers, self.primal, self.setup.is_ordered, self.stop
        )
        self.ascend()
        self.construct_primal()

    def result(self, node: DualNode) -> DualNode:
        """The node with its bound, its dual variables and the site to branch on."""
        return node._replace(
            bound=self.bound,
            state=self.state,
            v=self.dual.v,
            incumbent_cost=self.incumbent_cost,
            incumbent=self.incumbent,
            branching_site=self._branching_site() if self.bound < np.inf else NONE,
            open_count=int(self.primal.sum()),
        )

    def _branching_site(self) -> int:
        """The free site with the greatest part in the violations of complementary slackness.

        If there are none, the gap comes from the number of open sites. It then takes an open site
        if the plan has `max_open` sites, and a closed one if not. Ties go to the least slack.
        """
        free = np.flatnonzero(self.state == UNDECIDED)
        _, violation = violations(self.instance, self.dual, self.primal)
        is_full = self.primal.sum() >= self.instance.max_open
        keys = (self.dual.slack[free], self.primal[free] != is_full, -violation[free])
        return int(free[np.lexsort(keys)[0]])  # The last key counts most.
