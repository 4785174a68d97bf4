"""Checks across the rows and tables of a supply chain. Its cells and references must be sound."""

import graphlib
import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from depotwise.engine.core.errors import Finding
from depotwise.engine.core.limits import MOST_COMBINATIONS, MOST_ROWS, MOST_SIZES_OF_A_SITE
from depotwise.engine.core.words import count, listing, number
from depotwise.engine.scenario.checks import MOST_OF_A_KIND
from depotwise.engine.scenario.facilities import WITH_SITE, named_facilities
from depotwise.engine.scenario.lanes import listed_lanes
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table, factorise
from depotwise.maps.arrays import Array, Flags

# The columns that say what a row is for. No two rows may agree in all of them.
KEYS = {
    "production": ("manufacturer", "product", "period"),
    "handling": ("depot", "product", "period"),
    "recipes": ("product", "input"),
}
# Three thirds that are typed with six decimals still add up.
PROBABILITY_TOLERANCE = 1e-5


def check_supply_chain(scenario: Scenario) -> Iterator[Finding]:
    """Faults and doubts in the tables that only the study `network` uses."""
    checks = [_named_sites(scenario, scenario.table(role)) for role in WITH_SITE]
    checks.append(_sizes(scenario))
    for role, names in KEYS.items():
        table = scenario.table(role)
        checks.append(_repeats(table, [table.column(name) for name in names], listing(names)))
    checks += [
        _loops(scenario),
        _inputs(scenario),
        _probabilities(scenario),
        _combinations(scenario),
        _repeated_orders(scenario),
    ]
    for findings in checks:
        yield from islice(findings, MOST_OF_A_KIND)


def _named_sites(scenario: Scenario, table: Table) -> Iterator[Finding]:
    if not len(table):
        return
    matches = sum(rows >= 0 for rows in named_facilities(scenario, table).values())
    for row in np.flatnonzero(matches != 1).tolist():
        site = table.column("site")[row]
        if kind := table.column("kind")[row]:
            yield table.finding(row, "kind", f"no {kind} has the id '{site}'.")
        else:
            cause = f"'{site}' is the id of a manufacturer and of a depot. Say which under kind."
            yield table.finding(row, "site", cause)


def _repeats(table: Table, keys: Sequence[Array], what: str) -> Iterator[Finding]:
    if not len(table):
        return
    codes = factorise(zip(*keys, strict=True))[1]
    first = np.unique(codes, return_index=True)[1][codes]
    for row in np.flatnonzero(first != np.arange(len(table))).tolist():
        cause = f"row {table.row_numbers[first[row]]} is for the same {what}. Keep one."
        yield table.finding(row, None, cause)


def _sizes(scenario: Scenario) -> Iterator[Finding]:
    if not len(sizes := scenario.table("sizes")):
        return
    facilities = named_facilities(scenario, sizes)
    yield from _repeats(sizes, [*facilities.values(), sizes.ids], "site and size")
    for rows in facilities.values():
        amounts = np.bincount(rows[rows >= 0])
        for site in np.flatnonzero(amounts > MOST_SIZES_OF_A_SITE):
            cause = f"the limit is {MOST_SIZES_OF_A_SITE} sizes a site, and it has {amounts[site]}."
            yield sizes.finding(int(np.argmax(rows == site)), "site", cause)


def _loops(scenario: Scenario) -> Iterator[Finding]:
    recipes = scenario.table("recipes")
    pairs = list(zip(recipes.column("product"), recipes.column("input"), strict=True))
    order: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
    for product, ingredient in pairs:
        order.add(product, ingredient)
    try:
        order.prepare()
    except graphlib.CycleError as error:
        loop = error.args[1][::-1]  # Each needs the next, and the last is the first again.
        chain = f"{loop[0]} needs " + ", which needs ".join(loop[1:])
        cause = f"the recipe loops: {chain}. Remove one of these rows."
        yield recipes.finding(pairs.index((loop[0], loop[1])), "input", cause)


def _makers(scenario: Scenario, product: str) -> Flags:
    """By manufacturer: whether it can make the product in some period."""
    manufacturers = scenario.table("manufacturers")
    production = scenario.table("production")
    makes = np.ones(len(manufacturers), bool)
    if len(production):
        maker = production.per_text("manufacturer", manufacturers.rows_of)
        makes[maker] = False
        is_for_it = production.is_among("product", ("", product))
        makes[maker[is_for_it & (scenario.values("production", "supply") > 0)]] = True
    return makes & ~manufacturers.is_among("status", ["closed"])


def _inputs(scenario: Scenario) -> Iterator[Finding]:
    """With a shortage cost, or with no orders for the product, there is a plan all the same."""
    recipes = scenario.table("recipes")
    manufacturers = scenario.table("manufacturers")
    if not len(recipes) or not len(manufacturers):
        return
    makers = {product: _makers(scenario, product) for product in scenario.products.ids}
    supply_lanes = listed_lanes(scenario)["manufacturers", "manufacturers"]
    supplies_itself = supply_lanes.origin[supply_lanes.origin == supply_lanes.destination]
    for row in np.flatnonzero(recipes.column("quantity") > 0).tolist():
        product = recipes.column("product")[row]
        ingredient = recipes.column("input")[row]
        involved = np.flatnonzero(makers[product] | makers[ingredient])
        if not makers[ingredient].any():
            cause = (
                f"no manufacturer makes {ingredient}, so {product} cannot be made. "
                "Give its supplier a row in production."
            )
            yield recipes.finding(row, "input", cause, "warning")
        elif len(involved) == 1 and makers[product].any() and involved[0] not in supplies_itself:
            cause = (
                f"only {manufacturers.mention(involved[0])} makes {ingredient} and {product}, and "
                "an input must arrive by a lane. List a lane from it to itself."
            )
            yield recipes.finding(row, "input", cause, "warning")


def _combinations(scenario: Scenario) -> Iterator[Finding]:
    tables = {
        "period": scenario.periods,
        "case": scenario.table("cases"),
        "product": scenario.products,
    }
    lengths = {noun: len(table) for noun, table in tables.items() if len(table) > 1}
    if (total := math.prod(lengths.values())) > MOST_COMBINATIONS:
        role = tables[max(lengths, key=lengths.__getitem__)].role
        factors = listing([count(length, noun) for noun, length in lengths.items()])
        message = (
            f"{role}: {factors} make {total:,} combinations, and the limit is "
            f"{MOST_COMBINATIONS:,}. Use fewer, or merge some."
        )
        yield Finding("error", message, role)


def _repeated_orders(scenario: Scenario) -> Iterator[Finding]:
    """Demand that names no period applies in each, and likewise for cases."""
    orders = scenario.table("orders")
    repeats = np.ones(len(orders) or len(scenario.table("customers")), np.int64)
    for name, table in (("period", scenario.periods), ("case", scenario.table("cases"))):
        is_for_all = orders.is_blank(name) if len(orders) else True
        repeats *= np.where(is_for_all, max(1, len(table)), 1)
    if repeats.sum() > MOST_ROWS["orders"]:
        role = "orders" if len(orders) else "customers"
        message = (
            f"{role}: over all periods and cases they make {repeats.sum():,} orders, and the limit "
            f"is {MOST_ROWS['orders']:,}. Use fewer periods or cases, or fewer {role}."
        )
        yield Finding("error", message, role)


def _probabilities(scenario: Scenario) -> Iterator[Finding]:
    cases = scenario.table("cases")
    total = float(cases.column("probability").sum())
    if len(cases) and abs(total - 1) > PROBABILITY_TOLERANCE:
        rows = listing([str(row) for row in cases.row_numbers])
        message = f"cases, probability: rows {rows} add up to {number(total)}. They must make 1."
        yield Finding("error", message, "cases", 0, "probability")
