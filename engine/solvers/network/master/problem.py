"""The master problem of Benders' method, whose solution is the next design to try.

A *cut* says that a design costs at least a constant and the sum of its levels' values. The master
problem is to find the design whose greatest cut is least, among those that keep to the design rows
and differ from a given design in at most `radius` facilities. See Geoffrion and Graves,
"Multicommodity distribution system design by Benders decomposition".
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.solvers.network.formulation.problem import Problem
from depotwise.maps.arrays import Flags, Floats, Ints

# A cover needs a sum of 1. Beside that, a count that is off by one weighs this much.
COUNT_WEIGHT = 2.0**-4
# The sums of the rows gather rounding errors as moves are made.
ROUNDING = 1e-12


class MasterRows(NamedTuple):
    """The design rows by period, padded to the same number, and what else never changes."""

    coefficients: Floats  # facilities by periods by levels by rows
    lower: Floats  # periods by rows
    upper: Floats
    may_follow: Flags
    keys: Ints  # facilities by periods by levels. A design's hash is the sum of its keys.


class MasterState(NamedTuple):
    """The design at which the search stands, and what each move from it would do."""

    design: Ints
    cut_totals: Floats
    activity: Floats  # periods by rows
    tabu_until: Ints  # by facility
    # Facilities by periods by levels: the periods that the move changes, which are none if it is
    # not allowed, and whether the facility then differs from where it started.
    first_period: Ints
    end_period: Ints
    differs: Flags
    cut_changes: Floats  # with a last axis by cut
    violation_changes: Floats  # if only that period took that level


def master_rows_of(problem: Problem) -> MasterRows:
    """Arrange a problem's design rows for the search."""
    rows = problem.design_rows
    shape = problem.facilities.cost.shape
    by_period = np.argsort(rows.period, kind="stable")
    period = rows.period[by_period]
    place = np.arange(len(period)) - np.searchsorted(period, period)
    weight = np.where(by_period < rows.num_counts, COUNT_WEIGHT, 1.0)
    coefficients = np.zeros((*shape, place.max() + 1))
    coefficients[:, period, :, place] = rows.coefficients[by_period] * weight[:, None, None]
    lower = np.zeros((shape[1], place.max() + 1))
    upper = np.zeros(lower.shape)
    lower[period, place] = rows.lower[by_period] * weight
    upper[period, place] = np.minimum(rows.upper[by_period] * weight, shape[0])
    # The keys are small enough that their sum cannot overflow.
    keys = np.random.default_rng(0).integers(2**40, size=shape)
    return MasterRows(
        coefficients, lower - ROUNDING, upper + ROUNDING, problem.facilities.may_follow, keys
    )


def new_master_state(
    rows: MasterRows, design: Ints, cuts: Floats, constants: Floats
) -> MasterState:
    """The state at a design. `cuts` is facilities by periods by levels by cuts."""
    place = (*np.indices(design.shape), design)
    shape = rows.keys.shape
    return MasterState(
        design=design.copy(),
        cut_totals=constants + cuts[place].sum(axis=(0, 1)),
        activity=rows.coefficients[place].sum(axis=0),
        tabu_until=np.zeros(len(design), np.int64),
        first_period=np.zeros(shape, np.int64),
        end_period=np.zeros(shape, np.int64),
        differs=np.zeros(shape, bool),
        cut_changes=np.empty(cuts.shape),
        violation_changes=np.empty(shape),
    )
