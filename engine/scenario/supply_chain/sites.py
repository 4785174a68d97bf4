"""Puts depots in tiers, and sites in groups."""

import math
from typing import Literal

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.scenario import edits
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.supply_chain.rows import Row, change_cells
from depotwise.engine.scenario.supply_chain.sizes import has_sizes, set_sizes, sizes_of
from depotwise.maps.arrays import Floats, Ints

# Hubs are chosen among at most this many depots, which keeps the choice instant.
MOST_COMPARED = 500
# A new hub stands this share of the network's width from its site, so that the map shows both.
HUB_OFFSET = 0.025
# In a network that spans continents, it still stays in the same region.
MOST_HUB_DEGREES = 0.5


def tiers_of(scenario: Scenario) -> dict[int, Ints]:
    """The depots of each tier, from the first tier to the last."""
    tier = scenario.values("depots", "tier")
    return {int(each): np.flatnonzero(tier == each) for each in np.unique(tier)}


def set_tier(scenario: Scenario, depots: Ints, tier: int | Literal["first", "last"]) -> Scenario:
    """Put depots in a tier, or in a new one before or after those of all other depots."""
    tiers = scenario.values("depots", "tier")
    is_other = np.ones(len(tiers), bool)
    is_other[depots] = False
    if isinstance(tier, str) and not is_other.any():
        raise InputError("A new tier takes some of the depots, not all. Select those first.")
    if tier == "first":
        tiers += 2 - tiers[is_other].min()
        tiers[depots] = 1
    elif tier == "last":
        tiers[depots] = tiers[is_other].max() + 1
    else:
        tiers[depots] = tier
    if (tiers == scenario.values("depots", "tier")).all():
        return scenario
    return edits.with_column(scenario, "depots", "tier", tiers)


def add_hubs(scenario: Scenario, role: str, sites: Ints, figures: Row) -> Scenario:
    """With a new first tier: a depot with these figures beside each of the sites."""
    table = scenario.table(role)
    num_depots = len(scenario.table("depots"))
    # What is typical of the other depots does not suit a hub, so all else is left blank.
    cells = dict.fromkeys(edits.typical_figures(scenario.table("depots")), np.nan)
    cells |= {name: value for name, value in figures.items() if value is not None}
    place = dict(zip(scenario.axes, _beside(scenario, role, sites).T, strict=True))
    place = {axis: values for axis, values in place.items() if axis in table.columns}
    place["name"] = np.array([f"{label} hub" for label in table.labels[sites]], object)
    after = edits.add_rows(scenario, "depots", len(sites), {**cells, **place})
    return set_tier(after, num_depots + np.arange(len(sites)), "first")


def _beside(scenario: Scenario, role: str, sites: Ints) -> Floats:
    """Positions a short step from these sites, towards the middle of all sites and so inland."""
    positions = scenario.positions(role, sites)
    everywhere = np.concatenate([scenario.positions(each) for each in SITES])
    everywhere = everywhere[np.isfinite(everywhere).all(axis=1)]
    step = HUB_OFFSET * np.ptp(everywhere, axis=0).max() if len(everywhere) else 0.0
    if scenario.is_geographic:
        step = min(step, MOST_HUB_DEGREES)
    if not step:
        return positions
    east, north = (np.median(everywhere, axis=0) - positions).T
    angle = np.arctan2(north, east)
    moved = positions + step * np.column_stack([np.cos(angle), np.sin(angle)])
    # To a hundredth of the step, so that the cells are short.
    return moved.round(2 - math.floor(math.log10(step)))


def central_depots(scenario: Scenario, amount: int) -> Ints:
    """Depots of the first tier that are near the others, by the greedy p-median heuristic."""
    depots = next(iter(tiers_of(scenario).values()))
    depots = depots[:: 1 + len(depots) // MOST_COMPARED]
    distance = _rough_distances(scenario, depots)
    nearest = np.full(len(depots), np.inf)
    chosen: list[int] = []
    for _ in range(min(amount, len(depots))):
        total = np.minimum(distance, nearest).sum(axis=1)
        total[chosen] = np.inf
        chosen.append(int(total.argmin()))
        nearest = np.minimum(nearest, distance[chosen[-1]])
    return np.sort(depots[chosen])


def _rough_distances(scenario: Scenario, depots: Ints) -> Floats:
    points = np.nan_to_num(scenario.positions("depots", depots))
    if scenario.is_geographic:
        points[:, 0] *= np.cos(np.radians(points[:, 1].mean()))
    return np.linalg.norm(points[:, None] - points, axis=2)


def like_the_others(before: Scenario, after: Scenario) -> Scenario:
    """Put new depots in the commonest tier, with the sizes of one there if most have sizes.

    Else a new depot would be a hub, and the only one without the cost and limit of a size.
    """
    new = np.arange(len(before.table("depots")), len(after.table("depots")))
    if not len(new) or not len(before.table("depots")):
        return after
    tiers = tiers_of(before)
    tier = max(reversed(tiers), key=lambda each: len(tiers[each]))
    peers = tiers[tier]
    after = set_tier(after, new, tier)
    sized = peers[has_sizes(before, "depots")[peers]].tolist()
    if 2 * len(sized) <= len(peers):
        return after
    sized.sort(key=before.values("depots", "fixed_cost").__getitem__)
    return set_sizes(after, "depots", new, sizes_of(before, "depots", sized[len(sized) // 2]))


def set_group(
    scenario: Scenario,
    role: str,
    sites: Ints,
    group: str | None,
    min_open: int | None = None,
    max_open: float | None = None,
) -> Scenario:
    """Put sites in a group and set its limits. With no group, take them out of theirs."""
    after = change_cells(scenario, role, sites, {"group": group})
    if group is None:
        return after
    if min_open is not None and max_open is not None and min_open > max_open:
        raise InputError("Fewest open cannot be more than Most open.")
    if group not in after.table("groups").ids:
        after = edits.add_rows(after, "groups", 1, {"id": group})
    row = after.table("groups").rows_of([group])
    return change_cells(after, "groups", row, {"min_open": min_open, "max_open": max_open})
