"""Lower bounds for the nodes of the search, and cuts from the duals of flows."""

from typing import NamedTuple, Protocol

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.network.bound.builder import RelaxationBuilder
from depotwise.engine.solvers.network.bound.lagrangian_dual import (
    STEPS_PER_PASS,
    Ascent,
    NodeLimits,
    Schedule,
    ascend,
    complete_multipliers,
)
from depotwise.engine.solvers.network.bound.relaxation import RowLimits, Shortlist
from depotwise.engine.solvers.network.bound.workspace import new_workspace
from depotwise.engine.solvers.network.flows.solver import Duals
from depotwise.engine.solvers.network.formulation.columns import NONE, SHORTAGE
from depotwise.engine.solvers.network.formulation.facilities import can_open
from depotwise.engine.solvers.network.formulation.levels import Scope
from depotwise.engine.solvers.network.formulation.problem import Problem
from depotwise.engine.solvers.search.adam import MultiplierScales, new_iterate
from depotwise.maps.arrays import Flags, Floats, Ints

# In nanoseconds: a call, a column in an evaluation on all, one in a step, an arc, each zone of
# an arc, and a row or a level in a step.
CALL_WORK = 300_000
PASS_WORK = 5
STEP_WORK = 12
ARC_WORK = 2
ZONE_WORK = 0.5
ROW_WORK = 15
NO_STEPS = Schedule(0, 1.0, 1.0)
ROOT_STAGES = (
    Schedule(passes=5, first_step_size=0.02, last_step_size=0.005),
    Schedule(passes=10, first_step_size=0.008, last_step_size=0.002),
    Schedule(passes=15, first_step_size=0.003, last_step_size=0.0003),
)
# Every level that is allowed starts with at least this share, so that the shares add up.
TINY_SHARE = 1e-6


class Cut(NamedTuple):
    """A design costs at least the constant and the values of its levels."""

    constant: float
    value: Floats  # facilities by periods by levels
    work: int = 0


class Bound(NamedTuple):
    """The bound at the best multipliers, and what they say of each level."""

    bound: float
    multipliers: Floats
    level_share: Floats  # an estimate of the linear relaxation's solution
    cut: Cut
    work: int


class WarmStart(Protocol):
    """Where the steps of a bound start from."""

    @property
    def multipliers(self) -> Floats:
        """By relaxed row."""

    @property
    def level_share(self) -> Floats:
        """Facilities by periods by levels."""


class Bounder:
    """One relaxation of a problem. It never changes, so workers can share it."""

    def __init__(self, problem: Problem, zone: Ints | None = None) -> None:
        builder = RelaxationBuilder(problem, zone)
        self.problem = problem
        self.has_paths = zone is not None
        self.relaxation = builder.relaxation
        self.limits = builder.limits
        self.orders = slice(builder.num_orders)
        self.nodes = slice(builder.num_orders, builder.num_orders + builder.num_nodes)
        self.minimum_rows = builder.minimum_rows
        self.limit_rows = builder.limit_rows
        self.limited = builder.limited
        self.count_rows = builder.count_rows
        self.usual_amount = np.concatenate(builder.rows.usual_amount)
        self.weight = np.concatenate([*builder.rows.weight, [0.0]])
        # By row: the upper limit of its multiplier.
        self.highest = np.where(np.isinf(self.limits.lower), 0.0, np.inf)
        if not problem.columns.is_far.any():  # No order is then worth more than its shortage costs.
            self.highest[self.orders] = problem.columns.cost[problem.columns.kind == SHORTAGE]

    def multipliers_from(self, duals: Duals) -> Floats:
        """The multipliers that the duals of some flows suggest."""
        multipliers = np.zeros(len(self.limits.lower))
        multipliers[: len(duals.multipliers)] = duals.multipliers
        if self.has_paths:
            multipliers[self.nodes] = 0.0
            row = self.relaxation.throughput_row
            multipliers[row[row != NONE]] = -duals.load_price[row != NONE]
            multipliers[self.limit_rows] = -duals.limit_price[self.limited]
        return multipliers

    def cut_at(self, design: Ints, duals: Duals, most: float, scope: Scope, stop: StopFlag) -> Cut:
        """The cut of the balance relaxation at the duals of a design's flows.

        A closed site is supplied by the open ones, at no more than `most` for a unit. It gains
        nothing by supplying another closed site. So the cut is a true bound only for designs that
        do not open both.
        """
        resources = self.problem.resources
        level = design[resources.facility, resources.period]
        is_open = level > 0
        multipliers = np.append(self.multipliers_from(duals), 0.0)
        if self.minimum_rows.stop > self.minimum_rows.start:
            reward = resources.unit_cost[np.arange(len(level)), level] - duals.load_price
            multipliers[self.minimum_rows] = np.maximum(reward * is_open, 0)[resources.minimum > 0]

        can_receive = is_open[self.relaxation.node_resource]
        is_unknown = np.zeros(len(multipliers), bool)
        is_unknown[self.nodes] = ~can_receive
        multipliers[is_unknown] = most
        price = duals.load_price[:, None] * resources.load + duals.limit_price
        price[~is_open] = np.inf
        complete_multipliers(self.relaxation, is_unknown, price, multipliers)

        node = self._node_limits(scope)._replace(can_receive=can_receive)
        share = np.zeros(scope.is_allowed.shape)
        return self._ascend(node, multipliers[:-1], share, NO_STEPS, np.inf, stop).cut

    def first_bound(self, scope: Scope, duals: Duals, level_share: Floats, stop: StopFlag) -> Bound:
        """The bound at the duals of some flows."""
        multipliers = self.multipliers_from(duals)
        return self._ascend(
            self._node_limits(scope), multipliers, level_share, NO_STEPS, np.inf, stop
        )

    def raise_bound(
        self, scope: Scope, start: WarmStart, schedule: Schedule, cutoff: float, stop: StopFlag
    ) -> Bound:
        """Improve on some multipliers, and on the shares that came with them."""
        share = start.level_share * scope.is_allowed + TINY_SHARE * scope.is_allowed
        share /= share.sum(axis=2, keepdims=True)
        return self._ascend(
            self._node_limits(scope), start.multipliers, share, schedule, cutoff, stop
        )

    def _node_limits(self, scope: Scope) -> NodeLimits:
        relaxation = self.relaxation
        is_usable = can_open(scope.is_allowed)[relaxation.facility, relaxation.period]
        lower = np.append(self.limits.lower[: self.count_rows.start], scope.fewest)
        upper = np.append(self.limits.upper[: self.count_rows.start], scope.most)
        can_receive: Flags = is_usable[relaxation.node_resource]
        return NodeLimits(scope.is_allowed, is_usable, can_receive, RowLimits(lower, upper))

    def _ascend(
        self,
        node: NodeLimits,
        multipliers: Floats,
        level_share: Floats,
        schedule: Schedule,
        cutoff: float,
        stop: StopFlag,
    ) -> Bound:
        relaxation = self.relaxation
        lowest = np.where(np.isinf(node.rows.upper), 0.0, -np.inf)
        multipliers = np.clip(multipliers, lowest, self.highest)
        usual_size = self._unit_value(multipliers) * self.weight
        scales = MultiplierScales(usual_size, self.usual_amount, lowest, self.highest)
        space = new_workspace(relaxation)
        shortlist = relaxation.columns
        if schedule.passes:
            shortlist = Shortlist._make(map(np.empty_like, relaxation.columns))
            shortlist.starts[0] = 0
        found = Ascent(multipliers.copy(), np.zeros(space.value.shape), np.zeros(1), level_share)
        iterate = new_iterate(multipliers)
        bound, passes, columns_seen = ascend(
            relaxation, node, scales, schedule, cutoff, iterate, space, shortlist, found, stop
        )

        steps = (passes - 1) * STEPS_PER_PASS
        arc_work = len(relaxation.paths.arcs.cost) * (ARC_WORK + ZONE_WORK * relaxation.num_zones)
        work = CALL_WORK + STEP_WORK * columns_seen
        work += PASS_WORK * (2 * passes - 1) * len(relaxation.columns.cost) * node.is_usable.mean()
        work += steps * (arc_work + ROW_WORK * (len(multipliers) + space.value.size))
        cut = Cut(float(found.constant[0]), found.value, int(work))
        return Bound(bound, found.multipliers, found.level_share, cut, int(work))

    def _unit_value(self, multipliers: Floats) -> float:
        """The mean value of a unit of goods at these multipliers, in a stage of full weight."""
        quantity = self.usual_amount[self.orders]
        total = (np.abs(multipliers[self.orders]) * quantity).sum()
        return float(total / ((self.weight[self.orders] * quantity).sum() or 1.0)) or 1.0
