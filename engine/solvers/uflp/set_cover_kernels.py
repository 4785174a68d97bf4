"""Kernels for covering: dropping what is dominated, and a search for small covers."""

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel, step
from depotwise.engine.model.sites import CLOSED, OPEN, UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.numerics.randomness import RandomState, below
from depotwise.engine.solvers.uflp.instance import Instance, SortedLanes
from depotwise.maps.arrays import Flags, Ints


@kernel
def drop_dominated(
    lanes: SortedLanes, customers: Flags, sites: Flags, of_sites: bool, stop: StopFlag
) -> int:
    """Clear each customer that has all the sites of another; or each site whose customers another
    has all of.

    Gives the number cleared.
    """
    rows, columns = (sites, customers) if of_sites else (customers, sites)
    place, width = np.zeros(len(columns), np.int64), 0
    for column in range(len(columns)):
        place[column], width = width, width + columns[column]
    bits = np.zeros((len(rows), width // 64 + 1), np.uint64)
    size, lead = np.zeros(len(rows), np.int64), np.zeros(len(rows), np.int64)
    for customer in range(len(customers)):
        for at in range(lanes.start[customer], lanes.end[customer] if customers[customer] else 0):
            site = np.int64(lanes.site[at])
            if sites[site]:
                row, bit = (site, place[customer]) if of_sites else (customer, place[site])
                bits[row, bit >> 6] |= np.uint64(1) << np.uint64(bit & 63)
                size[row], lead[row] = size[row] + 1, bit >> 6
    head, link = (
        np.zeros(width + 1, np.int64),
        np.zeros(len(rows), np.int64),
    )  # lists of rows by size, counted from 1
    for row in range(len(rows) - 1, -1, -1):
        if rows[row]:
            link[row], head[size[row]] = head[size[row]], row + 1
    kept, count, cleared = np.zeros(len(rows), np.int64), 0, 0
    for rank in range(width + 1):
        row = head[width - rank if of_sites else rank] - 1
        while row >= 0 and not stop[0]:
            for other in kept[:count]:
                small, large = (row, other) if of_sites else (other, row)
                word = 0 if bits[small, lead[small]] & ~bits[large, lead[small]] == 0 else -1
                while 0 <= word < bits.shape[1] and bits[small, word] & ~bits[large, word] == 0:
                    word += 1
                if word == bits.shape[1]:
                    rows[row], cleared = False, cleared + 1
                    break
            kept[count], count = row, count + rows[row]
            row = link[row] - 1
    return cleared


@step
def _by_site(instance: Instance, state: Ints) -> tuple[Ints, Ints]:
    first = np.zeros(len(state) + 2, np.int64)
    for site in instance.site:
        first[site + 2] += 1
    for site in range(len(state)):
        first[site + 2] += first[site + 1]
    members = np.zeros(len(instance.site), np.int32)
    for customer in range(len(instance.start)):
        for site in instance.site[instance.start[customer] : instance.end[customer]]:
            members[first[site + 1]] = customer
            first[site + 1] += 1
    return first, members


# Rows of the tables that `shrink_cover` keeps for sites and for customers.
SCORE, MOVED, IS_OPEN, SLOT, CHOSEN = range(5)
WEIGHT, COVERS, SUM, PLACE, LACKING = range(5)


@inner_step
def _flip(
    instance: Instance, members: Ints, site: int, sites: Ints, customers: Ints, lacking: int
) -> tuple[int, int]:
    """Open or close a site. A score is the weight that flipping a site would cover, or less what it
    would uncover.
    """
    sign, work = 1 - 2 * sites[IS_OPEN, site], 20 + 4 * len(members)
    before = sites[SCORE, site]
    for customer in members:
        weight, others = customers[WEIGHT, customer], customers[COVERS, customer] - (sign < 0)
        if others == 1:
            sites[SCORE, customers[SUM, customer] - site * (sign < 0)] += sign * weight
        elif others == 0:
            for other in instance.site[instance.start[customer] : instance.end[customer]]:
                sites[SCORE, other] -= sign * weight
            work += instance.end[customer] - instance.start[customer]
            if sign > 0:
                lacking -= 1
                last, place = customers[LACKING, lacking], customers[PLACE, customer]
                customers[LACKING, place], customers[PLACE, last] = last, place
            else:
                customers[LACKING, lacking], customers[PLACE, customer] = customer, lacking
                lacking += 1
        customers[COVERS, customer] += sign
        customers[SUM, customer] += sign * site
    sites[SCORE, site], sites[IS_OPEN, site] = -before, sign > 0
    return lacking, work


@inner_step
def _is_better(sites: Ints, site: int, other: int) -> bool:
    if other < 0 or sites[SCORE, site] != sites[SCORE, other]:
        return other < 0 or sites[SCORE, site] > sites[SCORE, other]
    return sites[MOVED, site] < sites[MOVED, other]


@kernel
def shrink_cover(
    instance: Instance,
    state: Ints,
    best: Flags,
    most_work: int,
    random: RandomState,
    stop: StopFlag,
) -> float:
    """Make `best` a cover, and then a smaller one. Gives its size, which is infinite if it found
    none.

    It swaps sites with one too few open, and customers that stay uncovered weigh more and more.
    This follows Gao, Yao, Weise and Li, "An efficient local search heuristic with row weighting for
    the unicost set covering problem".
    """
    first, members = _by_site(instance, state)
    sites = np.zeros((5, len(state)), np.int64)
    customers = np.zeros((5, len(instance.start)), np.int64)
    lacking, opened, forced, least, work = len(instance.start), 0, 0, np.inf, 3 * len(members)
    for customer in range(lacking):
        customers[WEIGHT, customer] = 1
        customers[PLACE, customer] = customer
        customers[LACKING, customer] = customer
    for site in range(len(state)):
        sites[SCORE, site] = first[site + 1] - first[site]
    entered, left, given, moves = -1, -1, 0, 0
    while not stop[0] and (work < most_work or least == np.inf):
        site, moves = -1, moves + 1
        if given < len(state):
            site = (
                given if state[given] == OPEN or (best[given] and state[given] == UNDECIDED) else -1
            )
            given += 1
        elif not lacking or opened + forced >= least - 1:
            if not lacking and opened + forced < least:
                least = float(opened + forced)
                for each in range(len(state)):
                    best[each] = sites[IS_OPEN, each] > 0
            for each in sites[CHOSEN, :opened]:
                site = (
                    each
                    if (each != entered or opened == 1) and _is_better(sites, each, site)
                    else site
                )
            work, left = work + 2 * opened, site
            if site < 0:
                break
        else:
            customer = customers[LACKING, below(random, lacking)]
            for at in range(instance.start[customer], instance.end[customer]):
                each = np.int64(instance.site[at])  # type: ignore[assignment]
                site = (
                    each
                    if state[each] != CLOSED and each != left and _is_better(sites, each, site)
                    else site
                )
            entered = site = site if site >= 0 else left
            if site < 0:
                break
        if site < 0:
            continue
        lacking, spent = _flip(
            instance, members[first[site] : first[site + 1]], site, sites, customers, lacking
        )
        work, sites[MOVED, site] = work + spent + 30, moves
        if state[site] == OPEN:
            forced += 1
        elif sites[IS_OPEN, site]:
            sites[CHOSEN, opened], sites[SLOT, site], opened = site, opened, opened + 1
        else:
            last, opened = sites[CHOSEN, opened - 1], opened - 1
            sites[CHOSEN, sites[SLOT, site]], sites[SLOT, last] = last, sites[SLOT, site]
        for customer in customers[LACKING, : lacking if site == entered and least < np.inf else 0]:
            customers[WEIGHT, customer] += 1
            for other in instance.site[instance.start[customer] : instance.end[customer]]:
                sites[SCORE, other] += 1
            work += instance.end[customer] - instance.start[customer]
    return least
