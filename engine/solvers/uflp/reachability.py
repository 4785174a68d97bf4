"""What these studies need of a scenario, and why a customer is out of reach."""

from collections.abc import Iterator

import numpy as np

from depotwise.engine.core.errors import Finding, InfeasibleError
from depotwise.engine.core.limits import MOST_ROWS
from depotwise.engine.core.words import count, listing, number
from depotwise.engine.model.feasibility import check_demand, check_positions, too_far
from depotwise.engine.model.lanes import Lanes
from depotwise.engine.model.orders import Orders, demand_of
from depotwise.engine.scenario.declarations import WITH_SET_NUMBER
from depotwise.engine.scenario.ignored import ignored
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.travel.reach import reach
from depotwise.maps.arrays import Flags, Ints

NEEDS = {
    "max_depots": (WITH_SET_NUMBER, "how many sites there are to be"),
    "service_distance": (
        ("max-cover", "set-cover"),
        "how near a depot must be to cover a customer",
    ),
}


def suggested_study(scenario: Scenario) -> str | None:
    """None if it has what only a study with capacities would use, or nothing to go by."""
    depots, settings = scenario.table("depots"), scenario.settings
    has_limits = (
        np.isfinite(scenario.values("depots", "capacity")).any()
        or scenario.values("depots", "min_throughput").any()
    )
    has_rules = settings.get("service_share") or (
        settings.get("single_source") and len(scenario.table("orders"))
    )
    if (
        has_limits
        or has_rules
        or len(scenario.table("manufacturers"))
        or not len(scenario.table("customers"))
    ):
        return None
    has_costs = any(
        scenario.values("depots", name).any() for name in ("fixed_cost", "handling_cost")
    )
    if (
        has_costs
        or settings.get("default_fixed_cost")
        or (len(depots) and "max_depots" not in settings)
    ):
        return "uncapacitated"
    return (
        "p-median"
        if len(depots) or len(scenario.table("lanes")) or "shortage_cost" in settings
        else "greenfield"
    )


def check_scenario(scenario: Scenario, study: str) -> Iterator[Finding]:
    yield from check_demand(scenario)
    for name, (studies, meaning) in NEEDS.items():
        if study in studies and scenario.setting(name) is None:
            message = f"settings, {name}: the study {study} needs it. It says {meaning}."
            yield Finding("error", message, "settings", column=name)
    if study == "greenfield":
        yield from _greenfield(scenario)
        return
    has_depots = bool(len(scenario.table("depots")))
    if not has_depots:
        yield from _customers_as_candidates(scenario, study)
    yield from check_positions(scenario, ("depots",) * has_depots + ("customers",))
    if study in ("max-cover", "set-cover", "p-center"):
        yield from _distances(as_studied(scenario, study), study)


def _customers_as_candidates(scenario: Scenario, study: str) -> Iterator[Finding]:
    customers = scenario.table("customers")
    if len(customers) > (most := MOST_ROWS["depots"]):
        message = (
            "depots: there are none, and the customers are too many to stand in: "
            f"the limit is {most:,} depots."
        )
        yield Finding(
            "error", f"{message} Add some candidates, or use the study greenfield.", "depots"
        )
    yield Finding(
        "notice", "depots: there are none, so every customer is a candidate site.", "depots"
    )
    if (
        study == "uncapacitated"
        and not scenario.setting("default_fixed_cost")
        and not scenario.setting("max_depots")
    ):
        message = "settings, default_fixed_cost: it is 0, so every customer will get its own depot."
        yield Finding("warning", message, "settings", column="default_fixed_cost")


def _distances(scenario: Scenario, study: str) -> Iterator[Finding]:
    is_mapped = all(
        not np.isnan(scenario.positions(role)).all() for role in ("depots", "customers")
    )
    if len(lanes := scenario.table("lanes")) and not is_mapped and lanes.is_blank("distance").all():
        message = (
            f"lanes, distance: the study {study} goes by distance. Give the lanes distances, "
            "or the sites positions."
        )
        yield Finding("error", message, "lanes", column="distance")
    if study != "max-cover" and (idle := int((demand_of(scenario) == 0).sum())):
        yield Finding(
            "notice",
            f"customers: {count(idle, 'row')} with no demand need not be near a depot.",
            "customers",
        )


def _greenfield(scenario: Scenario) -> Iterator[Finding]:
    customers = scenario.table("customers")
    unplaced = np.flatnonzero(
        np.isnan(scenario.positions("customers")[:, 0]) & (demand_of(scenario) > 0)
    )
    for row in unplaced[:20].tolist():
        yield customers.finding(
            row, None, "the study greenfield needs its position: lat and lon, x and y, or a place."
        )
    if (scenario.values("depots", "status") == "candidate").any():
        message = (
            "depots: the study greenfield uses only those whose status is open. "
            "They count towards max_depots."
        )
        yield ignored("the candidate depots", message, "depots")
    if (scenario.setting("max_depots") or 0) > (most := MOST_ROWS["depots"]):
        yield Finding(
            "error",
            f"settings, max_depots: the limit is {most:,}.",
            "settings",
            column="max_depots",
        )


def customer_names(scenario: Scenario, customers: Ints) -> str:
    rows = list(dict.fromkeys(customers.tolist()))
    return listing(
        [scenario.table("customers").mention(row) for row in rows[:8]] + [""] * (len(rows) - 8)
    )


def out_of_reach(
    scenario: Scenario, orders: Orders, stranded: Flags, usable: Flags, limits: tuple[str, ...]
) -> InfeasibleError:
    """Names the first of these orders with its nearest depot and the limit that this breaks, and
    then the others.
    """
    rows = np.flatnonzero(stranded)
    product = int(orders.product[rows[0]]) if len(scenario.table("orders")) else None
    costs = Lanes(scenario).transport("outbound", product, orders.customer[rows[:1]])
    cost, distance = (matrix.T for matrix in costs)
    name = customer_names(scenario, orders.customer[rows[:1]])
    unit = scenario.setting("distance_unit")
    others = orders.customer[rows][orders.customer[rows] != orders.customer[rows[0]]]
    rest = f" Also out of reach: {customer_names(scenario, others)}." if len(others) else ""
    is_known, has_lane = usable & ~np.isnan(distance[0]), usable & np.isfinite(cost[0])
    among = is_known & has_lane if has_lane.any() else is_known
    depot = int(np.argmin(np.where(among, distance[0], np.inf)))
    length = distance[0, depot]
    if has_lane.any() and among.any():
        limit = next(
            each
            for each in limits
            if length > reach(scenario.setting(each) or 0) and each in scenario.settings
        )
        said = f"{too_far(scenario, length, depot, limit)} Raise it, or add a nearer depot."
    elif has_lane.any():
        said = "has no lane with a distance. Give its lanes one, or give it a position."
    else:
        away = (
            f" The nearest, {scenario.table('depots').mention(depot)}, "
            f"is {number(length)} {unit} away."
        )
        said = (
            f"has no lane from a depot that may open.{away if among.any() else ''} Add or "
            "allow a lane."
        )
    return InfeasibleError(
        f"Customer {name} {said}{rest}",
        customers=orders.customer[rows],
        depots=[depot] if among.any() else [],
    )


def require_reach(
    scenario: Scenario, study: str, orders: Orders, stranded: Flags, usable: Flags
) -> None:
    if stranded.any():
        limits = ("service_distance",) * (study == "set-cover") + ("max_distance",)
        raise out_of_reach(scenario, orders, stranded, usable, limits)
