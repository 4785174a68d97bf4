"""What a plan takes as given, in sentences."""

from collections.abc import Iterator

import numpy as np

from depotwise.engine.core.words import count, listing, number, percent
from depotwise.engine.plans.demand import total_demand
from depotwise.engine.plans.goals import COST, DEPOTS, LONGEST, UNCOVERED
from depotwise.engine.plans.headline import has_score
from depotwise.engine.plans.market import market_of
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.site_states import LIMITS
from depotwise.engine.plans.summary import merging_notice
from depotwise.engine.reports.briefing.parts import Point, distinct_labels, named, points
from depotwise.engine.reports.briefing.setting_sentences import (
    other_settings,
    sentences_on,
    value_in_words,
    with_unit,
)
from depotwise.engine.reports.briefing.site_lines import roles_of
from depotwise.engine.scenario.amounts import money_text, per_period, quantity_text
from depotwise.engine.scenario.declarations import SETTINGS, TABLES
from depotwise.engine.scenario.declarations.settings import SPREAD, restated
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import MINUTES_AN_HOUR, shows_time, speed_of
from depotwise.engine.studies.labels import in_labels
from depotwise.maps.arrays import Floats, Ints

AIMS = {
    COST: "The plan seeks the least total cost.",
    UNCOVERED: "The plan seeks to cover the most demand. Costs play no part.",
    DEPOTS: "The plan seeks the fewest depots that give the service asked for.",
    LONGEST: "The plan seeks to shorten the longest delivery. Costs play no part.",
}
# What a table adds, if the study reads it. {} is its number of rows.
TABLE_SENTENCES = {
    "sizes": "Some sites come in several sizes, each with its own capacity and costs.",
    "groups": "The number of open sites is limited within {} groups.",
    "production": "Some manufacturers have a list of products, with limits and costs.",
    "handling": "Some depots have limits or costs for single products.",
    "recipes": "Some products are made from others, which the manufacturer must receive.",
    "outages": "In some cases a site is out of action, and is paid for all the same.",
    "zones": "New sites keep to the zones that are drawn on the map.",
}
CHOICE_RULES = {
    "nearest": "Shoppers go to the nearest store.",
    "huff": "Shoppers divide their custom among all stores by their pull (Huff's model).",
    "partial": "Shoppers divide their custom between each firm's strongest store, by pull.",
}
# How the notices about the costing of today's network begin.
ABOUT_TODAY = ("Today's ", "The flows of today's ", "Each of today's ")
MOST_NOTICES = 5


def _from_tables(plan: Plan) -> Iterator[str]:
    for role, sentence in TABLE_SENTENCES.items():
        if plan.study in TABLES[role].studies and (rows := len(plan.network.table(role))):
            yield sentence.format(f"{rows:,}")


def _aim(plan: Plan) -> Iterator[str]:
    if plan.is_as_is:
        return
    yield AIMS.get(plan.goal, "")
    if has_score(plan):
        spread = with_unit(restated(plan.network.setting("beta")), plan.network.unit(SPREAD))
        yield f"Handling costs are uncertain, with a standard deviation of {spread}."
        yield "Goods take the routes that turn out cheapest, so all flows are expected values."


def _demand(plan: Plan) -> Iterator[str]:
    scenario = plan.network
    customers = count(len(scenario.table("customers")), "customer")
    demand = quantity_text(scenario, total_demand(scenario).sum(), 4, otherwise="units")
    if len(plan.periods) > 1:
        demand += f" over {len(plan.periods):,} periods, {plan.periods[0]} to {plan.periods[-1]}"
    yield f"The demand of {customers} comes to {demand}."
    if plan.figures.has_returns:
        returns = quantity_text(
            scenario, total_demand(scenario, "supply").sum(), 4, otherwise="units"
        )
        yield f"They return {returns}."
    if plan.decisions.flows.product is not None and len(scenario.products) > 1:
        yield f"The products are {listing(scenario.products.labels.tolist())}."
    if ((weight := plan.figures.horizon.weight) != 1).any():
        weights = listing([number(each, 3) for each in weight], most=12)
        yield f"The costs of the periods count with the weights {weights}."
    if len(plan.cases) > 1:
        chances = zip(plan.cases, plan.figures.horizon.probability.tolist(), strict=True)
        cases = listing([f"“{case}” ({percent(chance)})" for case, chance in chances])
        yield f"Figures are averages over the cases {cases}."


def _range(values: Floats) -> str:
    """Such as "from 4 to 9"."""
    if values.min() == values.max():
        return number(values.min(), 4)
    return f"from {number(values.min(), 4)} to {number(values.max(), 4)}"


def _site_data(plan: Plan, role: str) -> Iterator[str]:
    scenario = plan.network
    noun = role.removesuffix("s")
    if role == "depots" and plan.decisions.new_sites:
        yield "New sites may go anywhere."
        if scenario.is_geographic:
            yield "Each is named after a town nearby."
    elif role == "depots" and not len(plan.scenario.table(role)):
        yield "A depot may go wherever there is a customer."
    else:
        yield f"There {_are(len(scenario.table(role)), f'possible {noun}')}."
    has_sizes = len(scenario.table("sizes")) > 0
    currency = scenario.setting("currency")
    if not has_sizes and (fixed_cost := scenario.values(role, "fixed_cost")).any():
        words = filter(None, [_range(fixed_cost), currency, per_period(scenario)])
        yield f"An open {noun} costs {' '.join(words)}."
    limit = scenario.values(role, LIMITS[role])
    if not has_sizes and np.isfinite(limit).any():
        unit = scenario.setting("quantity_unit") or "units"
        if role == "depots" and (scenario.values("products", "volume") != 1).any():
            unit = "units of volume"
        some = "" if np.isfinite(limit).all() else ", where it is limited,"
        yield f"The capacity of a {noun}{some} is {_range(limit[np.isfinite(limit)])} {unit}."
    column = "handling_cost" if role == "depots" else "unit_cost"
    if (unit_cost := scenario.values(role, column)).any():
        unit = with_unit(0, scenario.unit(scenario.table(role).field(column))).removeprefix("0")
        yield f"{'Handling' if role == 'depots' else 'Production'} costs {_range(unit_cost)}{unit}."
    if scenario.values(role, "min_throughput").any():
        yield f"Some {role} must reach a least throughput if they are open."
    labels = distinct_labels(scenario.table(role))
    for status in ("open", "closed"):
        if len(forced := labels[scenario.values(role, "status") == status]):
            yield f"{named(forced)} must be {status}."


def _are(amount: int, noun: str) -> str:
    return f"{'is' if amount == 1 else 'are'} {count(amount, noun)}"


def _one_off_costs(plan: Plan) -> Iterator[str]:
    """Their absence matters most where a plan changes today's sites."""
    if plan.goal is not COST or plan.is_as_is:
        return
    costs = plan.figures.costs
    if "Opening sites" in costs or "Closing sites" in costs:
        paid = costs.get("Opening sites", 0) + costs.get("Closing sites", 0)
        amount = money_text(plan.network, paid, 4, recurs=False)
        yield f"The total includes {amount} for opening and closing sites."
    elif plan.baseline is not None or plan.as_is is not None:
        yield "No one-off cost of opening or closing a site is counted."


def _sites(plan: Plan) -> Iterator[str]:
    for role in roles_of(plan):
        yield from _site_data(plan, role)
    yield from sentences_on(plan, "Sites")
    yield from _from_tables(plan)
    yield from _one_off_costs(plan)


def _tariffs(scenario: Scenario, rows: Ints) -> str:
    """A leg's prices if it has a single tariff, as fitted rates are, and else its modes."""
    tariffs = scenario.table("tariffs")
    if len(rows) > 1:
        modes = sorted(set(tariffs.column("mode")[rows]) - {""})
        return f"by the tariffs for {listing(modes)}" if modes else "by the tariffs"
    prices = {}
    for name in ("unit_cost", "rate", "min_charge"):
        if price := scenario.values("tariffs", name)[rows[0]]:
            prices[name] = with_unit(price, scenario.unit(tariffs.field(name)))
    least = prices.pop("min_charge", "")
    text = " plus ".join(prices.values()) or "free"
    if least:
        return f"{text}, but at least {least}" if prices else least
    return text


def _transport(plan: Plan) -> Iterator[str]:
    scenario = plan.network
    if plan.goal is not COST:
        return
    if plan.figures.route_costs is not None:
        yield "The cost of each whole route is listed."
        return
    lanes = scenario.table("lanes")
    tariffs = scenario.table("tariffs")
    priced = int((~lanes.is_blank("unit_cost")).sum())
    is_by_time = scenario.setting("measure") == "time"
    for name, leg in LEGS.items():
        carried = plan.figures.legs[name]
        if not len(carried.quantity) or np.isnan(carried.time).all():
            continue
        rows = np.flatnonzero(tariffs.is_among("leg", ("", name)))
        if len(rows) and not is_by_time:
            yield f"{leg.cost_title}: {_tariffs(scenario, rows)}."
            continue
        unit = scenario.unit(SETTINGS[leg.rate])
        if is_by_time:
            unit = unit.removesuffix(scenario.setting("distance_unit")) + "minute"
        rate = scenario.setting(leg.rate)
        yield f"{leg.cost_title}: {with_unit(1.0 if rate is None else rate, unit)}."
    if priced:
        yield f"The listed cost holds on {count(priced, 'lane')}."
    if (scenario.values("products", "rate") != 1).any():
        yield "Some products cost more to move than others."


def _distances(plan: Plan) -> Iterator[str]:
    scenario = plan.network
    lanes = scenario.table("lanes")
    travel = scenario.setting("travel")
    if travel == "highways":
        yield "Distances are measured along the main roads."
    elif travel == "map":
        yield "Distances are measured along the roads of the planner's own map."
    elif scenario.ground != "schematic" and scenario.setting("circuity") == 1:
        yield "Distances are straight lines, so real trips will be longer."
    elif scenario.ground != "schematic":
        yield f"Distances are {number(scenario.setting('circuity'))} times the straight line."
    if shows_time(scenario) and travel != "map":
        speed = number(MINUTES_AN_HOUR * speed_of(scenario), 3)
        yield f"Times assume {speed} {scenario.unit(SETTINGS['speed'])}."
    if scenario.setting("measure") == "time":
        yield "The nearest site is the one that is quickest to reach."
    if listed := int((~lanes.is_blank("distance")).sum()):
        yield f"The listed distance holds on {count(listed, 'lane')}."
    if scenario.setting("lanes") == "listed":
        yield "Only the listed lanes may be used."
    if banned := int((lanes.column("allowed") == 0).sum()):
        yield f"There {_are(banned, 'banned lane')}."


def _service(plan: Plan) -> Iterator[str]:
    yield from sentences_on(plan, "Service")
    tables = (plan.network.table(role) for role in ("customers", "orders"))
    if any(not table.is_blank("shortage_cost").all() for table in tables):
        yield "Some demand may go unmet, at a cost of its own."


def _today(plan: Plan) -> Iterator[str]:
    notices = [notice for notice in plan.notices if notice.startswith(ABOUT_TODAY)]
    if plan.as_is is not None:
        yield "“As it is” costs the flows that really move at the rates above."
    if plan.baseline is not None:
        yield "“Today's sites used best” keeps today's sites, and gives them their best flows."
    if plan.as_is is None and plan.baseline is None and not notices:
        if any(state.was_open[0].any() for state in plan.figures.states.values()):
            yield "Today's network was not costed in this run."
        else:
            yield "No site is marked as part of today's network, so nothing is compared with it."
    yield from map(in_labels, notices[:MOST_NOTICES])
    if len(notices) > MOST_NOTICES:
        yield f"There {_are(len(notices) - MOST_NOTICES, 'more such remark')} in Depotwise."


def _method(plan: Plan) -> Iterator[str]:
    if plan.is_as_is:
        yield f"Depotwise {plan.version} worked out these figures."
        return
    method = "its default method" if plan.method == "auto" else f"the method {plan.method}"
    yield (
        f"Depotwise {plan.version} found this plan in {number(plan.seconds, 2)} seconds, by "
        f"{method} with seed {plan.seed}. It then checked the plan against every rule."
    )
    yield merging_notice(plan)
    if plan.ended_by == "time":
        yield "The search ended at its time limit, so a longer one might do better."
    elif plan.ended_by != "method":
        yield "The search was ended early, so a longer one might do better."


def _network_topics(plan: Plan) -> list[Point]:
    return points(
        ("Aim", _aim(plan)),
        ("Demand", _demand(plan)),
        ("Sites", _sites(plan)),
        ("Transport", _transport(plan)),
        ("Distances", _distances(plan)),
        ("Service", _service(plan)),
        ("CO2", sentences_on(plan, "CO2")),
        ("Today", _today(plan)),
    )


def _market(scenario: Scenario) -> Iterator[str]:
    places = count(len(scenario.table("demand_points")), "place")
    yield f"The demand of {places} comes to {quantity_text(scenario, market_of(scenario).demand)}."
    owner = scenario.table("stores").column("owner")
    ours = count(int((owner == "own").sum()), "store")
    yield f"We have {ours} and our rivals {(owner == 'competitor').sum():,}."
    yield "New stores add no demand, and rivals do not respond."


def _shoppers(scenario: Scenario) -> Iterator[str]:
    yield CHOICE_RULES[scenario.setting("choice_rule")]
    if scenario.setting("choice_rule") != "nearest":
        decay = value_in_words(scenario, "distance_decay")
        measure = scenario.setting("measure")
        yield (
            f"A store's pull grows with its attractiveness, and falls with the {measure} to the "
            f"power of {decay}."
        )
        if scenario.setting("placement") == "anywhere":
            attractiveness = value_in_words(scenario, "new_attractiveness")
            yield f"A new store's attractiveness is {attractiveness}."


def _new_stores(plan: Plan) -> Iterator[str]:
    scenario = plan.network
    stores = count(scenario.setting("new_stores"), "store")
    if scenario.setting("placement") == "anywhere":
        yield f"{stores} may go anywhere."
    else:
        candidates = (scenario.table("stores").column("owner") == "candidate").sum()
        yield f"{stores} may go to any of {count(int(candidates), 'candidate site')}."
    if scenario.setting("min_spacing"):
        yield f"Each keeps at least {value_in_words(scenario, 'min_spacing')} from any other store."
    yield from sentences_on(plan, "Sites")
    yield from _from_tables(plan)


def _front_topics(plan: Plan) -> list[Point]:
    aim = "The plans seek to capture the most demand, and to take the least from our own stores."
    return points(
        ("Aim", [aim, "Costs play no part."]),
        ("Market", _market(plan.network)),
        ("Shoppers", _shoppers(plan.network)),
        ("New stores", _new_stores(plan)),
        ("Distances", _distances(plan)),
    )


TOPICS = {"network": _network_topics, "front": _front_topics}  # by the kind of plan


def assumptions_of(plan: Plan) -> list[Point]:
    """The data and the rules that the plan rests on, and how it was found."""
    last = points(("Also", other_settings(plan.network)), ("Method", _method(plan)))
    return TOPICS[plan.kind](plan) + last
