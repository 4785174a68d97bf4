"""Sequences of levels through the periods, and the yes-or-no decisions that a search branches on.

There is a decision "this facility is at this level or above in this period" for every level but 0,
and a decision "at least so many sites are open" for each echelon, period and number.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.solvers.network.formulation.facilities import LEVEL_TYPE
from depotwise.engine.solvers.network.formulation.problem import Problem
from depotwise.maps.arrays import Flags, Floats, Ints


def _least_so_far(value: Floats, may_follow: Flags) -> Floats:
    """For each period and level: the least value of the periods before, on a way to that level."""
    barrier = np.where(may_follow, 0.0, np.inf)
    before = np.zeros(value.shape)
    for period in range(1, value.shape[1]):
        so_far = before[:, period - 1] + value[:, period - 1]
        before[:, period] = (so_far[:, :, None] + barrier).min(axis=1)
    return before


def least_through(value: Floats, is_allowed: Flags, may_follow: Flags) -> Floats:
    """For each facility, period and level: the least value of a sequence that passes through it."""
    value = np.where(is_allowed, value, np.inf)
    after = _least_so_far(value[:, ::-1], may_follow.transpose(0, 2, 1))[:, ::-1]
    return _least_so_far(value, may_follow) + value + after


def cheapest_design(value: Floats, is_allowed: Flags, may_follow: Flags) -> Ints:
    """The sequence of least value for each facility."""
    value = np.where(is_allowed, value, np.inf)
    so_far = _least_so_far(value, may_follow) + value
    design = np.argmin(so_far, axis=2).astype(LEVEL_TYPE)
    facility = np.arange(len(design))
    for period in range(value.shape[1] - 2, -1, -1):
        fits = may_follow[facility, :, design[:, period + 1]]
        design[:, period] = np.argmin(np.where(fits, so_far[:, period], np.inf), axis=1)
    return design


def likeliest_design(level_share: Floats, is_allowed: Flags, may_follow: Flags) -> Ints:
    """The design that is nearest to these shares. Where it can, it takes their median levels."""
    level = np.arange(level_share.shape[2])
    distance = np.einsum("fpk,kl->fpl", level_share, np.abs(level[:, None] - level))
    return cheapest_design(distance, is_allowed, may_follow)


def as_levels(design: Ints, num_levels: int) -> Flags:
    """Facilities by periods by levels: whether the design has that level."""
    return np.asarray(design[:, :, None] == np.arange(num_levels))


def as_shares(design: Ints, num_levels: int) -> Floats:
    """The same, as ones and zeros."""
    return as_levels(design, num_levels).astype(float)


class Scope(NamedTuple):
    """The designs with these levels, and with counts of open sites within these limits."""

    is_allowed: Flags  # facilities by periods by levels
    fewest: Floats  # by count of the design rows
    most: Floats

    def fixing(self, facilities: Ints | Flags, design: Ints) -> "Scope":
        """With these facilities as they are in the design."""
        is_allowed = self.is_allowed.copy()
        is_allowed[facilities] = as_levels(design[facilities], is_allowed.shape[2])
        return self._replace(is_allowed=is_allowed)

    @property
    def is_free(self) -> Flags:
        """By facility: whether it has a choice."""
        return np.asarray((self.is_allowed.sum(axis=2) > 1).any(axis=1))


class Choices:
    """Translates between a scope and the states of the decisions.

    The decisions on levels come first, and then those on counts. The state OPEN means yes, and
    CLOSED means no.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        rows = problem.design_rows
        self.shape = problem.facilities.cost.shape
        self.num_level_decisions = int(np.prod(self.shape[:2])) * (self.shape[2] - 1)
        self.members = rows.coefficients[: rows.num_counts, :, 1]
        self.count_period = rows.period[: rows.num_counts]
        sizes = self.members[: rows.num_echelon_counts].sum(axis=1).astype(int)
        # By decision on a count: its design row, and the number that the count is to reach.
        self.row = np.repeat(np.arange(len(sizes)), sizes)
        self.number = np.concatenate([np.arange(1, size + 1) for size in sizes])
        counts = slice(rows.num_counts)
        self.whole = Scope(problem.facilities.is_allowed, rows.lower[counts], rows.upper[counts])

    @cached_property
    def without_idle_choices(self) -> Scope:
        """The whole scope, with facilities open that lose nothing by it.

        Those that stay idle are closed again when a plan is offered.
        """
        facilities = self.problem.facilities
        resources = self.problem.resources
        is_allowed = facilities.is_allowed.copy()
        has_one_size = is_allowed[:, :, 1].all(axis=1) & ~is_allowed[:, :, 2:].any(axis=(1, 2))
        costs_or_emits = (facilities.cost[:, :, 1] + facilities.co2[:, :, 1]).any(axis=1)
        is_in_limited_count = self.members[np.isfinite(self.whole.most)].any(axis=0)
        loses_nothing = np.asarray(has_one_size & ~costs_or_emits & ~is_in_limited_count)
        loses_nothing[resources.facility[resources.minimum > 0]] = False
        is_allowed[loses_nothing, :, 0] = False
        return self.whole._replace(is_allowed=is_allowed)

    def counts(self, is_open: Floats | Flags) -> Floats:
        """The count of each row, for these shares of being open by facility and period."""
        return np.asarray((self.members * is_open.T[self.count_period]).sum(axis=1))

    def tightened(self, scope: Scope) -> Scope | None:
        """Without the levels that are on no sequence. None if the scope plainly has no design."""
        may_follow = self.problem.facilities.may_follow
        is_allowed = least_through(np.zeros(self.shape), scope.is_allowed, may_follow) == 0
        rows = self.problem.design_rows
        is_possible = is_allowed.transpose(1, 0, 2)[rows.period]
        greatest = (rows.coefficients * is_possible).max(axis=2).sum(axis=1)
        fewest = np.maximum(scope.fewest, self.counts(~is_allowed[:, :, 0]))
        most = np.minimum(scope.most, greatest[: rows.num_counts])
        if (fewest > most).any() or (greatest < rows.lower).any() or not is_allowed.any(2).all():
            return None
        return scope._replace(is_allowed=is_allowed)

    def state_of(self, scope: Scope) -> Ints:
        """The decisions that a scope settles."""
        is_allowed = scope.is_allowed
        can_be_below = np.logical_or.accumulate(is_allowed, axis=2)[:, :, :-1]
        # Accumulate from the top level down, then turn back and leave out level 0.
        can_reach = np.logical_or.accumulate(is_allowed[:, :, ::-1], axis=2)[:, :, -2::-1]
        fewest = np.maximum(scope.fewest, self.counts(~is_allowed[:, :, 0]))
        most = np.minimum(scope.most, self.counts(can_reach[:, :, 0]))
        can_be_no = np.append(can_be_below, self.number > fewest[self.row])
        can_be_yes = np.append(can_reach, self.number <= most[self.row])
        return np.select([~can_be_yes, ~can_be_no], [CLOSED, OPEN], UNDECIDED).astype(np.int8)

    def scope_of(self, state: Ints) -> Scope:
        """The scope that these decisions leave."""
        by_level = state[: self.num_level_decisions].reshape(*self.shape[:2], -1)
        is_allowed = self.whole.is_allowed.copy()
        is_allowed[:, :, 1:] &= np.logical_and.accumulate(by_level != CLOSED, axis=2)
        is_below_open = np.logical_or.accumulate(by_level[:, :, ::-1] == OPEN, axis=2)[:, :, ::-1]
        is_allowed[:, :, :-1] &= ~is_below_open
        by_count = state[self.num_level_decisions :]
        fewest = self.whole.fewest.copy()
        most = self.whole.most.copy()
        np.maximum.at(fewest, self.row[by_count == OPEN], self.number[by_count == OPEN])
        np.minimum.at(most, self.row[by_count == CLOSED], self.number[by_count == CLOSED] - 1)
        return Scope(is_allowed, fewest, most)

    def shares_of(self, level_share: Floats) -> Floats:
        """How far each decision is yes, for these shares of the levels."""
        at_or_above = np.cumsum(level_share[:, :, ::-1], axis=2)[:, :, -2::-1]
        count = self.counts(at_or_above[:, :, 0])
        return np.append(at_or_above, np.clip(count[self.row] - self.number + 1, 0, 1))

    def design_of(self, is_yes: Flags) -> Ints:
        """The design of these answers."""
        by_level = is_yes[: self.num_level_decisions].reshape(*self.shape[:2], -1)
        return by_level.sum(axis=2).astype(LEVEL_TYPE)

    def stakes(self) -> Floats:
        """By decision: about how much cost hangs on it. Sites that supply others count double."""
        cost = self.problem.facilities.cost
        tier = self.problem.chain.sites.tier
        steps = np.abs(np.diff(cost, axis=2)).sum(axis=1, keepdims=True)
        steps[np.flatnonzero(tier < tier.max())] *= 2
        by_level = np.broadcast_to(steps, (*self.shape[:2], self.shape[2] - 1))
        by_count = self.counts(by_level[:, :, 0]) / np.maximum(self.members.sum(axis=1), 1)
        return np.append(by_level, by_count[self.row])
