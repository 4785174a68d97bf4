"""Says what manufacturers make, what depots handle, and what products are made of."""

from collections.abc import Sequence

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.scenario import edits
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.supply_chain.rows import (
    Row,
    read_rows,
    replace_rows,
    require_distinct,
    require_id,
)
from depotwise.maps.arrays import Ints

# The table that has each kind of site's figures by product, and the columns of those figures.
BY_PRODUCT = {"manufacturers": "production", "depots": "handling"}
FIGURES = {"manufacturers": ("supply", "unit_cost"), "depots": ("capacity", "handling_cost")}


def products_at(scenario: Scenario, role: str, site: int) -> list[Row]:
    """A manufacturer's rows of production, or a depot's rows of handling."""
    table = scenario.table(BY_PRODUCT[role])
    is_own = table.is_among(TABLES[role].singular, [scenario.table(role).ids[site]])
    return read_rows(table, np.flatnonzero(is_own), ("product", "period", *FIGURES[role]))


def set_products(scenario: Scenario, role: str, sites: Ints, rows: Sequence[Row]) -> Scenario:
    """Give each of these sites the same rows of production or handling, in place of its own."""
    require_distinct(rows, ["product", "period"], "product")
    for number, row in enumerate(rows, 1):
        for name in ("product", "period"):
            if row.get(name) is not None:
                require_id(scenario, f"{name}s", row[name], f"Row {number}")
    if role == "depots" and all(row.get("product") and not row.get("period") for row in rows):
        # A depot handles every product, so a row with no figure and none to override says nothing.
        rows = [row for row in rows if any(row.get(name) is not None for name in FIGURES[role])]
    column = TABLES[role].singular
    ids = scenario.table(role).ids[sites]
    is_old = scenario.table(BY_PRODUCT[role]).is_among(column, set(ids))
    new = [{**row, column: site} for site in ids for row in rows]
    return replace_rows(scenario, BY_PRODUCT[role], is_old, new)


def recipe_of(scenario: Scenario, product: str) -> list[Row]:
    """The inputs of a product, with their quantities."""
    recipes = scenario.table("recipes")
    rows = np.flatnonzero(recipes.is_among("product", [product]))
    return read_rows(recipes, rows, ("input", "quantity"))


def set_recipe(scenario: Scenario, product: str, inputs: Sequence[Row]) -> Scenario:
    """Give a product these inputs. An input that is not yet a product becomes one."""
    require_id(scenario, "products", product, "Product")
    require_distinct(inputs, ["input"], "input")
    for number, row in enumerate(inputs, 1):
        if product in _with_all_inputs(scenario, row["input"], product):
            raise InputError(f"Row {number}: {product} would be needed to make itself.")
    known = set(scenario.products.ids)
    new = [row["input"] for row in inputs if row["input"] not in known]
    if new:
        scenario = scenario.with_table(scenario.products)
        scenario = edits.add_rows(scenario, "products", len(new), {"id": new})
    is_old = scenario.table("recipes").is_among("product", [product])
    return replace_rows(
        scenario, "recipes", is_old, [{**row, "product": product} for row in inputs]
    )


def _with_all_inputs(scenario: Scenario, start: str, stop: str) -> set[str]:
    """A product and all that goes into it, not looking further than the product `stop`."""
    found = {start}
    waiting = [start]
    while waiting and stop not in found:
        inputs = {row["input"] for row in recipe_of(scenario, waiting.pop())} - found
        found |= inputs
        waiting += inputs
    return found
