import numba
import numpy as np

from depotwise.engine.model.groups import Groups
from depotwise.engine.model.sites import UNDECIDED
from depotwise.engine.solvers.numerics.cardinality_knapsack import new_knapsack, solve_knapsack


@numba.njit
def chosen_with_a_dirty_workspace(state, size, by_size, needed, groups, cost):
    knapsack = new_knapsack(state, size, by_size, needed, 0, len(size), groups)
    knapsack.workspace.too_small.fill(np.nan)
    chosen = np.zeros(len(size))
    solve_knapsack(knapsack, cost, chosen, np.zeros(len(size)))
    return chosen


def test_the_cheapest_choice_within_groups_stands_if_it_holds_enough():
    groups = Groups(of_site=np.array([0, 0, 1]), fewest=np.array([0, 0]), most=np.array([1, 1]))
    state = np.full(3, UNDECIDED, np.int8)
    cost = np.array([-1.0, -2.0, 3.0])
    chosen = chosen_with_a_dirty_workspace(state, np.ones(3), np.arange(3), 1.0, groups, cost)
    assert chosen.tolist() == [0, 1, 0]
