"""Checks that the network studies share."""

from collections.abc import Callable, Iterator

import numpy as np

from depotwise.engine.errors import Finding, InfeasibleError
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.words import count, listing
from depotwise.maps.arrays import Flags, Ints


def check_demand(scenario: Scenario) -> Iterator[Finding]:
    if len(scenario.table("orders")):
        if not scenario.table("customers").is_blank("demand").all():
            yield Finding("notice", "customers, demand: the orders are used instead.", "customers", column="demand")
    elif "demand" not in scenario.table("customers").columns:
        yield Finding("notice", "customers: there is no demand column, so each needs 1.", "customers")
    if len(scenario.table("products")) and not len(scenario.table("orders")):
        message = "products: there are no orders, so neither this table nor the lanes for single products are used."
        yield Finding("warning", message, "products")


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
        names = listing([scenario.table("depots").mention(row) for row in np.flatnonzero(forced).tolist()])
        raise InfeasibleError(
            f"max_depots is {most}, but the status of {count(forced.sum(), 'depot')} is open: "
            f"{names}. Raise max_depots, or make some of them candidates."
        )
    if most is not None and fewest > most:
        raise InfeasibleError(f"min_depots is {fewest}, which is more than max_depots, {most}. Change one of them.")
    if fewest > available:
        raise InfeasibleError(f"min_depots is {fewest}, but only {available} may open. Lower it, or add depots.")
