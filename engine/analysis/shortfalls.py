"""How much demand must go unmet, and which limits are then reached.

An elastic solve tells: in it, only unmet demand and uncollected returns cost anything.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.analysis.row_names import row_name
from depotwise.engine.analysis.trials import Trials
from depotwise.engine.core.words import listing, number
from depotwise.engine.model.feasibility import first_few
from depotwise.engine.plans.audit import TOLERANCE
from depotwise.engine.plans.costing import shipments
from depotwise.engine.plans.demand import shortage_costs
from depotwise.engine.plans.horizon import Amounts, totals
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.row_lookup import NO_ROW, cells_at, product_rows
from depotwise.engine.scenario.declarations import FACILITIES
from depotwise.engine.scenario.edits import with_column
from depotwise.engine.scenario.lanes import listed_both_ways, listed_lanes
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.studies.starting import without_columns
from depotwise.maps.arrays import Flags, Floats, Ints

# In these tables a blank cost is 0, or else that of the site.
COST_TABLES = (*FACILITIES, "sizes", "production", "handling", "tariffs")
COST_COLUMNS = (
    "fixed_cost",
    "unit_cost",
    "handling_cost",
    "opening_cost",
    "closing_cost",
    "holding_cost",
    "rate",
    "min_charge",
)
# Unmet demand counts this share less in the last period than in the first. Otherwise stock could
# move a shortage to a period in which there is enough.
LATER_IS_BETTER = 0.1
# For each kind of site, the table and the column that limit it by product.
BY_PRODUCT = {"manufacturers": ("production", "supply"), "depots": ("handling", "capacity")}


class Shortfall(NamedTuple):
    """The least that goes unmet. Rows are by table."""

    sentence: str
    amount: float  # in the period and case that the sentence names
    sites: dict[str, Ints]
    full: dict[str, Ints]  # the rows whose limit is reached


def free_of_charge(scenario: Scenario) -> Scenario:
    """With the same lanes and rules but no costs, and with all periods counting alike.

    Demand that has a shortage cost may still go unmet, at no cost.
    """
    scenario = without_columns(scenario, COST_TABLES, COST_COLUMNS)
    scenario = without_columns(scenario, ("lanes", "periods"), ("fixed_cost", "weight"))
    # Here a blank means something else than 0.
    for role, name in (
        ("lanes", "unit_cost"),
        ("customers", "shortage_cost"),
        ("orders", "shortage_cost"),
    ):
        if name in (table := scenario.table(role)).columns:
            scenario = with_column(scenario, role, name, 0 * table.column(name))
    free = [*(leg.rate for leg in LEGS.values()), "default_fixed_cost", "carbon_price"]
    free += ["far_cost", "shortage_cost", "surplus_cost"]
    is_set = {name for name in free if scenario.setting(name) is not None}
    if not len(scenario.table("depots")):  # Then there are direct lanes without the setting.
        is_set.add("direct_rate")
    return _with_free_listed_lanes(scenario).with_settings(**dict.fromkeys(is_set, 0))


def _with_free_listed_lanes(scenario: Scenario) -> Scenario:
    """A listed direct lane has a rate of 1 unless one is set, and setting one would add lanes."""
    lanes = scenario.table("lanes")
    if scenario.setting("direct_rate") is not None or not len(scenario.table("manufacturers")):
        return scenario
    has_tariff = scenario.table("tariffs").is_among("leg", ("", "direct")).any()
    if has_tariff or not len(lanes):
        return scenario
    is_direct = np.zeros(len(lanes), bool)
    for listed in listed_both_ways(listed_lanes(scenario), "direct"):
        is_direct[listed.rows] = True
    if scenario.ground == "schematic":  # Then a row with neither cost nor distance is no lane.
        is_direct &= ~lanes.is_blank("distance")
    costs = np.where(is_direct, 0.0, lanes.column("unit_cost"))
    return with_column(scenario, "lanes", "unit_cost", costs)


def _elastic(scenario: Scenario, study: str) -> Scenario:
    """What the planner has put a price on is allowed to happen, and is no shortfall."""
    relaxed = free_of_charge(scenario).with_settings(
        study=study,
        max_co2=None,
        shortage_cost=float(scenario.setting("shortage_cost") is None),
        surplus_cost=float(scenario.setting("surplus_cost") is None),
    )
    if len(periods := relaxed.periods) > 1:
        weights = np.linspace(1, 1 - LATER_IS_BETTER, len(periods))
        relaxed = with_column(relaxed.with_table(periods), "periods", "weight", weights)
    if num_cases := len(relaxed.table("cases")):  # Each must be served, however unlikely it is.
        relaxed = with_column(relaxed, "cases", "probability", 1 / num_cases)
    return relaxed


def least_shortfall(scenario: Scenario, trials: Trials, known: float) -> Shortfall | None:
    """None if it is not found in time, or adds nothing to a `known` shortfall of the sites."""
    study = trials.study
    has_routes = study.uses_table("routes") and len(scenario.table("routes"))
    elastic = study.name if study.uses_setting("shortage_cost") else study.by_shortage
    if has_routes or not elastic:
        return None
    plan = trials.plan(_elastic(as_studied(scenario, study.name), elastic), is_any_enough=False)
    if plan is None or plan.objective <= 0:
        return None
    found = plan.figures
    is_barred = shortage_costs(plan.network, found.shortages) > 0
    unmet = Amounts._make(column[is_barred] for column in found.shortages)
    uncollected = found.uncollected * (plan.network.setting("surplus_cost") or 0)
    shortfall = _described(plan, unmet, uncollected)
    is_larger = unmet.quantity.sum() + uncollected.sum() > known * (1 + TOLERANCE)
    names_other_limits = shortfall.full.keys() & {"lanes", "production", "handling"}
    return shortfall if is_larger or names_other_limits else None


def _described(plan: Plan, unmet: Amounts, uncollected: Floats) -> Shortfall:
    """It speaks of the first period that is short, and of that period's worst case."""
    scenario = plan.network
    period = int(unmet.period.min()) if len(unmet.period) else 0
    by_case = totals(unmet.case, unmet.quantity * (unmet.period == period), 1)
    case = int(np.argmax(by_case))
    is_then = (unmet.period == period) & (unmet.case == case)
    amount = float(by_case[case] + uncollected.sum())
    short = np.union1d(unmet.site[is_then], np.flatnonzero(uncollected))
    full = _limits_reached(plan, period, case)

    opening = "At best" if plan.status == "optimal" else "In the best attempt"
    what = number(amount)
    products = np.unique(unmet.product[is_then])
    if plan.decisions.is_supply_chain and len(products) == 1 < len(scenario.products):
        what += f" of {scenario.products.mention(products[0])}"
    fate = "unmet or uncollected" if uncollected.any() else "unmet"
    when = f" in {scenario.periods.ids[period]}" if len(scenario.periods) else ""
    if len(cases := scenario.table("cases")):
        when += f" in the case {cases.ids[case]}"
    customers = first_few(scenario.table("customers").mention, short)
    sentence = f"{opening} {what} would go {fate}{when}, as at {customers}"
    if names := _names_of_limits(scenario, full):
        sentence += f", with {listing(names)} full"
    sentence += "."
    if len(later := np.unique(unmet.period[unmet.period > period])):
        sentence += f" So would some in {listing(scenario.periods.ids[later].tolist())}."
    sites = {"customers": short} | {role: full[role] for role in FACILITIES if role in full}
    return Shortfall(sentence, amount, sites, full)


def _names_of_limits(scenario: Scenario, full: dict[str, Ints]) -> list[str]:
    names = []
    for role, rows in full.items():
        if role != "sizes":  # Their sites are named.
            prefix = f"the {role} of " if role in ("production", "handling") else ""
            names += [prefix + row_name(scenario, role, row) for row in rows]
    return names


def _is_reached(used: Floats, limit: Floats) -> Flags:
    return used >= limit * (1 - TOLERANCE)


def _limits_reached(plan: Plan, period: int, case: int) -> dict[str, Ints]:
    """By table, the rows whose capacity or supply is used up in this period and case."""
    scenario = plan.network
    found = plan.figures
    full: dict[str, list[Ints]] = {}
    for role in ("depots", "manufacturers") if plan.decisions.is_supply_chain else ("depots",):
        sent = shipments(found.legs, origin=role)
        state = found.states[role]
        num_sites = len(scenario.table(role))
        units = sent.shipped * (sent.period == period) * (sent.case == case)
        throughput = totals(
            sent.source, units * (sent.unit_volume if role == "depots" else 1), num_sites
        )
        is_full = state.is_open[period] & _is_reached(throughput, state.capacity[period])
        full[role] = [np.flatnonzero(is_full)]
        full.setdefault("sizes", []).append(state.size_row[period, is_full])

        table_role, column = BY_PRODUCT[role]
        num_products = max(1, len(scenario.products))
        by_product = totals(sent.source * num_products + sent.product, units, 0)
        site, product = np.divmod(np.flatnonzero(by_product), num_products)
        rows = product_rows(scenario, table_role, site, product, np.full(len(site), period))
        limit = cells_at(scenario.table(table_role), column, rows, np.inf)
        full[table_role] = [rows[_is_reached(by_product[by_product > 0], limit)]]
    full["lanes"] = [
        use.row[(use.period == period) & (use.case == case) & _is_reached(use.volume, use.capacity)]
        for use in found.lane_use.values()
    ]
    rows_of = {role: np.setdiff1d(np.concatenate(parts), [NO_ROW]) for role, parts in full.items()}
    return {role: rows for role, rows in rows_of.items() if len(rows)}
