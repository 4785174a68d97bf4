"""The periods and cases of a supply chain, and the demand in each.

A scenario with no periods has one, and likewise for cases. Its id is then empty.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.limits import require_memory
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Flags, Floats, Ints, Texts

# What `demand_of` takes at its peak, for each order in each period and case.
BYTES_PER_ORDER = 150
SMALLER_CHAIN = "Use fewer sites, products, periods or cases, or group customers."


class Horizon(NamedTuple):
    """The periods, in order of time, and the cases."""

    periods: Texts
    weight: Floats
    period_factor: Floats
    cases: Texts
    probability: Floats
    case_factor: Floats


class Demand(NamedTuple):
    """All that is ordered, with one entry for each period, case, product and customer.

    The entries are sorted in that order.
    """

    period: Ints
    case: Ints
    product: Ints
    customer: Ints
    quantity: Floats
    shortage_cost: Floats  # infinite if it must be met

    def without_zeros(self) -> "Demand":
        """Only the entries that have a quantity."""
        return Demand._make(column[self.quantity > 0] for column in self)


def horizon_of(scenario: Scenario) -> Horizon:
    """The scenario's periods and cases."""
    periods = scenario.periods
    cases = scenario.table("cases")
    return Horizon(
        periods=_ids(periods),
        weight=_factors(periods, "weight"),
        period_factor=_factors(periods, "demand_factor"),
        cases=_ids(cases),
        probability=_factors(cases, "probability"),
        case_factor=_factors(cases, "demand_factor"),
    )


def _ids(table: Table) -> Texts:
    return table.ids if len(table) else np.array([""], object)


def _factors(table: Table, name: str) -> Floats:
    """A column whose blanks are 1. An empty table stands for one row."""
    return np.nan_to_num(table.column(name), nan=1) if len(table) else np.ones(1)


def applies_to(table: Table, column: str, ids: Texts) -> Flags:
    """Rows by ids: whether the row names that id in this column, or leaves it blank for all."""
    if not len(table):
        return np.zeros((0, len(ids)), bool)
    named = _named(table, column, ids)
    return table.is_blank(column)[:, None] | (named[:, None] == np.arange(len(ids)))


def _named(table: Table, column: str, ids: Texts) -> Ints:
    """By row: the place among the ids of the one that it names, or -1."""
    return table.per_text(column, lambda texts: [_place(text, ids) for text in texts])


def _place(text: str, ids: Texts) -> int:
    places = np.flatnonzero(ids == text)
    return int(places[0]) if len(places) else -1


def _in_each_stage(orders: Table, is_known: Flags, horizon: Horizon) -> tuple[Ints, Ints, Ints]:
    """The row, period and case of each time that an order applies. A blank stands for all."""
    recurs = orders.is_blank("period")
    is_in_all_cases = orders.is_blank("case")
    first_period = np.where(recurs, 0, _named(orders, "period", horizon.periods))
    first_case = np.where(is_in_all_cases, 0, _named(orders, "case", horizon.cases))
    num_periods = np.where(recurs, len(horizon.periods), first_period >= 0)
    num_cases = np.where(is_in_all_cases, len(horizon.cases), first_case >= 0)
    repeats = num_periods * num_cases * is_known
    total = int(repeats.sum())
    purpose = f"Planning for {total:,} orders in all periods and cases"
    require_memory(BYTES_PER_ORDER * total, purpose, SMALLER_CHAIN)

    row = np.repeat(np.arange(len(orders)), repeats)
    start_of_row = np.cumsum(repeats) - repeats
    period, case = np.divmod(np.arange(total) - start_of_row[row], num_cases[row])
    return row, first_period[row] + period, first_case[row] + case


def demand_of(scenario: Scenario, horizon: Horizon) -> Demand:
    """Add up the orders of each period and case. With no orders table, each customer has one."""
    customers = scenario.table("customers")
    orders = scenario.table("orders")
    if len(orders):
        customer = orders.per_text("customer", customers.rows_of)
        product = orders.per_text("product", scenario.products.rows_of)
        quantity = scenario.values("orders", "demand")
    else:
        orders = Table("orders", {"customer": customers.ids})
        customer = np.arange(len(customers))
        product = np.zeros(len(customers), int)
        quantity = scenario.values("customers", "demand")

    row, period, case = _in_each_stage(orders, (customer >= 0) & (product >= 0), horizon)
    recurs = orders.is_blank("period")[row]
    is_in_all_cases = orders.is_blank("case")[row]
    quantity = quantity[row] * np.where(recurs, horizon.period_factor[period], 1.0)
    quantity *= np.where(is_in_all_cases, horizon.case_factor[case], 1.0)

    shape = (len(horizon.periods), len(horizon.cases), max(1, len(scenario.products)))
    shape_with_customers = (*shape, max(1, len(customers)))
    keys = np.ravel_multi_index((period, case, product[row], customer[row]), shape_with_customers)
    keys, entry = np.unique(keys, return_inverse=True)
    period, case, product, customer = np.unravel_index(keys, shape_with_customers)
    total = np.bincount(entry, quantity, len(keys)).astype(float)

    # The most specific row that gives a shortage cost is written last.
    shortage_cost = _customers_shortage_costs(scenario)[customer]
    own_cost = orders.column("shortage_cost")[row]
    strength = 2 * ~recurs + ~is_in_all_cases  # A period outranks a case, and both outrank either.
    by_strength = np.argsort(strength, kind="stable")
    giving = by_strength[~np.isnan(own_cost[by_strength])]
    shortage_cost[entry[giving]] = own_cost[giving]

    return Demand(period, case, product, customer, total, shortage_cost).without_zeros()


def _customers_shortage_costs(scenario: Scenario) -> Floats:
    setting = scenario.setting("shortage_cost")
    costs = scenario.table("customers").column("shortage_cost")
    return np.where(np.isnan(costs), np.inf if setting is None else setting, costs)
