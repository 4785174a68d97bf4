"""A list of manufacturers that says in a column what each of them makes."""

import re

import numpy as np

from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table

SEPARATORS = re.compile(r"[,;|]")
# In a list with a row for each manufacturer and product, these are the product's.
BY_PRODUCT = ("supply", "unit_cost")


def names_products(header: str) -> bool:
    """Whether a header among the manufacturers' is one such as "Product" or "Product code"."""
    concepts = meaning(header).concepts
    return "product" in concepts and concepts <= {"product", "id", "name", "making"}


def with_production_from_column(scenario: Scenario, notices: list[str]) -> Scenario:
    """With such a column turned into a production table, if all its cells are known products."""
    plants = scenario.table("manufacturers")
    if len(scenario.table("production")) or "id" not in plants.columns:
        return scenario
    for name in plants.columns:
        if not names_products(name):
            continue
        made = [_products_in(cell, scenario.products) for cell in plants.columns[name]]
        if None in made or not any(made):
            continue
        lists = [each or [] for each in made]
        is_repeated = len(set(plants.ids)) < len(plants)
        tables = (_by_row if is_repeated else _by_plant)(plants.without_column(name), lists)
        if tables is not None:
            notices.append(
                f"manufacturers: '{name}' says what each makes, so it is read as the production "
                "table."
            )
            return scenario.with_table(tables[0]).with_table(tables[1])
    return scenario


def _products_in(cell: str, products: Table) -> list[str] | None:
    """The ids that a cell lists, by id or by name; None if it holds anything else."""
    known = dict(zip(products.labels, products.ids, strict=True))
    known |= {each: each for each in products.ids}
    words = [cell] if cell in known else list(filter(None, map(str.strip, SEPARATORS.split(cell))))
    return [known[word] for word in words] if all(word in known for word in words) else None


def _by_plant(plants: Table, made: list[list[str]]) -> tuple[Table, Table]:
    """Each manufacturer has one row, so its supply is for all its products together."""
    columns = {
        "manufacturer": np.repeat(plants.ids, [len(products) for products in made]),
        "product": [product for products in made for product in products],
    }
    return plants, Table("production", columns)


def _by_row(plants: Table, made: list[list[str]]) -> tuple[Table, Table] | None:
    """A manufacturer has a row for each product. None if they disagree on anything else."""
    if any(len(products) != 1 for products in made):
        return None
    columns = {"manufacturer": plants.ids, "product": [products[0] for products in made]}
    for name in BY_PRODUCT:
        if name in plants.columns:
            columns[name] = plants.columns[name]
            plants = plants.without_column(name)
    last = plants.rows_of(plants.ids)
    for cells in plants.columns.values():
        if not np.array_equal(cells, cells[last], equal_nan=cells.dtype != object):
            return None
    production = Table("production", columns, plants.row_numbers)
    return plants.keeping(last == np.arange(len(plants))), production
