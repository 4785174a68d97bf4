"""The periods and cases of a scenario, and amounts that belong to one of each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from depotwise.engine.plans.decisions import Shortage, Stock
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Floats, Ints, Texts


class Amounts(NamedTuple):
    """Quantities by the rows of a site, a product, a period and a case.

    A row is 0 where the scenario has no such table.
    """

    site: Ints
    product: Ints
    period: Ints
    case: Ints
    quantity: Floats


def joined(*parts: Amounts) -> Amounts:
    """One list with the amounts of all."""
    return Amounts._make(map(np.concatenate, zip(*parts, strict=True)))


def totals(rows: Ints, quantity: Floats, length: int) -> Floats:
    """The sum of the quantities for each row of a table of this length."""
    return np.bincount(rows, quantity, length).astype(float)


def summed(amounts: Amounts) -> tuple[Amounts, Ints]:
    """One amount for each site, product, period and case, and where each given one went."""
    keys = amounts[:4]
    number = np.ravel_multi_index(keys, [column.max(initial=0) + 1 for column in keys])
    _, first, place = np.unique(number, return_index=True, return_inverse=True)
    sums = Amounts._make(column[first] for column in amounts)
    return sums._replace(quantity=totals(place, amounts.quantity, len(first))), place


def rows_or_first(table: Table, ids: Sequence[str] | Texts | None, length: int) -> Ints:
    """The row of each id, or 0 for all where the table is empty or there are no ids."""
    if ids is None or not len(table):
        return np.zeros(length, np.int64)
    return table.rows_of(ids)


def _factors(table: Table, name: str) -> Floats:
    return np.nan_to_num(table.column(name), nan=1) if len(table) else np.ones(1)


class Horizon:
    """A scenario with no periods has one of weight 1, and one with no cases has a certain one."""

    def __init__(self, scenario: Scenario) -> None:
        self.periods = scenario.periods
        self.cases = scenario.table("cases")
        self.weight = _factors(self.periods, "weight")
        self.probability = _factors(self.cases, "probability")
        self.period_factor = _factors(self.periods, "demand_factor")
        self.case_factor = _factors(self.cases, "demand_factor")
        self.period_count = len(self.weight)
        self.case_count = len(self.probability)

    @property
    def period_ids(self) -> list[str]:
        """As `Decisions` names them: one blank id where there are no periods."""
        return self.periods.ids.tolist() or [""]

    def expected(self, amounts: Amounts) -> Floats:
        """Each quantity times the probability of its case."""
        return amounts.quantity * self.probability[amounts.case]

    def by_period(self, period: Ints, values: Floats) -> Floats:
        """The sum of the values in each period."""
        return totals(period, values, self.period_count)

    def by_site(self, amounts: Amounts, site_count: int) -> Floats:
        """The sums over all products, by period, case and site."""
        shape = (self.period_count, self.case_count, site_count)
        cell = (amounts.period * self.case_count + amounts.case) * site_count + amounts.site
        return totals(cell, amounts.quantity, int(np.prod(shape))).reshape(shape)


def amounts_of(
    scenario: Scenario, role: str, entries: Sequence[Shortage] | Sequence[Stock]
) -> Amounts:
    """Shortages or stocks by row. `role` is the table of their sites."""
    length = len(entries)
    return Amounts(
        site=scenario.table(role).rows_of([each[0] for each in entries]),
        product=rows_or_first(scenario.products, [each.product for each in entries], length).clip(
            0
        ),
        period=rows_or_first(scenario.periods, [each.period for each in entries], length),
        case=rows_or_first(scenario.table("cases"), [each.case for each in entries], length),
        quantity=np.array([each.quantity for each in entries], float),
    )
