"""A network's figures by product, for plans whose scenario has orders."""

from collections.abc import Callable

import numpy as np

from depotwise.engine.plans.figures import totals
from depotwise.engine.plans.plan import Plan
from depotwise.engine.reports.columns import Columns, stacked
from depotwise.engine.scenario.legs import LEG_ENDS

# What is carried on each leg: in all, and as a depot at its end and at its start sees it.
CARRIED = {
    "inbound": "supplied",
    "return": "collected",
    "transfer": "transferred",
    "outbound": "delivered",
}
RECEIVED = {"inbound": "from_manufacturers", "return": "from_customers", "transfer": "from_depots"}
SENT = {"transfer": "to_depots", "outbound": "to_customers"}


def _legs(plan: Plan) -> list[str]:
    has = {"inbound": plan.decisions.open_manufacturers is not None, "outbound": True}
    return [leg for leg in LEG_ENDS if has.get(leg, plan.figures.has_returns)]


def _by_product(plan: Plan) -> Columns:
    products, legs = plan.scenario.products, {name: plan.figures.legs[name] for name in _legs(plan)}
    part = {"product": products.ids, "name": products.column("name")}
    part |= {
        CARRIED[name]: totals(leg.product, leg.quantity, len(products))
        for name, leg in legs.items()
    }
    left = {"unmet": plan.decisions.shortages} | (
        {"uncollected": plan.decisions.surpluses} if "return" in legs else {}
    )
    for name, amounts in left.items():
        rows = products.rows_of([each.product for each in amounts])
        part[name] = totals(rows, np.array([each.quantity for each in amounts]), len(products))
    for name, leg in legs.items():
        part[f"{name}_cost"] = totals(leg.product, leg.unit_cost * leg.quantity, len(products))
    return stacked([part])


def _by_depot(plan: Plan) -> Columns:
    """A row for each product that passes through each depot."""
    depots, products, legs = plan.network.table("depots"), plan.scenario.products, plan.figures.legs
    sides = [
        (RECEIVED[name], legs[name], legs[name].target) for name in _legs(plan) if name in RECEIVED
    ]
    sides += [(SENT[name], legs[name], legs[name].source) for name in _legs(plan) if name in SENT]
    keys = [depot * len(products) + leg.product for _, leg, depot in sides]
    pairs = np.unique(np.concatenate(keys))
    depot, product = np.divmod(pairs, len(products))
    part = {
        "id": depots.ids[depot],
        "name": depots.column("name")[depot],
        "product": products.ids[product],
    }
    volume = np.zeros(len(pairs))
    for (title, leg, _), key in zip(sides, keys, strict=True):
        part[title] = totals(np.searchsorted(pairs, key), leg.quantity, len(pairs))
        volume += totals(np.searchsorted(pairs, key), leg.volume, len(pairs)) * (
            title in SENT.values()
        )
    return stacked([part | {"volume": volume}])


PRODUCT_TABLES: dict[str, Callable[[Plan], Columns]] = {
    "by_product": _by_product,
    "by_depot": _by_depot,
}
