"""The choice rules: how a demand point divides its weight among the stores.

The *pull* of a store with attractiveness A at distance d is A / (1 + d ** decay).

- NEAREST is the binary rule. All of the weight goes to the nearest store.
- HUFF is the proportional rule (Huff, "Defining and Estimating a Trading Area"). The weight is
  divided among all stores in proportion to their pull.
- PARTIAL is the partially binary rule. The weight is divided in that proportion between our store
  with the most pull and the competitors' store with the most pull.

A store's *utility* is its pull, or under NEAREST minus its distance. The *contenders* are the
existing stores that a new one must beat to get anything: all of them under NEAREST, and our own
under PARTIAL. Stores that tie for the best utility share equally.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.competitive.stores import Store, Stores, point_of
from depotwise.engine.travel.chords import Point, arc_of, point_at, squared_chord
from depotwise.maps.arrays import Flags, Floats, Ints

RULES = ("nearest", "huff", "partial")
NEAREST, HUFF, PARTIAL = range(3)
# The model counts two stores as tied within this distance, or within this share of their pull.
DISTANCE_TIE = 1e-6
PULL_TIE = 1e-9
# The distance to a store that does not exist. It is finite so that arithmetic on it gives no NaN.
FAR = 1e300


class ChoiceRule(NamedTuple):
    """A choice rule with its parameters."""

    kind: int  # NEAREST, HUFF or PARTIAL
    decay: float
    radius: float  # as in `Surface`


class Choices(NamedTuple):
    """How each demand point chooses before there are new stores."""

    own_share: Floats  # the share of its weight that goes to our stores
    best_utility: Floats  # among the contenders
    num_tied: Ints  # the contenders that have the best utility
    competing_pull: Floats  # the pull that the new stores must share the weight with


@inner_step
def pull(rule: ChoiceRule, attractiveness: float, distance: float) -> float:
    """A store's pull. The usual decay of 2 avoids the power function, which is slow."""
    return attractiveness / (1 + (distance * distance if rule.decay == 2 else distance**rule.decay))


@inner_step
def utility(rule: ChoiceRule, store: Store, point: Point) -> float:
    """The utility of a store to a demand point."""
    distance = arc_of(np.sqrt(squared_chord(point_of(store), point)), rule.radius)
    return -distance if rule.kind == NEAREST else pull(rule, store["attractiveness"], distance)


@inner_step
def utility_of_none(rule: ChoiceRule) -> float:
    """The utility of an empty set of stores."""
    return -FAR if rule.kind == NEAREST else 0.0


@inner_step
def combine(rule: ChoiceRule, one: float, other: float) -> float:
    """The utility of two sets of one firm's stores together."""
    return one + other if rule.kind == HUFF else max(one, other)


@inner_step
def tie_threshold(rule: ChoiceRule, best: float) -> float:
    """The least utility that ties with the best."""
    return best - DISTANCE_TIE if rule.kind == NEAREST else best * (1 - PULL_TIE)


@kernel
def find_choices(
    rule: ChoiceRule, points: Floats, existing: Stores, is_own: Flags, stop: StopFlag
) -> Choices:
    """Apply the rule to the existing stores, at each demand point."""
    size = len(points)
    choices = Choices(np.zeros(size), np.zeros(size), np.zeros(size, np.int64), np.zeros(size))
    utilities = np.empty(len(existing))
    for point in range(size):
        if stop[0]:
            break
        ours = theirs = utility_of_none(rule)
        for row in range(len(existing)):
            utilities[row] = utility(rule, existing[row], point_at(points, point))
            if is_own[row]:
                ours = combine(rule, ours, utilities[row])
            else:
                theirs = combine(rule, theirs, utilities[row])

        best = max(ours, theirs) if rule.kind == NEAREST else ours
        num_tied = num_own_tied = 0
        for row in range(len(existing)):
            is_contender = is_own[row] or rule.kind == NEAREST
            if is_contender and utilities[row] >= tie_threshold(rule, best):
                num_tied += 1
                num_own_tied += is_own[row]

        if rule.kind == NEAREST:
            choices.own_share[point] = num_own_tied / max(num_tied, 1)
        elif ours:
            choices.own_share[point] = ours / (ours + theirs)
        choices.best_utility[point] = best
        choices.num_tied[point] = num_tied
        choices.competing_pull[point] = theirs + ours if rule.kind == HUFF else theirs
    return choices
