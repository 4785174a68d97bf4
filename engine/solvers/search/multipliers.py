"""What the Lagrangian relaxations of all the location problems have in common.

Each moves its linking constraints (demand, supply and the like) into the objective, with a vector
u of multipliers. What is left falls apart by site. Site j has a net cost v_j(u): its fixed cost,
less the most that it can earn at those multipliers. The bound is

    L(u) = (terms in u alone) + min sum_j v_j(u) y_j,

where the choice y in {0, 1} keeps to the limits on the number of sites and holds enough in all
(`numerics.cardinality_knapsack`). A subgradient of L is the amount by which the chosen sites
violate each relaxed constraint. The Lagrangian dual is to maximise L(u), which `adam` and `volume`
do approximately. See Fisher, "The Lagrangian relaxation method for solving integer programming
problems".
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, step
from depotwise.engine.model.sites import OPEN
from depotwise.engine.solvers.numerics.cardinality_knapsack import Knapsack, solve_knapsack
from depotwise.maps.arrays import Floats, Ints

# The relative error allowed for in a floating-point sum: some 45 times the machine's precision.
ROUNDING = 1e-14


class Restriction(NamedTuple):
    """The plans with these depots open and closed, and from `fewest` to `most` open in all."""

    state: Ints
    fewest: int
    most: int


class DualState(NamedTuple):
    """The best multipliers found for a restriction, and what they say about each depot.

    It is a warm start for the same restriction, or for a tighter one.
    """

    bound: float
    restriction: Restriction  # with the depots that the bound has fixed
    multipliers: Floats
    open_share: Floats  # the average of y_j over the last steps: an estimate of the LP's solution
    capacity_multiplier: Floats  # as in `SiteValues`
    reduced_cost: Floats  # as in `SiteValues`
    work: int  # in about nanoseconds


class SiteValues(NamedTuple):
    """What one evaluation of a relaxation finds for each site."""

    net_cost: Floats
    chosen: Floats  # y_j: 1 for a site that is fixed open, and rarely a fraction
    # Positive: the least rise of the bound if the site is opened. Negative: if it is closed.
    reduced_cost: Floats
    # For a subproblem that starts from its last multiplier of the site's capacity. Others leave it.
    capacity_multiplier: Floats


@step
def new_site_values(num_sites: int) -> SiteValues:
    """Return zeros for every site."""
    return SiteValues(
        np.zeros(num_sites), np.zeros(num_sites), np.zeros(num_sites), np.zeros(num_sites)
    )


def initial_dual(restriction: Restriction, multipliers: Floats) -> DualState:
    """Return a start from these multipliers, with no bound yet."""
    zeros = np.zeros(len(restriction.state))
    open_share = (restriction.state == OPEN).astype(float)
    return DualState(-np.inf, restriction, multipliers, open_share, zeros, zeros, 0)


@inner_step
def choose_sites(knapsack: Knapsack, sites: SiteValues) -> float:
    """Choose among the undecided sites by their net costs, and return the cost of the choice.

    This fills in `chosen` and `reduced_cost` for those sites.
    """
    reduced_cost = sites.reduced_cost
    bound, linear_bound = solve_knapsack(knapsack, sites.net_cost, sites.chosen, reduced_cost)
    # The knapsack's reduced costs count from its linear bound, which `bound` may be above.
    for site in knapsack.site:
        reduced_cost[site] = towards_zero(reduced_cost[site], bound - linear_bound)
    return bound


@inner_step
def towards_zero(reduced_cost: float, amount: float) -> float:
    """Return a reduced cost that is weaker by this amount, but does not change its sign."""
    if reduced_cost > 0:
        return max(0.0, reduced_cost - amount)
    return min(0.0, reduced_cost + amount)


@inner_step
def rounding_allowance(magnitude: float, num_terms: int) -> float:
    """Return what to take off a bound so that rounding cannot make it invalid.

    `magnitude` is the sum of the absolute values of its terms. Independent rounding errors grow
    with the square root of their number.
    """
    return float(ROUNDING * magnitude * np.sqrt(num_terms))
