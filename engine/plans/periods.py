"""A plan through time: one period of it, its cost by period, and its schedule of changes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.plans.costing import lane_use, price_leg
from depotwise.engine.plans.decisions import Decisions, Flows, Shortage, Stock
from depotwise.engine.plans.demand import demand_in, shortage_costs
from depotwise.engine.plans.figures import Figures, figures
from depotwise.engine.plans.horizon import Horizon, amounts_of, rows_or_first, totals
from depotwise.engine.plans.lane_rows import ends_of
from depotwise.engine.plans.row_lookup import BLANK, NO_ROW, cells_at, named_rows
from depotwise.engine.plans.site_states import LIMITS, site_states
from depotwise.engine.scenario.declarations import FACILITIES
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table, factorise
from depotwise.maps.arrays import Flags, Floats

# The tables whose rows can name a period, with the columns that say what else a row is about.
SUBJECTS = {
    "lanes": ("from", "to", "product"),
    "production": ("manufacturer", "product"),
    "handling": ("depot", "product"),
}

Entry = TypeVar("Entry", Shortage, Stock)
Action = Literal["open", "enlarge", "reduce", "resize", "close"]


class Change(NamedTuple):
    """One step of a schedule. As text it reads "2028: open Leipzig, large"."""

    period: str  # empty where there are no periods
    action: Action
    role: str  # "manufacturers" or "depots"
    row: int  # in that table
    label: str  # the site's name, or else its id
    size: str  # that it has afterwards, or empty

    @property
    def step(self) -> str:
        """What is done, without the period."""
        if not self.size:
            return f"{self.action} {self.label}"
        joiner = "," if self.action == "open" else " to"
        return f"{self.action} {self.label}{joiner} {self.size}"

    def __str__(self) -> str:
        return f"{self.period}: {self.step}" if self.period else self.step


def schedule(scenario: Scenario, decisions: Decisions) -> list[Change]:
    """What changes from today's network, in order of time.

    Within a period, sites open, then change their size, then close.
    """
    periods = Horizon(scenario).period_ids
    changes = []
    for role in FACILITIES:
        table = scenario.table(role)
        state = site_states(scenario, decisions, role)
        # Today's sizes are not known, so none changes in the first period.
        size_before = np.vstack([state.size[:1], state.size[:-1]])
        capacity_before = np.vstack([state.capacity[:1], state.capacity[:-1]])
        is_resized = state.is_open & state.was_open & (state.size != size_before)
        actions: dict[Action, Flags] = {
            "open": state.opens,
            "enlarge": is_resized & (state.capacity > capacity_before),
            "reduce": is_resized & (state.capacity < capacity_before),
            "resize": is_resized & (state.capacity == capacity_before),
            "close": state.closes,
        }
        for rank, (action, happens) in enumerate(actions.items()):
            for period, row in np.argwhere(happens).tolist():
                size = state.size[period, row]
                change = Change(periods[period], action, role, row, table.label(row), size)
                changes.append(((period, rank), change))
    changes.sort(key=lambda each: each[0])
    return [change for _, change in changes]


def cost_by_period(
    scenario: Scenario, decisions: Decisions, is_weighted: bool = True
) -> dict[str, Floats]:
    """Each item of `Figures.costs`, with its expected cost in each period.

    Weighted, they add up to the objective. `Figures.period_costs` holds the unweighted ones.
    """
    found = figures(scenario, decisions)
    weight = found.horizon.weight if is_weighted else 1
    return {item: cost * weight for item, cost in found.period_costs.items()}


def with_certain_case(scenario: Scenario, case: str) -> Scenario:
    """The scenario in which this case has all the probability."""
    cases = scenario.table("cases")
    certain = cases.with_cells(np.arange(len(cases)), {"probability": cases.ids == case})
    return scenario.with_table(certain)


def in_case(scenario: Scenario, decisions: Decisions, case: str) -> tuple[Scenario, Decisions]:
    """All periods of a supply chain, if this case comes about."""
    flows = decisions.flows
    of_case = replace(
        decisions,
        flows=flows if flows.case is None else flows.keeping(flows.case == case),
        shortages=tuple(each for each in decisions.shortages if each.case == case),
        stock=tuple(each for each in decisions.stock if each.case == case),
    )
    return with_certain_case(scenario, case), of_case


def figures_in_case(scenario: Scenario, decisions: Decisions, case: str) -> Figures:
    """The figures of all periods, if this case comes about."""
    return figures(*in_case(scenario, decisions, case))


def in_period(
    scenario: Scenario, decisions: Decisions, period: str | None, case: str | None = None
) -> tuple[Scenario, Decisions]:
    """One period of a supply chain, as a scenario and decisions without periods or cases.

    The scenario has that period's demand, and each site the capacity and fixed cost of its size.
    Its `existing` sites are those of the period before. So its figures give the period's cost,
    before the weight. Without a `case`, demand and flows are the expected ones. `period` is None or
    empty where there are no periods. The tables of sites keep their rows.
    """
    horizon = Horizon(scenario)
    when = _row_of(horizon.periods, period or "", "period") if period or horizon.periods else 0
    share = horizon.probability
    if case:
        share = np.zeros(horizon.case_count)
        share[_row_of(horizon.cases, case, "case")] = 1

    flows = decisions.flows
    flows = flows.keeping(rows_or_first(horizon.periods, flows.period, len(flows)) == when)
    period = horizon.period_ids[when]
    shortages = [each for each in decisions.shortages if each.period == period]
    stock = [each for each in decisions.stock if each.period == period]
    sites = [each._replace(period="") for each in decisions.sites if each.period == period]

    tables = dict(scenario.tables)
    for role in ("periods", "cases", "outages"):
        tables.pop(role, None)
    for role in tables.keys() & FACILITIES:
        tables[role] = _sites_in(scenario, decisions, role, when)
    if len(horizon.cases) and "fixed_cost" in scenario.table("lanes").columns:
        tables["lanes"] = _with_expected_fixed_costs(scenario, decisions, flows, share)
    for role in tables.keys() & SUBJECTS:
        tables[role] = _rows_in(scenario, tables[role], when)
    if len(scenario.products):
        tables["products"] = scenario.products
    ordered = _demand_table(scenario, when, share, shortages)
    tables[ordered.role] = ordered

    running = [each for each in sites if each.is_open]
    manufacturers = tuple(each.id for each in running if each.kind == "manufacturer")
    chosen = Decisions(
        road_trips=decisions.road_trips,
        open=tuple(each.id for each in running if each.kind == "depot"),
        flows=_merged_flows(horizon, flows, share),
        open_manufacturers=None if decisions.open_manufacturers is None else manufacturers,
        shortages=_merged_entries(horizon, shortages, share),
        sites=tuple(sites),
        stock=_merged_entries(horizon, stock, share),
    )
    return replace(scenario, tables=tables), chosen


def _row_of(table: Table, identifier: str, noun: str) -> int:
    if (row := int(table.rows_of([identifier])[0])) < 0:
        raise InputError(f"The plan has no {noun} '{identifier}'.")
    return row


def _sites_in(scenario: Scenario, decisions: Decisions, role: str, when: int) -> Table:
    table = scenario.table(role)
    state = site_states(scenario, decisions, role)
    if when:
        table = table.with_cells(np.arange(len(table)), {"existing": state.was_open[when]})
    if len(sized := np.flatnonzero(state.size_row[when] != NO_ROW)):
        of_size = {
            LIMITS[role]: state.capacity[when, sized],
            "fixed_cost": state.fixed_cost[when, sized],
        }
        table = table.with_cells(sized, of_size)
    return table


def _with_expected_fixed_costs(
    scenario: Scenario, decisions: Decisions, flows: Flows, share: Floats
) -> Table:
    """The lanes, where one that only some cases use costs that share of its fixed cost."""
    lanes = scenario.table("lanes")
    for leg in LEGS:
        priced = price_leg(
            scenario, flows, leg, is_supply_chain=True, road_trips=decisions.road_trips
        )
        use = lane_use(scenario, priced)
        rows, lane = np.unique(use.row, return_inverse=True)
        expected = totals(lane, use.fixed_cost * share[use.case], len(rows))
        lanes = lanes.with_cells(rows, {"fixed_cost": expected})
    return lanes


def _rows_in(scenario: Scenario, table: Table, when: int) -> Table:
    """The rows that hold in a period. One that names it replaces its like for all periods."""
    if table.is_blank("period").all():
        return table
    period = named_rows(table, "period", scenario.periods)
    columns = [table.column(name) for name in SUBJECTS[table.role]]
    if table.role == "lanes":
        columns.append(ends_of(scenario, table))
    subjects, subject = factorise(zip(*columns, strict=True))
    own = np.flatnonzero(period == when)
    general = np.flatnonzero(period == BLANK)
    is_kept = period == when
    is_kept[general] = ~np.isin(subject[general], subject[own])
    if table.role == "lanes":
        general_row = np.full(len(subjects), NO_ROW)
        general_row[subject[general]] = general
        inherited = cells_at(table, "distance", general_row[subject[own]])
        table = table.with_cells(own, {"distance": cells_at(table, "distance", own, inherited)})
    return table.keeping(is_kept).without_column("period")


def _demand_table(
    scenario: Scenario, when: int, share: Floats, shortages: Sequence[Shortage]
) -> Table:
    """The period's orders, or where there are none its customers, with their shortage costs."""
    customers = scenario.table("customers")
    product_count = max(1, len(scenario.products))
    demand = demand_in(scenario, when)
    pairs, pair = np.unique(demand.site * product_count + demand.product, return_inverse=True)
    quantity = totals(pair, demand.quantity * share[demand.case], len(pairs))
    if not len(scenario.table("orders")):
        return customers.with_cells(np.arange(len(customers)), {"demand": quantity})
    if not len(pairs):  # An empty table would leave the demand to the customers' own column.
        pairs = np.zeros(1, np.int64)
        quantity = np.zeros(1)

    # The cost can differ by case, so an order takes the mean over what it leaves unmet.
    unmet = amounts_of(scenario, "customers", shortages)
    order = np.searchsorted(pairs, unmet.site * product_count + unmet.product)
    expected = unmet.quantity * share[unmet.case]
    paid = totals(order, shortage_costs(scenario, unmet) * expected, len(pairs))
    left = totals(order, expected, len(pairs))
    columns = {
        "customer": customers.ids[pairs // product_count],
        "product": np.append(scenario.products.ids, "")[pairs % product_count],
        "demand": quantity,
        "shortage_cost": np.divide(paid, left, out=np.full(len(pairs), np.nan), where=left > 0),
    }
    return Table("orders", columns)


def _merged_flows(horizon: Horizon, flows: Flows, share: Floats) -> Flows:
    """One period's flows, with those of each case counted by its share."""
    if flows.case is None:
        return replace(flows, period=None)
    quantity = flows.quantity * share[rows_or_first(horizon.cases, flows.case, len(flows))]
    flows = replace(flows, quantity=quantity, period=None, case=None).keeping(quantity > 0)
    columns = (flows.leg, flows.source, flows.target, flows.product, flows.mode)
    keys = zip(*(column for column in columns if column is not None), strict=True)
    distinct, shipment = factorise(keys)
    is_first = np.zeros(len(flows), bool)
    is_first[np.unique(shipment, return_index=True)[1]] = True
    return replace(
        flows.keeping(is_first), quantity=totals(shipment, flows.quantity, len(distinct))
    )


def _merged_entries(horizon: Horizon, entries: Sequence[Entry], share: Floats) -> tuple[Entry, ...]:
    """One period's shortages or stocks, with those of each case counted by its share."""
    cases = rows_or_first(horizon.cases, [each.case for each in entries], len(entries))
    merged: dict[Entry, float] = {}
    for each, weight in zip(entries, share[cases].tolist(), strict=True):
        key = each._replace(period="", case="", quantity=0.0)
        merged[key] = merged.get(key, 0.0) + weight * each.quantity
    return tuple(key._replace(quantity=quantity) for key, quantity in merged.items() if quantity)
