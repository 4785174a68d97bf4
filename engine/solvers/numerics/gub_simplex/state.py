"""The arrays that a solve works on. They are allocated once, and used for solve after solve."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step
from depotwise.engine.solvers.numerics.gub_simplex.inverse import Inverse, new_inverse
from depotwise.engine.solvers.numerics.gub_simplex.matrix import ScaledProgram
from depotwise.engine.solvers.numerics.gub_simplex.sparse_vectors import (
    INDEX,
    SparseVector,
    new_vector,
    signed,
)
from depotwise.maps.arrays import Array, Flags, Floats, Ints

# The states of a boxed variable. When nonbasic, its state times its reduced cost is not negative.
AT_LOWER = 1
AT_UPPER = -1
BASIC = 0
# The owner of a slot is a set's number, or one of these.
BOXED = -1
ARTIFICIAL = -2


class Members(NamedTuple):
    """The enabled columns of the sets.

    Each set has a stretch of places. Its key comes first, then its other basic members, then the
    rest of its shortlist, and then the others.
    """

    column: Array
    pattern: Array
    cost: Floats  # perturbed while on the shortlist


class Sets(NamedTuple):
    """Each set's total, and where the parts of its stretch of `Members` end."""

    total: Floats
    taken: Floats  # by the basic members other than the key
    first: Array  # the place of the key. One more entry ends the last set.
    basic_end: Array
    listed_end: Array
    former_dual: Floats  # the cost less price of the key that the last pricing began with
    unlisted_cost: Floats  # the least cost less price off the shortlist, when that was drawn up


class Boxed(NamedTuple):
    """The columns outside sets, and then the logicals. Each one's number is also its pattern."""

    cost: Floats  # perturbed during pivots
    lower: Floats
    upper: Floats
    state: Ints


class Slots(NamedTuple):
    """The variables of the working basis."""

    owner: Ints
    variable: Array  # the number of a boxed variable, or a member's column
    value: Floats


class Duals(NamedTuple):
    """The dual values. A reduced cost is a cost, less its pattern's price, less its set's dual."""

    row: Floats
    set: Floats  # as of the last pricing
    price: Floats  # by pattern: its product with the row duals
    is_enabled: Flags  # by pattern: whether a column that can be nonzero has it


class Index(NamedTuple):
    """The shortlist by row: the patterns in each row, and the sets that list each pattern."""

    is_indexed: Flags
    row_start: Array
    row_end: Array
    pattern: Array
    coefficient: Floats
    user_start: Array
    user_end: Array
    user: Array


class Breakpoints(NamedTuple):
    """A binary heap of the steps at which a boxed variable or a set changes."""

    step: Floats
    owner: Ints  # a boxed variable's number, or -1 less a set's number
    successor: Ints  # by set: the place of the member that takes over as key
    is_reached: Flags  # by set: whether the pivot row has an entry in it
    reached: Array  # those sets


class Vectors(NamedTuple):
    """The vectors of a pivot."""

    inverse_row: SparseVector  # by side row
    pivot_row: SparseVector  # by pattern
    by_row: SparseVector  # zero between uses
    by_slot: SparseVector
    suspects: SparseVector  # lists the slots that may be infeasible


class State(NamedTuple):
    """All that one thread needs to solve one program."""

    members: Members
    sets: Sets
    boxed: Boxed
    slots: Slots
    duals: Duals
    inverse: Inverse
    shortlist: Index
    breakpoints: Breakpoints
    vectors: Vectors
    amounts: Floats  # by pattern: how much the keys and the nonbasic variables use


def new_state(program: ScaledProgram) -> State:
    """Allocate the arrays for a program."""
    num_rows = len(program.row_scale)
    num_sets = len(program.set_totals)
    num_boxed = len(program.column_scale) + num_rows
    num_patterns = len(program.patterns.starts) - 1
    num_places = len(program.member_patterns) + 1  # Loading writes one place ahead.
    return State(
        members=Members(
            column=np.empty(num_places, INDEX),
            pattern=np.empty(num_places, INDEX),
            cost=np.empty(num_places),
        ),
        sets=Sets(
            total=program.set_totals,
            taken=np.zeros(num_sets),
            first=np.zeros(num_sets + 1, INDEX),
            basic_end=np.empty(num_sets, INDEX),
            listed_end=np.empty(num_sets, INDEX),
            former_dual=np.empty(num_sets),
            unlisted_cost=np.empty(num_sets),
        ),
        boxed=Boxed(
            cost=np.empty(num_boxed),
            lower=np.empty(num_boxed),
            upper=np.empty(num_boxed),
            state=np.empty(num_boxed, np.int8),
        ),
        slots=Slots(
            owner=np.empty(num_rows, np.int32),
            variable=np.empty(num_rows, INDEX),
            value=np.empty(num_rows),
        ),
        duals=Duals(
            row=np.empty(num_rows),
            set=np.empty(num_sets),
            price=np.zeros(num_patterns),
            is_enabled=np.empty(num_patterns, bool),
        ),
        inverse=new_inverse(num_rows),
        shortlist=_new_index(program),
        breakpoints=Breakpoints(
            step=np.empty(num_boxed + num_sets),
            owner=np.empty(num_boxed + num_sets, np.int32),
            successor=np.empty(num_sets, np.int32),
            is_reached=np.zeros(num_sets, bool),
            reached=np.empty(num_sets + 1, INDEX),
        ),
        vectors=Vectors(
            inverse_row=new_vector(num_rows),
            pivot_row=new_vector(num_patterns),
            by_row=new_vector(num_rows),
            by_slot=new_vector(num_rows),
            suspects=new_vector(num_rows),
        ),
        amounts=np.zeros(num_patterns),
    )


def _new_index(program: ScaledProgram) -> Index:
    """An index with room for every column, so that it can grow during a pivot."""
    patterns = program.patterns
    num_patterns = len(patterns.starts) - 1
    row_lengths = np.bincount(patterns.rows, minlength=len(program.row_scale))
    num_users = np.bincount(program.member_patterns, minlength=num_patterns)
    return Index(
        is_indexed=np.empty(num_patterns, bool),
        row_start=(np.cumsum(row_lengths) - row_lengths).astype(INDEX),
        row_end=np.empty(len(row_lengths), INDEX),
        pattern=np.empty(len(patterns.rows), INDEX),
        coefficient=np.empty(len(patterns.rows)),
        user_start=(np.cumsum(num_users) - num_users).astype(INDEX),
        user_end=np.empty(num_patterns, INDEX),
        user=np.empty(len(program.member_patterns), INDEX),
    )


@inlined_step
def swap(members: Members, place: int, other: int) -> None:
    """Exchange the places of two members."""
    column = members.column[place]
    pattern = members.pattern[place]
    cost = members.cost[place]
    members.column[place] = members.column[other]
    members.pattern[place] = members.pattern[other]
    members.cost[place] = members.cost[other]
    members.column[other] = column
    members.pattern[other] = pattern
    members.cost[other] = cost


@inlined_step
def find(members: Members, first: int, column: int) -> int:
    """The place of a column that is known to be in the set that starts at `first`."""
    place = signed(first)
    while members.column[place] != column:
        place += 1
    return place


@inlined_step
def priced_cost(members: Members, price: Floats, place: int) -> float:
    """A member's cost less its price. The least of these in a set is the set's dual."""
    return float(members.cost[place] - price[members.pattern[place]])


@inlined_step
def nonbasic_value(boxed: Boxed, variable: int) -> float:
    """The bound at which a nonbasic variable stands."""
    is_at_upper = boxed.state[variable] == AT_UPPER
    return float(boxed.upper[variable] if is_at_upper else boxed.lower[variable])
