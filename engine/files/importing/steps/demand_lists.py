"""Demand that is listed with a row for each customer and product or time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.parsing.unit_words import PERIODS
from depotwise.engine.core.parsing.units import named_in
from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.core.words import count
from depotwise.engine.files.importing.cells import Cells, as_text
from depotwise.engine.files.importing.choices import Choices, Doubt
from depotwise.engine.files.importing.columns.column_choice import ColumnChoice, read_choice
from depotwise.engine.files.importing.columns.recognition import recognise
from depotwise.engine.files.importing.plant_products import names_products
from depotwise.engine.files.importing.sheets.layout import Origin, Sheet
from depotwise.engine.files.importing.steps.demand import (
    Demand,
    holds_years,
    read_figures,
    take_demand,
)
from depotwise.engine.files.importing.steps.keys import (
    Link,
    distinct,
    find_link,
    first_rows,
    is_unique,
    key_columns,
    quoted,
)
from depotwise.engine.files.importing.steps.new_sheets import cells_of
from depotwise.engine.files.importing.steps.outlines import (
    Outline,
    kind_named,
    outlines,
)
from depotwise.engine.files.importing.steps.step import Shaping, Step, step_key
from depotwise.engine.files.importing.words.added_names import names_a_time, names_column
from depotwise.maps.arrays import Ints
from depotwise.maps.names import fold

# Where a sheet has times of several lengths, the longer ones are subtotals of the shorter.
SHORTEST_FIRST = ("date", "week", "month", "period", "quarter", "year")


def chosen_demand(outline: Outline) -> ColumnChoice | None:
    """None unless one of the sheet's own columns is chosen. A choice may be for a step's column."""
    chosen = outline.choices.columns.get("demand")
    try:
        return read_choice(outline.head, chosen) if chosen else None
    except InputError:
        return None


def customers_link(shaping: Shaping, outline: Outline) -> Link | None:
    """To another sheet that lists these customers."""
    for other in outlines(shaping) if not outline.has_positions else ():
        if other.role == "customers" and other.draft is not outline.draft:
            link = find_link(shaping, other, outline)
            if link is not None and not link.is_lookup and is_unique(link.keys):
                return link
    return None


def product_column(head: Sheet) -> int | None:
    """The column that names a product in every row."""
    named = (
        n for n, header in enumerate(head.headers) if names_products(header) or header == "SKU"
    )
    return next((column for column in named if head.columns[column].filled.all()), None)


def key_column(outline: Outline, link: Link | None) -> int | None:
    """The column that names the customer, in a sheet that may have several rows for each."""
    if link is not None:
        return link.related_column
    headers = outline.head.headers
    keys = [n for n in key_columns(outline) if kind_named(headers[n]) in (None, "customers")]
    named = [column for column in keys if kind_named(headers[column])]
    return next(iter(named + keys), None)


def with_every_row_named(sheet: Sheet, key: int, labels: Sequence[int]) -> Sheet:
    """Settle the rows whose `key` is blank. `labels` are the columns of products and times.

    A pivot table names each customer only once, in the first of its rows. In any other sheet
    there is no telling whose such a row is, so it is left out.
    """
    keys = sheet.columns[key]
    named = np.flatnonzero(keys.filled)
    blank = np.flatnonzero(~keys.filled)
    if not len(blank):
        return sheet
    rows = f"{count(len(blank), 'row')} with no '{sheet.headers[key]}'"
    first = sheet.row_numbers[blank[0]]
    has_label = np.zeros(len(sheet), bool)
    for column in labels:
        has_label |= sheet.columns[column].filled
    if not (keys.filled[0] and is_unique(keys.take(named)) and has_label[blank].all()):
        return sheet.take(named).noting(f"left out {rows}, starting at row {first}")

    named_above = named[np.cumsum(keys.filled) - 1]
    columns = list(sheet.columns)
    columns[key] = keys.take(named_above)
    filled = replace(sheet, columns=columns)
    return filled.noting(f"gave {rows} to the customer above, starting at row {first}")


def by_customer(sheet: Sheet, key: int) -> tuple[Sheet, Ints]:
    """The first row of each customer, and each row's place among those. No key is blank."""
    keys = sheet.columns[key]
    firsts, owners = np.unique(first_rows(keys, keys), return_inverse=True)
    return sheet.take(firsts), owners


def _time_columns(head: Sheet) -> list[int]:
    return [
        column
        for column, header in enumerate(head.headers)
        if names_a_time(header) or names_column("orders", "period", header)
    ]


def _has_other_dimension(head: Sheet) -> bool:
    """Rows for different cases, or in different units, must not be added up."""
    for header, cells in zip(head.headers, head.columns, strict=True):
        is_unit = meaning(header).concepts == {"unit"} and not meaning(header).strange
        is_unit &= all(isinstance(value, str) and not value[:1].isdigit() for value in cells.values)
        if (is_unit or names_column("orders", "case", header)) and len(distinct(cells)) > 1:
            return True
    return False


def take_down(shaping: Shaping, outline: Outline) -> None:
    """A sheet of demand with a row for each customer and product or time."""
    product = product_column(outline.head)
    times = _time_columns(outline.head)
    if outline.has_positions or _has_other_dimension(outline.head):
        return
    link = customers_link(shaping, outline)
    names = key_column(outline, link)
    is_listed_by = product is not None or bool(times)
    if names in (None, product, *times) or not (link or is_listed_by):
        return
    if (sheet := shaping.sheet(outline.draft)) is None or names is None:
        return
    has_products = product is not None and len(distinct(sheet.columns[product])) > 1
    if is_unique(sheet.columns[names]) and not (link and has_products):
        return
    sheet = with_every_row_named(sheet, names, times if product is None else [product, *times])
    key = step_key("demand", sheet.headers)
    options = shaping.decisions.about(key)
    outline = replace(outline, choices=outline.choices.changed(columns=options.get("columns", {})))
    chosen = chosen_demand(outline)
    column = outline.mapping["demand"] if chosen is None else chosen.column
    [amounts], reading = read_figures(outline, sheet, [column], options)
    if chosen is None:
        reading.doubts += _which_demand_doubts(outline)
    else:
        shaping.used_columns.add(("customers", "demand"))
    customers, owners = by_customer(sheet, names)
    # Further figures, such as revenue, belong to single rows.
    dropped = [n for n in (*outline.numeric, product, *times) if n is not None and n != names]
    grains = [named_in(PERIODS, fold(sheet.headers[n])) for n in times]
    demand = Demand(
        outline,
        customers.without_columns(dropped),
        owners,
        amounts,
        Origin(sheet, column),
        header=sheet.headers[column],
        products=None if product is None else sheet.columns[product],
        times=_periods(sheet, times),
        years=next((sheet.columns[n] for n in times if holds_years(sheet.columns[n])), None),
        link=link,
        key=sheet.headers[names],
        grain=next((each for each in SHORTEST_FIRST if each in grains), ""),
    )
    if chosen is not None and chosen.factor is not None:  # It stands for the scale and the unit.
        demand = replace(demand, amounts=amounts * chosen.factor, origin=None, header="Demand")
    by = quoted([sheet.headers[n] for n in (names, product, *times) if n is not None])
    unused = [
        sheet.headers[n] for n in outline.numeric if n not in (names, product, column, *times)
    ]
    notices = [f"{outline.source}: not used: {quoted(unused)}."] if unused else []
    step = Step(
        key, f"{outline.source} has demand by {by}", notices, reading.errors, reading.doubts
    )
    take_demand(shaping, step, demand)


def _which_demand_doubts(outline: Outline) -> list[Doubt]:
    """The question that two columns such as Quantity and Weight raise."""
    doubts = recognise(outline.head, "customers", Choices(), ()).doubts
    return [doubt for doubt in doubts if doubt.question.startswith("customers: demand could")]


def _periods(sheet: Sheet, columns: list[int]) -> Cells | None:
    """A year and a month may stand in two columns."""
    texts = [sheet.columns[column].each(as_text) for column in columns]
    return cells_of(map(" ".join, zip(*texts, strict=True))) if columns else None
