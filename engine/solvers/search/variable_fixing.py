"""Reduced-cost fixing: deciding the sites that every plan under the cutoff agrees on.

If opening a site would lift the Lagrangian bound to the cutoff, no cheaper plan has it open, and so
it is closed. Likewise a site is opened if closing it would. See Beasley, "Lagrangean heuristics for
location problems".
"""

from depotwise.engine.core.kernels import inner_step
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.maps.arrays import Floats, Ints


@inner_step
def fix_by_reduced_cost(state: Ints, reduced_cost: Floats, gap: float) -> int:
    """Fix the undecided sites whose reduced cost is at least `gap` in size, and count them.

    `gap` is the cutoff less the bound that these reduced costs belong to.
    """
    count = 0
    for site in range(len(state)):
        if state[site] == UNDECIDED and abs(reduced_cost[site]) >= gap:
            state[site] = CLOSED if reduced_cost[site] > 0 else OPEN
            count += 1
    return count
