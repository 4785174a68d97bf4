"""Checks that the network studies share."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.errors import Finding, InfeasibleError
from depotwise.engine.core.words import count, listing, number
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.model.tariffs import describe_bands, quote, tariff_rows
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import LONGEST_TRIP, Reach, Trips, measured
from depotwise.engine.travel.reach import is_beyond, is_within
from depotwise.maps.arrays import Flags, Floats, Ints


def check_demand(scenario: Scenario) -> Iterator[Finding]:
    if not len(scenario.table("orders")) and "demand" not in scenario.table("customers").columns:
        yield Finding(
            "notice", "customers: there is no demand column, so each needs 1.", "customers"
        )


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
    fewest = scenario.setting("min_depots") or 0
    most = scenario.setting("max_depots")
    if most is not None and forced.sum() > most:
        rows = np.flatnonzero(forced)
        raise InfeasibleError(
            f"max_depots is {most}, but the status of {count(len(rows), 'depot')} is open: "
            f"{first_few(scenario.table('depots').mention, rows)}. Raise max_depots, "
            "or make some of them candidates.",
            depots=rows,
        )
    if most is not None and fewest > most:
        raise InfeasibleError(
            f"min_depots is {fewest}, which is more than max_depots, {most}. Change one of them."
        )
    if fewest > available:
        raise InfeasibleError(
            f"min_depots is {fewest}, but only {available} may open. Lower it, or add depots."
        )


class Need(NamedTuple):
    """An amount that must be carried, and how that is said. Any limit from `least` up will do."""

    amount: float
    least: float
    wording: str = "demand is {}"

    def against(self, available: float) -> str:
        said = self.wording.format(number(self.amount, 10))
        return f"{number(available, 10)}, but {said}: short by {number(self.amount - available)}"


def require_throughputs(
    scenario: Scenario,
    least: Floats,
    most: Floats,
    demand: float,
    counts: tuple[int, int],
    limit: str,
) -> None:
    """`least` is the `min_throughput` of the depots that must be open, and `limit` says what sets
    their `most`.
    """
    mention = scenario.table("depots").mention
    for depot in np.flatnonzero(least > most).tolist():
        raise InfeasibleError(
            f"Depot {mention(depot)} must be open, but its min_throughput, {number(least[depot])}, "
            "is more than "
            f"{limit}, {number(most[depot])}. Change one of them.",
            depots=[depot],
        )
    if least.sum() > demand:
        raise InfeasibleError(
            f"The depots that must be open, {first_few(mention, np.flatnonzero(least))}, "
            "have a min_throughput of "
            f"{number(least.sum())} in all, but demand is {number(demand)}. Lower it.",
            depots=np.flatnonzero(least),
        )
    if counts[0] > counts[1]:
        raise InfeasibleError(
            f"min_depots is {counts[0]}, but there is enough for the min_throughput of only "
            f"{count(counts[1], 'depot')}. Lower one of them."
        )


def require_totals(*shortfalls: InfeasibleError | None) -> None:
    """Raise the greatest of the shortfalls.

    The others are named after it, as they need mending too.
    """
    found = sorted(
        (each for each in shortfalls if each is not None), key=lambda each: -each.missing
    )
    if found:
        raise InfeasibleError(" ".join(map(str, found)), found[0].missing, **found[0].sites)


def supply_shortfall(supply: Floats, need: Need, remedy: str) -> InfeasibleError | None:
    """None if the manufacturers can supply enough."""
    total = supply.sum()
    if total >= need.least:
        return None
    reason = f"The manufacturers can supply {need.against(total)}. {remedy}"
    return InfeasibleError(reason, need.amount - total, manufacturers=np.flatnonzero(supply))


def largest_allowed(capacity: Floats, forced: Flags, free: Flags, most: int | None) -> Ints:
    """The depots that are forced open, and then the largest others, up to `most` in all."""
    by_size = np.flatnonzero(free)[np.argsort(-capacity[free], kind="stable")]
    return np.append(np.flatnonzero(forced), by_size)[:most]


def capacity_shortfall(
    scenario: Scenario, capacity: Floats, forced: Flags, free: Flags, need: Need, remedy: str
) -> InfeasibleError | None:
    """None if as many depots as `max_depots` allows can hold enough."""
    most = scenario.setting("max_depots")
    usable = largest_allowed(capacity, forced, free, None)
    allowed = usable[:most]
    held_by_count = np.append(0, np.cumsum(capacity[usable]))
    held = held_by_count[len(allowed)]
    if held >= need.least:
        return None

    reason = f"The depots can hold {need.against(held)}."
    if len(allowed) < len(usable):
        which = "the largest depots" + (" with those forced open" if forced.any() else "")
        reason = f"max_depots is {most}, and {which} can then hold {need.against(held)}."
        if held_by_count[-1] >= need.least:
            fewest = int(np.argmax(held_by_count >= need.least))
            remedy = f"At least {count(fewest, 'depot')} must open: raise max_depots."
        else:
            together = number(held_by_count[-1], 10)
            reason += f" Raising max_depots is not enough, as all depots together hold {together}."
    return InfeasibleError(f"{reason} {remedy}", need.amount - held, depots=allowed)


def short_by(scenario: Scenario, amount: float, usable: Flags) -> str:
    """Words a shortfall that was worked out with all usable depots open."""
    most = scenario.setting("max_depots")
    if most is None or most >= usable.sum():
        return f"short by {number(amount)}"
    return f"short by {number(amount)} or more, as max_depots is {most}"


class TooFar(NamedTuple):
    """A customer's nearest depot, and words that follow the customer's name."""

    depot: int
    text: str


def too_far(
    scenario: Scenario, trips: Trips, usable: Flags, reaches: Sequence[Reach] = (LONGEST_TRIP,)
) -> TooFar | None:
    """The limit that keeps a customer from all usable depots, given its trip with each; or None.

    A limit that every trip breaks goes before one that only some do.
    """
    broken = []
    for limit in (limit for reach in reaches for limit in reach.limits(scenario)):
        length = np.where(usable, measured(trips, limit.measure).ravel(), np.nan)
        is_too_long = is_beyond(length, limit.value)
        if is_too_long.any():
            depot = int(np.argmin(np.where(is_too_long, length, np.inf)))
            is_nearest = not is_within(length, limit.value).any()
            text = (
                f"is {number(length[depot])} {limit.unit} from "
                f"{'its nearest depot' if is_nearest else 'the depot'}, "
                f"{scenario.table('depots').mention(depot)}, but {limit.setting} is "
                f"{number(limit.value)}."
            )
            if is_nearest:
                return TooFar(depot, text)
            broken.append(TooFar(depot, text))
    return next(iter(broken), None)


def outside_tariffs(
    scenario: Scenario, leg: str, customer: int, product: int | None, usable: Flags
) -> str:
    """Why none of a customer's lanes with these sites has a price, if the tariffs are the cause.

    It follows the customer's name, and is empty otherwise.
    """
    rows = tariff_rows(scenario, leg)
    if not len(rows):
        return ""
    terms = Lanes(scenario).terms(leg, product, np.array([customer]))
    listed_cost = terms.listed_cost.ravel()[usable]
    distance = terms.distance.ravel()[usable]
    distance = distance[np.isnan(listed_cost) & np.isfinite(distance)]
    has_price = np.isfinite(listed_cost).any()
    has_price |= np.isfinite(quote(scenario, rows, distance).price).any()
    if has_price or not len(distance):
        return ""
    return (
        f"is outside all tariff bands. Its shortest lane is {number(distance.min())} "
        f"{scenario.setting('distance_unit')}, and the {leg} tariffs are "
        f"{describe_bands(scenario, rows)}. Widen a band, or add one."
    )


def too_large_for_one_depot(needed: float, largest: float, condition: str = "") -> str:
    """It follows a customer's name. `condition` says more of how the depot must reach it."""
    return (
        f"needs {number(needed)}, but single_source is on and the largest depot that reaches "
        f"it{condition} holds {number(largest)}. Raise a capacity, or turn single_source off."
    )


def too_little_in_reach(
    scenario: Scenario, demand: float, customers: str, depots: Ints, capacity: str, shortfall: str
) -> str:
    """Words for customers who need more than all depots that reach them can hold."""
    return (
        f"Demand of {number(demand)} at {customers} can be reached only from "
        f"{first_few(scenario.table('depots').mention, depots)}, with a capacity of {capacity}: "
        f"{shortfall}. Raise that capacity, allow more or longer lanes, or set shortage_cost."
    )


def no_choice_within(limits: list[str], sites: str = "depots") -> str:
    """What to tell the planner when it took a search to show that there is no plan."""
    return f"No choice of {sites} meets the demand within {listing(limits)}. Relax one of them."
