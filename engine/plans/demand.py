"""What customers need in each period and case, and what it costs to leave that unmet."""

import numpy as np

from depotwise.engine.plans.horizon import Amounts, Horizon, joined, totals
from depotwise.engine.plans.row_lookup import (
    BLANK,
    Keys,
    cells_at,
    fitting_rows,
    named_rows,
    strongest,
)
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Floats


def _order_rows(scenario: Scenario, column: str) -> Amounts:
    """The orders as they are listed, with BLANK for a period or case that is not named."""
    orders = scenario.table("orders")
    customers = scenario.table("customers")
    if not len(orders):
        blank = np.full(len(customers), BLANK)
        quantity = scenario.values("customers", "demand") * (column == "demand")
        return Amounts(np.arange(len(customers)), np.zeros_like(blank), blank, blank, quantity)
    return Amounts(
        site=named_rows(orders, "customer", customers),
        product=named_rows(orders, "product", scenario.products).clip(0),
        period=named_rows(orders, "period", scenario.periods),
        case=named_rows(orders, "case", scenario.table("cases")),
        quantity=scenario.values("orders", column),
    )


def demand_in(scenario: Scenario, period: int | None = None, column: str = "demand") -> Amounts:
    """What each order asks for in each case, in one period or in all.

    With the column `supply`, it is what they return.
    """
    horizon = Horizon(scenario)
    orders = _order_rows(scenario, column)
    parts = []
    for when in range(horizon.period_count) if period is None else [period]:
        rows = np.flatnonzero((orders.period == when) | (orders.period == BLANK))
        period_factor = np.where(orders.period[rows] == BLANK, horizon.period_factor[when], 1)
        for case in range(horizon.case_count):
            applies = (orders.case[rows] == case) | (orders.case[rows] == BLANK)
            case_factor = np.where(orders.case[rows] == BLANK, horizon.case_factor[case], 1)
            quantity = orders.quantity[rows] * period_factor * case_factor
            chosen = rows[applies]
            part = Amounts(
                site=orders.site[chosen],
                product=orders.product[chosen],
                period=np.full(len(chosen), when),
                case=np.full(len(chosen), case),
                quantity=quantity[applies],
            )
            parts.append(part)
    return joined(*parts)


def total_demand(scenario: Scenario, column: str = "demand") -> Floats:
    """By customer: over all products and periods, and expected over the cases."""
    demand = demand_in(scenario, column=column)
    customer_count = len(scenario.table("customers"))
    return totals(demand.site, Horizon(scenario).expected(demand), customer_count)


def shortage_costs(scenario: Scenario, unmet: Amounts) -> Floats:
    """The cost of a unit of each shortage, or NaN where that demand must be met."""
    setting = scenario.setting("shortage_cost")
    usual = np.nan if setting is None else setting
    costs = cells_at(scenario.table("customers"), "shortage_cost", unmet.site, usual)
    table = scenario.table("orders")
    if not len(unmet.site) or not len(rows := np.flatnonzero(~table.is_blank("shortage_cost"))):
        return costs
    orders = _order_rows(scenario, "demand")
    product_count = max(1, len(scenario.products))
    subject = orders.site * product_count + orders.product
    listed = Keys(subject[rows], orders.period[rows], orders.case[rows])
    wanted = Keys(unmet.site * product_count + unmet.product, unmet.period, unmet.case)
    return cells_at(table, "shortage_cost", strongest(fitting_rows(rows, listed, wanted)), costs)
