"""The step "unpivot" for demand: months, products or both across the columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from depotwise.engine.core.parsing.units import unit_of
from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.cells import Cells
from depotwise.engine.files.importing.choices import Doubt
from depotwise.engine.files.importing.columns.column_choice import (
    column_flag,
)
from depotwise.engine.files.importing.sheets.layout import Origin, Sheet
from depotwise.engine.files.importing.sheets.totals import total_columns
from depotwise.engine.files.importing.steps.demand import (
    KEEP,
    Demand,
    read_figures,
    take_demand,
)
from depotwise.engine.files.importing.steps.demand_lists import (
    SHORTEST_FIRST,
    by_customer,
    chosen_demand,
    customers_link,
    key_column,
    product_column,
    take_down,
    with_every_row_named,
)
from depotwise.engine.files.importing.steps.keys import (
    Link,
    first_rows,
    quoted,
    reference_column,
)
from depotwise.engine.files.importing.steps.new_sheets import cells_of
from depotwise.engine.files.importing.steps.outlines import (
    Outline,
    amount_named,
    kind_named,
    known_words,
    outlines,
)
from depotwise.engine.files.importing.steps.step import UNDONE, Options, Shaping, Step, step_key
from depotwise.engine.files.importing.words.labels import (
    as_written,
    is_product_family,
    is_trait,
    is_version,
    time_label,
)
from depotwise.engine.files.importing.words.roles import exact_role, original_role_by_name

# What `--column orders.product=` is given to say that the columns are products.
ACROSS = "columns"


@dataclass(frozen=True)
class Run:
    """Columns that hold the same figure, each for another time or product."""

    columns: list[int]
    kind: str  # "times", "years" or "products"; or "total" for the one that adds up unknown parts
    is_sure: bool = True
    subtotals: Sequence[int] = ()
    is_likely: bool = True  # One that is neither sure nor likely is only offered.
    # Under headers such as "Bolts Jan", the product and the time of each column.
    products: Sequence[str] = ()
    times: Sequence[str] = ()


def unpivot_demand(shaping: Shaping) -> None:
    """Turn the sheets that give demand by time or product into customers and orders."""
    for outline in outlines(shaping):
        if not _may_hold_demand(outline):
            continue
        as_customers = _as_customers(shaping, outline)
        if _has_demand_already(shaping, as_customers):
            continue
        if (run := _find_run(shaping, as_customers)) is not None:
            _take_across(shaping, as_customers, run)
        elif "demand" in as_customers.mapping and outline.role != "orders":
            take_down(shaping, as_customers)


def _may_hold_demand(outline: Outline) -> bool:
    names_money = bool(meaning(outline.name).concepts & {"cost", "rate"})
    if (outline.is_other_matter or names_money) and not outline.has_positions:
        return False
    if outline.role in ("customers", "orders"):
        return True
    is_named = outline.draft.choices.role or exact_role(outline.name)
    if is_named or outline.says("cost", "rate", "distance", "length", "capacity", "making"):
        return False
    speaks_of_demand = outline.says("demand", "quantity", "volume", "customer")
    is_free = outline.role in (None, "products") or not original_role_by_name(outline.name)
    return speaks_of_demand and is_free and outline.role in (None, "lanes", "products")


def _as_customers(shaping: Shaping, outline: Outline) -> Outline:
    chosen = shaping.chosen_columns(outline.draft, "customers")
    return replace(outline, role="customers", choices=replace(outline.choices, columns=chosen))


def _has_demand_already(shaping: Shaping, outline: Outline) -> bool:
    """Whether the table of these customers, or a table of orders, gives it."""
    others = [other for other in outlines(shaping) if other.draft is not outline.draft]
    if any(other.role == "orders" and not other.draft.made_by for other in others):
        return True
    link = customers_link(shaping, outline)
    if link is None or "demand" not in link.table.mapping:
        return False
    is_table = link.table.has_positions or kind_named(link.table.name) == "customers"
    return is_table and bool(link.sheet.columns[link.table.mapping["demand"]].filled.any())


def _find_run(shaping: Shaping, outline: Outline) -> Run | None:
    """None where the planner has chosen a column for the demand, or one is plainly that."""
    if outline.choices.columns.get("demand") == "" or chosen_demand(outline) is not None:
        return None
    head = outline.head
    taken = {column for name, column in outline.mapping.items() if name != "demand"}
    taken -= {column for column in taken if is_product_family(head.headers[column])}
    # A month with no figures yet is still one of the run.
    blank = [column for column, cells in enumerate(head.columns) if not cells.filled.any()]
    if not _starts_with_figures(outline):
        taken.add(0)
    free = sorted({*outline.numeric, *blank} - taken)
    if len(free) < 2:
        return None
    sites = known_words(shaping)
    totals = total_columns(head.headers, head.columns)
    free = [n for n in free if n not in totals and head.headers[n] not in sites]
    run = (
        _run_of_times(head, free)
        or _run_of_both(shaping, outline, free)
        or _run_of_products(shaping, outline, free)
    )
    demand = outline.mapping.get("demand")
    if (run is None or not run.is_sure) and len(totals) == 1 and free and demand is None:
        return Run(totals, "total")
    if run is None or demand not in (None, *run.columns):
        return None
    if run.kind == "years" and demand is not None:  # Which year to take is asked when it is read.
        return None
    units = [unit_of(head.headers[column], "goods") for column in run.columns]
    has_products = run.kind == "products" or run.products
    if has_products and len({(unit.goods, unit.power) for unit in units}) > 1:
        return None
    return replace(run, subtotals=[*run.subtotals, *totals])


def _starts_with_figures(outline: Outline) -> bool:
    """Whether the first column is a month or a product, and a later one names the rows."""
    header = outline.head.headers[0]
    is_named_later = any(outline.mapping.get(name, 0) > 0 for name in ("id", "name"))
    return is_named_later and (time_label(header) is not None or is_product_family(header))


def _run_of_times(head: Sheet, free: list[int]) -> Run | None:
    runs: dict[tuple[str, str], list[int]] = {}
    for column in free:
        label = time_label(head.headers[column])
        if label is None or is_trait(label.stem):
            continue
        if not meaning(label.stem).concepts or amount_named("customers", label.stem):
            runs.setdefault((label.grain, label.stem), []).append(column)
    for grain in SHORTEST_FIRST:
        found = [run for (each, _), run in runs.items() if each == grain and len(run) > 1]
        if len(found) == 1:
            others = [column for run in runs.values() for column in run if column not in found[0]]
            return Run(found[0], "years" if grain == "year" else "times", subtotals=others)
        if found:  # Two figures for each month.
            return None
    return None


def _run_of_both(shaping: Shaping, outline: Outline, free: list[int]) -> Run | None:
    """Columns for each product and time, as a pivot table with two rows of headers has."""
    headers = outline.head.headers
    timed = {column: label for column in free if (label := time_label(headers[column]))}
    grains = {label.grain for label in timed.values()}
    grain = next((each for each in SHORTEST_FIRST if each in grains), None)
    known = _known_products(shaping)
    columns = []
    products = []
    times = []
    for column, label in timed.items():
        product = _product(as_written(label.stem, headers[column]))
        if label.grain == grain and (product.casefold() in known or _may_be_product(product)):
            columns.append(column)
            products.append(product)
            times.append(as_written(label.text, headers[column]))
    if len(set(products)) < 2 or len(set(times)) < 2 or product_column(outline.head) is not None:
        return None
    is_sure = _are_surely_products(shaping, outline, products)
    is_sure |= any(product.casefold() in known for product in products)
    subtotals = [n for n, label in timed.items() if label.grain != grain]
    is_yearly = grain == "year"  # Any statistic may be given by year, but few are by month.
    kind = "years" if is_yearly else "times"
    return Run(columns, kind, is_sure, subtotals, not is_yearly, products, times)


def _known_products(shaping: Shaping) -> set[str]:
    return {word.casefold() for word in known_words(shaping, ("products",))}


def _is_titled(outline: Outline) -> bool:
    return outline.says("demand", "product", "quantity", "volume")


def _may_be_product(text: str, is_titled: bool = False) -> bool:
    """Under a title that speaks of demand, a mere code such as "A" may be one too."""
    sense = meaning(text)
    if is_trait(text) or is_version(text) or time_label(text):
        return False
    if is_product_family(text):
        return sense.concepts <= {"product", "id", "measure", "unit"}
    if sense.unknown:
        return sense.concepts <= {"product", "measure", "unit"}
    return is_titled and not sense.concepts


def _are_surely_products(shaping: Shaping, outline: Outline, names: Sequence[str]) -> bool:
    is_said = shaping.decisions.columns.get("orders", {}).get("product") == ACROSS
    return is_said or _is_titled(outline) or any(map(is_product_family, names))


def _run_of_products(shaping: Shaping, outline: Outline, free: list[int]) -> Run | None:
    headers = outline.head.headers
    free = [column for column in free if column in outline.numeric]
    products = _known_products(shaping)
    if len(listed := [n for n in free if _product(headers[n]).casefold() in products]) > 1:
        return Run(listed, "products")
    is_titled = _is_titled(outline)
    headed = [column for column in free if outline.head.heading(column).own]
    bare = [column for column in headed if _may_be_product(headers[column], is_titled)]
    if len(bare) < 2:
        return None
    names = [headers[column] for column in bare]
    if _are_surely_products(shaping, outline, names):
        return Run(bare, "products")
    # In a table under our own headers, or beside a column such as Revenue, they describe customers.
    if "id" in headers or any(is_trait(headers[column]) for column in free):
        return None
    are_goods = all(unit_of(name, "goods").goods for name in names)
    return Run(bare, "products", is_sure=False, is_likely=are_goods)


def _product(header: str) -> str:
    """The header without its unit."""
    return header.partition(" (")[0].partition(" [")[0]


def _take_across(shaping: Shaping, outline: Outline, run: Run) -> None:
    if (sheet := shaping.sheet(outline.draft)) is None:
        return
    headers = [sheet.headers[column] for column in run.columns]
    dropped = {*run.columns, *run.subtotals}
    others = [header for column, header in enumerate(sheet.headers) if column not in dropped]
    key = step_key("unpivot", [run.kind, *others])
    options = shaping.decisions.about(key)
    link = customers_link(shaping, outline)
    product = None if run.kind == "products" else product_column(sheet)
    names = _naming_column(outline, sheet, link, has_products=product is not None)
    customers = sheet
    owners = np.arange(len(sheet))
    if names is not None:
        sheet = with_every_row_named(sheet, names, [] if product is None else [product])
        customers, owners = by_customer(sheet, names)
    figures, reading = read_figures(outline, sheet, run.columns, options)
    rows = np.tile(np.arange(len(sheet)), len(headers))
    labels = Cells(np.array(headers, object), np.repeat(np.arange(len(headers)), len(sheet)))
    demand = Demand(
        outline,
        customers.without_columns([n for n in (*dropped, product) if n is not None]),
        owners[rows],
        np.concatenate(figures),
        Origin(sheet, run.columns[0]),
        link=link,
        key="" if names is None else sheet.headers[names],
    )
    if run.kind == "products":
        demand = replace(demand, products=cells_of(labels.each(_product)))
        demand = demand.keeping(np.flatnonzero(demand.amounts))
    else:
        products = None if product is None else sheet.columns[product].take(rows)
        if run.products:
            products = cells_of(run.products).take(labels.codes)
            labels = cells_of(run.times).take(labels.codes)
        years = labels if run.kind == "years" else None
        demand = replace(demand, products=products, times=_times(labels), years=years)
    notices = []
    if run.subtotals:
        subtotals = quoted([sheet.headers[column] for column in sorted(run.subtotals)])
        notices.append(f"{outline.source}: the totals in {subtotals} are left out.")
    unused = [n for n in outline.numeric if n not in (*dropped, names, product)]
    if link is not None and unused:
        notices.append(f"{outline.source}: not used: {quoted([sheet.headers[n] for n in unused])}.")
    ends = quoted(headers) if len(headers) < 4 else f"'{headers[0]}' to '{headers[-1]}'"
    where = "in the column" if run.kind == "total" else "across the columns"
    text = f"{outline.source} has demand {where} {ends}"
    step = Step(key, text, notices, reading.errors, reading.doubts)
    if not run.is_sure and not options.get("products"):
        names_of_products = list(dict.fromkeys(run.products or headers))
        step = _in_doubt(step, _products_doubt(outline, names_of_products), run, options)
    take_demand(shaping, step, demand)


def _in_doubt(step: Step, doubt: Doubt, run: Run, options: Options) -> Step:
    """A likely step is asked about. Any other is only offered, and blocks nothing."""
    if run.is_likely:
        return replace(step, doubts=[doubt])
    step = replace(step, is_only_offered=True)
    if not options.get(UNDONE, True):
        return step
    remedy = f"They are not read so, unless you add {column_flag('orders', 'product', ACROSS)}."
    hint = replace(doubt, remedy=remedy, stops_command_line=False)
    return replace(step, errors=(), doubts=[hint])


def _naming_column(
    outline: Outline, sheet: Sheet, link: Link | None, has_products: bool
) -> int | None:
    """The column that names the customers; None if each row is a customer with no unique name.

    With a row for each product, a name may recur, so long as its rows lie in one place.
    """
    if link is not None:
        return link.related_column
    unique = reference_column(outline, sheet)
    key = key_column(outline, None)
    if unique is not None or key is None or not has_products:
        return unique
    firsts = first_rows(sheet.columns[key], sheet.columns[key])
    placing = [
        n for name, n in outline.mapping.items() if name in ("lat", "x", "place", "position")
    ]
    places = [first_rows(sheet.columns[column], sheet.columns[column]) for column in placing]
    # A row with no name must have no place either, and both are then -1.
    agree = [np.array_equal(each, np.where(firsts >= 0, each[firsts], -1)) for each in places]
    return key if all(agree) else None


def _times(labels: Cells) -> Cells:
    """A date in a header comes with the hour of midnight."""
    return cells_of(labels.each(lambda header: header.removesuffix("T00:00:00")))


def _products_doubt(outline: Outline, headers: list[str]) -> Doubt:
    return Doubt(
        f"{outline.source}: {quoted(headers)} could be the demand for {len(headers)} products.",
        {"They are products": {"products": KEEP}, "They are not": {UNDONE: True}},
        f"If so, add {column_flag('orders', 'product', ACROSS)}. If not, name the demand's column, "
        f"or none, with {column_flag('customers', 'demand', '')}.",
    )
