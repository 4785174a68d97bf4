"""Gaps in a supply chain that its tables show without a run: goods that nobody makes, and tiers
that nothing reaches.
"""

from collections.abc import Iterator

import numpy as np

from depotwise.engine.core.words import listing, number
from depotwise.engine.plans.demand import demand_in, shortage_costs
from depotwise.engine.plans.row_lookup import BLANK, NO_ROW, named_rows, product_rows
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags


def missing_links(scenario: Scenario) -> Iterator[str]:
    """A sentence for each such gap."""
    if len(scenario.table("manufacturers")) and len(scenario.products):
        yield from _unmade_products(scenario)
    yield from _unreached_tiers(scenario)


def may_make(scenario: Scenario) -> Flags:
    """By period, manufacturer and product: whether the production table allows it."""
    manufacturers = scenario.table("manufacturers")
    shape = (max(1, len(scenario.periods)), len(manufacturers), len(scenario.products))
    period, site, product = np.indices(shape).reshape(3, -1)
    listed = named_rows(scenario.table("production"), "manufacturer", manufacturers)
    has_row = product_rows(scenario, "production", site, product, period) != NO_ROW
    return (has_row | ~np.isin(site, listed[listed != BLANK])).reshape(shape)


def _unmade_products(scenario: Scenario) -> Iterator[str]:
    products = scenario.products
    recipes = scenario.table("recipes")
    is_usable = scenario.values("manufacturers", "status") != "closed"
    makers = may_make(scenario) & is_usable[:, None]
    demand = demand_in(scenario)
    is_required = np.isnan(shortage_costs(scenario, demand)) & (demand.quantity > 0)
    is_needed = np.zeros((len(makers), len(products)), bool)
    is_needed[demand.period[is_required], demand.product[is_required]] = True

    made = named_rows(recipes, "product", products)
    material = named_rows(recipes, "input", products)
    for _ in range(len(recipes)):
        np.logical_or.at(is_needed.T, material, is_needed.T[made])
    for product in np.flatnonzero((is_needed & ~makers.any(axis=1)).any(axis=0)).tolist():
        periods = np.flatnonzero(is_needed[:, product] & ~makers[:, :, product].any(axis=1))
        is_always = len(periods) == len(makers)
        when = "" if is_always else f" in {listing(scenario.periods.ids[periods].tolist())}"
        users = [products.mention(each) for each in made[material == product]]
        purpose = f", which is an input of {listing(users)}" if users else ""
        yield f"No manufacturer that may open makes {products.mention(product)}{when}{purpose}."

    # An input has to come from another manufacturer.
    ever_makes = makers.any(axis=0)
    for product, needed in zip(made, material, strict=True):
        involved = np.flatnonzero(ever_makes[:, product] | ever_makes[:, needed])
        is_alone = len(involved) == 1 and ever_makes[involved[0], [product, needed]].all()
        if is_alone and is_needed[:, product].any():
            maker = scenario.table("manufacturers").mention(involved[0])
            yield (
                f"Only {maker} makes {products.mention(needed)}, but to make "
                f"{products.mention(product)} it must receive that input by a supply lane."
            )


def _unreached_tiers(scenario: Scenario) -> Iterator[str]:
    depots = scenario.table("depots")
    lanes = scenario.table("lanes")
    tier = scenario.values("depots", "tier")
    is_usable = scenario.values("depots", "status") != "closed"
    destinations = set(lanes.column("to")[lanes.column("allowed") != 0])
    has_listed_lane = depots.is_among("id", destinations)
    is_listed_only = scenario.setting("lanes") == "listed"
    tiers = np.unique(tier)
    for place, each in enumerate(tiers):
        if (has_listed_lane & is_usable)[tier == each].any():
            continue
        needs_supply = place > 0 or len(scenario.table("manufacturers")) > 0
        if place > 0 and not is_usable[tier == tiers[place - 1]].any():
            yield (
                f"Nothing reaches the depots of tier {number(each)}, as all those of tier "
                f"{number(tiers[place - 1])} are closed."
            )
        elif is_listed_only and needs_supply and is_usable[tier == each].any():
            which = f" of tier {number(each)}" if len(tiers) > 1 else ""
            yield f"Only listed lanes are used, and none leads to a depot{which}."
