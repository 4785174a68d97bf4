"""Checks that the network studies share."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from depotwise.engine.errors import Finding, InfeasibleError
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.words import count, listing, number
from depotwise.maps.arrays import Flags, Floats, Ints


def check_demand(scenario: Scenario) -> Iterator[Finding]:
    if not len(scenario.table("orders")) and "demand" not in scenario.table("customers").columns:
        yield Finding("notice", "customers: there is no demand column, so each needs 1.", "customers")


def check_positions(scenario: Scenario, roles: tuple[str, ...]) -> Iterator[Finding]:
    """Without a lanes table, the map must give the lanes."""
    if len(scenario.table("lanes")):
        return
    if scenario.setting("lanes") == "listed":
        message = "settings, lanes: it is 'listed', but there is no lanes table."
        yield Finding("error", message, "settings", column="lanes")
    for role in roles:
        if np.isnan(scenario.positions(role)).all():
            remedy = "Give lat and lon, x and y, a place, or a lanes table with the costs."
            yield Finding("error", f"{role}: no row has a position. {remedy}", role)


def first_few(name: Callable[[int], str], rows: Ints) -> str:
    """A listing, with only the rows named that it has room for."""
    return listing([name(row) for row in rows[:8].tolist()] + [""] * (len(rows) - 8))


def require_depot_counts(scenario: Scenario, forced: Flags, available: float) -> None:
    fewest, most = scenario.setting("min_depots") or 0, scenario.setting("max_depots")
    if most is not None and forced.sum() > most:
        rows = np.flatnonzero(forced)
        raise InfeasibleError(
            f"max_depots is {most}, but the status of {count(len(rows), 'depot')} is open: "
            f"{first_few(scenario.table('depots').mention, rows)}. Raise max_depots, or make some of them candidates.",
            depots=rows,
        )
    if most is not None and fewest > most:
        raise InfeasibleError(f"min_depots is {fewest}, which is more than max_depots, {most}. Change one of them.")
    if fewest > available:
        raise InfeasibleError(f"min_depots is {fewest}, but only {available} may open. Lower it, or add depots.")


class Need(NamedTuple):
    """An amount that must be carried, and how that is said. Any limit from `least` up will do."""

    amount: float
    least: float
    wording: str = "demand is {}"

    def against(self, available: float) -> str:
        said = self.wording.format(number(self.amount, 10))
        return f"{number(available, 10)}, but {said}: short by {number(self.amount - available)}"


def require_throughputs(
    scenario: Scenario, least: Floats, most: Floats, demand: float, counts: tuple[int, int], limit: str
) -> None:
    """`least` is the `min_throughput` of the depots that must be open, and `limit` says what sets their `most`."""
    mention = scenario.table("depots").mention
    for depot in np.flatnonzero(least > most).tolist():
        raise InfeasibleError(
            f"Depot {mention(depot)} must be open, but its min_throughput, {number(least[depot])}, is more than "
            f"{limit}, {number(most[depot])}. Change one of them.",
            depots=[depot],
        )
    if least.sum() > demand:
        raise InfeasibleError(
            f"The depots that must be open, {first_few(mention, np.flatnonzero(least))}, have a min_throughput of "
            f"{number(least.sum())} in all, but demand is {number(demand)}. Lower it.",
            depots=np.flatnonzero(least),
        )
    if counts[0] > counts[1]:
        raise InfeasibleError(
            f"min_depots is {counts[0]}, but there is enough for the min_throughput of only "
            f"{count(counts[1], 'depot')}. Lower one of them."
        )


def require_supply(supply: Floats, need: Need, remedy: str) -> None:
    if (total := supply.sum()) < need.least:
        reason = f"The manufacturers can supply {need.against(total)}. {remedy}"
        raise InfeasibleError(reason, need.amount - total, manufacturers=np.flatnonzero(supply))


def require_capacity(scenario: Scenario, capacity: Floats, forced: Flags, free: Flags, need: Need, remedy: str) -> None:
    """In all, and in the `max_depots` largest."""
    rows = np.append(np.flatnonzero(forced), np.flatnonzero(free)[np.argsort(-capacity[free], kind="stable")])
    held, most = np.append(0, np.cumsum(capacity[rows])), scenario.setting("max_depots")
    if held[-1] < need.least:
        raise InfeasibleError(
            f"The depots can hold {need.against(held[-1])}. {remedy}", need.amount - held[-1], depots=rows
        )
    if most is not None and most < len(held) and held[most] < need.least:
        raise InfeasibleError(
            f"max_depots is {most}, and the largest depots{' with those forced open' if forced.any() else ''} can then "
            f"hold {need.against(held[most])}. At least {count(int(np.argmax(held >= need.least)), 'depot')} must "
            "open: raise max_depots.",
            need.amount - held[most],
            depots=rows[:most],
        )


def too_far(scenario: Scenario, length: float, depot: int, limit: str = "max_distance") -> str:
    """It follows a customer's name."""
    return (
        f"is {number(length)} {scenario.setting('distance_unit')} from its nearest depot, "
        f"{scenario.table('depots').mention(depot)}, but {limit} is {number(scenario.setting(limit))}."
    )
