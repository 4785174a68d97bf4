"""Demand by customer, product and time, summed into the customers' demand or kept as orders."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from depotwise.engine.core.errors import Finding
from depotwise.engine.core.parsing import numbers
from depotwise.engine.core.words import count, listing, number, significant
from depotwise.engine.files.importing.cells import Cells, as_text
from depotwise.engine.files.importing.drafts import Draft
from depotwise.engine.files.importing.reading import DecimalMarks, Reading
from depotwise.engine.files.importing.sheets.layout import Origin, Sheet
from depotwise.engine.files.importing.steps.keys import (
    Link,
    first_rows,
    picked,
    reference_column,
    unmatched_notice,
)
from depotwise.engine.files.importing.steps.new_sheets import (
    Column,
    cells_of,
    changed_draft,
    id_list,
    table_draft,
)
from depotwise.engine.files.importing.steps.outlines import DASHES, Outline, outlines
from depotwise.engine.files.importing.steps.step import Options, Shaping, Step
from depotwise.engine.files.importing.words.labels import grain_of, time_label
from depotwise.engine.scenario.declarations import SUPPLY_CHAIN
from depotwise.engine.scenario.fields import LARGEST_NUMBER
from depotwise.engine.scenario.scenario import ONLY_PRODUCT
from depotwise.maps.arrays import Floats, Ints

# The values of the options "periods" and "products". Any other "periods" is the year to take.
KEEP = "keep"
ADD_UP = "add up"
AVERAGE = "average"
LATEST = "latest"
IN_A_YEAR = {"month": 12, "quarter": 4, "week": 52}


@dataclass(frozen=True, eq=False)
class Demand:
    """A sheet's amounts as a list, with one entry for each of its cells of demand."""

    outline: Outline
    customers: Sheet  # a row for each, without the columns of products, times and amounts
    owners: Ints  # each entry's row in `customers`
    amounts: Floats
    origin: Origin | None  # a column that they came from, which gives their unit
    header: str = "Demand"
    products: Cells | None = None
    times: Cells | None = None
    years: Cells | None = None
    link: Link | None = None  # to the sheet of the customers, where that is another
    key: str = ""  # the header of the column in `customers` that names them
    grain: str = ""  # of its times, such as "month", where a header says so

    def keeping(self, entries: Ints) -> "Demand":
        """With only these entries."""
        return replace(
            self,
            owners=self.owners[entries],
            amounts=self.amounts[entries],
            products=None if self.products is None else self.products.take(entries),
            times=None if self.times is None else self.times.take(entries),
            years=None if self.years is None else self.years.take(entries),
        )


@dataclass
class _Report:
    """What the step's line will say."""

    outcomes: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def read_figures(
    outline: Outline, sheet: Sheet, columns: Sequence[int], options: Options
) -> tuple[list[Floats], Reading]:
    """The columns' numbers, with 0 for a blank or a dash, and a reading that has their faults."""
    reading = Reading(sheet, outline.source)
    choices = replace(outline.choices, decimal=options.get("decimal", outline.choices.decimal))
    marks = DecimalMarks(reading, choices, {n: sheet.columns[n].values for n in columns})
    figures = []
    units = set()
    for column in columns:
        cells = sheet.columns[column]
        values = numbers.read_numbers(cells.values, marks.of(column), "goods")
        is_blank = np.isin(cells.values, np.array(["", *DASHES], object))
        causes = [f"'{as_text(value)[:60]}' is not a number" for value in cells.values]
        values[np.abs(values) > LARGEST_NUMBER] = np.nan
        reading.report(column, np.isnan(values) & ~is_blank, causes.__getitem__)
        units |= {unit.goods for unit in numbers.units_in(cells.values, "goods")} - {""}
        figures.append(np.nan_to_num(values)[cells.codes])
    if len(units) > 1:
        mixed = f"it mixes units: {listing(sorted(units))}. Convert them to one."
        reading.errors.append(Finding("error", f"{outline.source}: {mixed}"))
    del reading.doubts[1:]  # One answer about the decimal mark settles all the columns.
    return figures, reading


def labels_of(cells: Cells | None) -> list[str]:
    """Its distinct texts, in the order of their first rows."""
    if cells is None:
        return []
    codes = cells.codes[np.sort(np.unique(cells.codes, return_index=True)[1])]
    return list(dict.fromkeys(map(as_text, cells.values[codes])))


def holds_years(cells: Cells) -> bool:
    """Whether each of its cells names a year."""
    labels = [time_label(text) for text in labels_of(cells)]
    return all(label is not None and label.grain == "year" for label in labels)


def has_table(shaping: Shaping, role: str) -> bool:
    """Whether the scenario or one of the sheets holds this table."""
    in_sheets = any(draft.expected_role == role for draft in shaping.drafts if draft.grid.is_export)
    in_sheets |= any(outline.role == role for outline in outlines(shaping))
    return in_sheets or bool(len(shaping.scenario.table(role)))


def take_demand(shaping: Shaping, step: Step, demand: Demand) -> None:
    """Finish the `step`, whose text says what was found, and take it."""
    plans_periods = shaping.study in SUPPLY_CHAIN or has_table(shaping, "periods")
    usual = KEEP if plans_periods else LATEST if len(labels_of(demand.years)) > 1 else ADD_UP
    options = {"periods": usual, "products": KEEP, **shaping.decisions.about(step.key)}
    ways = _ways(demand, options)
    report = _Report(notices=list(step.notices))
    demand = _settle_times(demand, options["periods"], report)
    kinds = len(labels_of(demand.products))
    needs_orders = kinds > 1 or (kinds == 1 and has_table(shaping, "products"))
    if options["products"] != KEEP or not needs_orders:
        demand = replace(demand, products=None)
        if kinds > 1:
            report.outcomes.append(f"the {kinds} products are added up")
    if demand.products is None and demand.times is None:
        made = [_as_customers(demand)]
    else:
        made = _as_orders(shaping, demand, report)
    if not report.outcomes and len(demand.amounts) > len(demand.customers):
        report.outcomes.append("each customer's rows are added up")
    text = ": ".join(filter(None, [step.text, listing(report.outcomes)]))
    text += f". The total is {number(demand.amounts.sum(), 9)}."
    step = replace(step, text=text, notices=report.notices, ways=ways)
    shaping.take(step, [demand.outline.draft], made)


def _ways(demand: Demand, options: Options) -> dict[str, Options]:
    """The present way comes first."""
    ways: dict[str, Options] = {}
    years = sorted(labels_of(demand.years))
    if len(years) > 1:
        ways["The latest year"] = {"periods": LATEST}
        ways |= {f"Only {year}": {"periods": year} for year in years[:-1]}
        ways["The average year"] = {"periods": AVERAGE}
    if len(labels_of(demand.times)) > 1:
        ways["Add up the periods"] = {"periods": ADD_UP}
        ways["Keep the periods"] = {"periods": KEEP}
    if len(labels_of(demand.products)) > 1:
        ways["Keep the products"] = {"products": KEEP}
        ways["Add up the products"] = {"products": ADD_UP}
    return dict(sorted(ways.items(), key=lambda way: not way[1].items() <= options.items()))


def _settle_times(demand: Demand, way: str, report: _Report) -> Demand:
    """The demand for the time that the plan is for. Its `times` stay only if they are kept."""
    times = labels_of(demand.times)
    if len(times) < 2:
        return replace(demand, times=None)
    grain = demand.grain or grain_of([label for label in map(time_label, times) if label])
    if way == KEEP:
        report.outcomes.append(f"the {len(times)} periods are kept")
        return _per(demand, grain, 1)
    years = sorted(labels_of(demand.years))
    if demand.years is not None and len(years) > 1 and way != ADD_UP:
        texts = demand.years.each(as_text)
        totals = [f"{number(demand.amounts[texts == year].sum(), 9)} in {year}" for year in years]
        report.notices.append(
            f"{demand.outline.source} has {listing(totals)}. "
            "The study network keeps every year, as a period."
        )
        if way == AVERAGE:
            report.outcomes.append(f"the average of the {len(years)} years is taken")
            return _per(replace(demand, amounts=demand.amounts / len(years), times=None), "year", 1)
        year = way if way in years else years[-1]
        report.outcomes.append(f"only {year} is taken")
        return _settle_times(demand.keeping(np.flatnonzero(texts == year)), ADD_UP, report)
    report.outcomes.append(f"the {count(len(times), grain or 'period')} are added up")
    return _per(replace(demand, times=None), grain, len(times))


def _per(demand: Demand, grain: str, length: int) -> Demand:
    """With a header that says what time it is for, so that capacities and costs can follow."""
    if not grain:
        return demand
    period = grain if length == 1 else f"{length} {grain}s"
    return replace(
        demand, header=f"Demand per {'year' if IN_A_YEAR.get(grain) == length else period}"
    )


def _rounded(amounts: Floats) -> Cells:
    """Without the last digits, which adding up leaves astray."""
    return cells_of(significant(amount, 14) for amount in amounts.tolist())


def _as_customers(demand: Demand) -> Draft:
    totals = np.bincount(demand.owners, demand.amounts, len(demand.customers)).astype(float)
    sheet = demand.customers.with_column(demand.header, _rounded(totals), demand.origin)
    return changed_draft(
        demand.outline.draft, sheet, role="customers", columns={"demand": sheet.headers[-1]}
    )


def _as_orders(shaping: Shaping, demand: Demand, report: _Report) -> list[Draft]:
    """The orders, and the tables that they refer to and that no other sheet holds."""
    grid = demand.outline.draft.grid
    made, names = _customers(demand, report)
    demand = demand.keeping(np.flatnonzero(names.filled[demand.owners]))
    products = demand.products
    if products is None:
        products = Cells(np.array([ONLY_PRODUCT], object), np.zeros(len(demand.owners), np.int32))
    else:
        report.outcomes.append(f"each of {count(len(labels_of(products)), 'product')} gets orders")
    columns: dict[str, Cells] = {"customer": names.take(demand.owners), "product": products}
    if demand.times is not None:
        columns["period"] = demand.times
    for role, name in (("products", "product"), ("periods", "period")):
        if name in columns and not has_table(shaping, role):
            made.append(id_list(grid, role, labels_of(columns[name])))
    firsts, totals = _summed(columns, demand.amounts)
    orders = {name: Column(name, cells.take(firsts)) for name, cells in columns.items()}
    orders["demand"] = Column(demand.header, _rounded(totals), demand.origin)
    row_numbers = demand.customers.row_numbers[demand.owners[firsts]]
    return [*made, table_draft(grid, "orders", orders, row_numbers)]


def _summed(keys: Mapping[str, Cells], amounts: Floats) -> tuple[Ints, Floats]:
    """The first entry with each set of keys, and the total of all that have it."""
    codes = np.stack([first_rows(cells, cells) for cells in keys.values()], axis=1)
    _, firsts, groups = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    return firsts, np.bincount(groups.ravel(), amounts, len(firsts)).astype(float)


def _customers(demand: Demand, report: _Report) -> tuple[list[Draft], Cells]:
    """A sheet of the customers unless they have one, and what orders are to call each by."""
    sheet = demand.customers
    link = demand.link
    if link is None:
        if not demand.key:
            sheet = sheet.with_column("id", cells_of(str(row + 1) for row in range(len(sheet))))
        header = demand.key or sheet.headers[-1]
        names = sheet.columns[sheet.headers.index(header)]
        return [changed_draft(demand.outline.draft, sheet, role="customers")], names
    keys = sheet.columns[sheet.headers.index(demand.key)]
    rows = first_rows(keys, link.keys)
    report.notices += sheet.notices
    if (rows < 0).any():
        source = demand.outline.source
        report.notices.append(unmatched_notice(source, keys, np.flatnonzero(rows < 0), [link.keys]))
    column = reference_column(link.table, link.sheet)
    return [], picked(link.keys if column is None else link.sheet.columns[column], rows)
