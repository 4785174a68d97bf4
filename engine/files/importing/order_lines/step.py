"""The step "sum": finds the sheets that hold order lines, and says how they are to be summed."""

import datetime
from collections.abc import Mapping
from dataclasses import replace

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import count
from depotwise.engine.files.importing.drafts import Draft
from depotwise.engine.files.importing.order_lines import columns as line_columns
from depotwise.engine.files.importing.order_lines.families import join_families
from depotwise.engine.files.importing.order_lines.fields import DESTINATION, ORIGIN, ROLE
from depotwise.engine.files.importing.order_lines.options import Summing
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.engine.files.importing.steps.outlines import SEARCHED_COLUMNS
from depotwise.engine.files.importing.steps.step import Options, Shaping, Step, step_key
from depotwise.engine.files.importing.words.roles import exact_role, role_by_name
from depotwise.engine.scenario.fields import key

SUM = "sum"
# The options that give the span of dates. Next month's file has other dates.
SPAN = ("first_day", "last_day")
# Order lines may be given as one of these tables. A sheet that is any other is left alone.
HOST_ROLES = (None, ROLE, "customers", "orders")


def sum_order_lines(shaping: Shaping) -> None:
    """Take the step for each sheet of order lines."""
    for draft in list(shaping.drafts):
        if draft not in shaping.drafts:
            continue
        grid = draft.grid
        role = draft.choices.role or exact_role(grid.name)
        is_ours = grid.is_export and role is not None
        if role not in HOST_ROLES or is_ours or grid.only_rows is not None or draft.summing:
            continue
        if draft.choices.role != ROLE and (grid.is_export or grid.is_hidden):
            continue
        if draft.expected_role == "lanes" and len(grid.columns) > SEARCHED_COLUMNS:
            continue  # It is a matrix, which takes long to lay out.
        if (sheet := shaping.sheet(draft)) is not None:
            _consider(shaping, draft, sheet)


def _consider(shaping: Shaping, draft: Draft, sheet: Sheet) -> None:
    chosen = _chosen_columns(shaping, draft, sheet)
    try:
        columns = line_columns.recognise_lines(sheet, chosen).columns
    except InputError:  # The chosen columns are those of another sheet, or are reported later.
        chosen = {}
        columns = line_columns.recognise_lines(sheet, chosen).columns
    own_key = step_key(SUM, sheet.headers)
    options = shaping.decisions.about(own_key)
    is_left_as_it_is = line_columns.is_clean(sheet) and _summing(options) == Summing()
    if is_left_as_it_is or not _holds_lines(draft, sheet, columns):
        return
    choices = replace(
        draft.choices, role=ROLE, columns=chosen, date_order=options.get("date_order")
    )
    is_of_customers = (draft.choices.role or exact_role(draft.grid.name)) == "customers"
    summing = replace(_summing(options), is_of_customers=is_of_customers)
    used = [draft]
    notices = []
    if families := join_families(shaping, draft, sheet, columns):
        sheet = families.sheet
        if summing.products == "families":  # They take the place of the listed products.
            used.append(families.source)
            notices = families.notices
    made = Draft(draft.grid, choices, sheet=sheet, summing=summing)
    made.is_optional = not draft.choices.role and not chosen and not options
    outcome = "customers, demand and today's flows"
    if not line_columns.has_end(ORIGIN, columns):
        outcome = "customers and demand"
    text = f"Summed {count(len(sheet), 'order line')} in {draft.grid.source} into {outcome}."
    shaping.take(Step(own_key, text, notices, details=summing, asked_anew=SPAN), used, [made])
    if made.choices.header_row != draft.choices.header_row:
        made.sheet = None


def _holds_lines(draft: Draft, sheet: Sheet, columns: Mapping[str, int]) -> bool:
    if draft.choices.role == ROLE:
        return True
    has_origin = line_columns.has_end(ORIGIN, columns)
    is_named_so = role_by_name(draft.grid.name) == ROLE and not draft.choices.role
    if is_named_so and line_columns.could_be_shipments(columns):
        return True
    # Demand by customer and product is a table as it stands.
    is_placed = has_origin or line_columns.has_address(DESTINATION, columns)
    has_own_names = {"customer", "product", "demand"} <= set(map(key, sheet.headers))
    is_surely_orders = draft.choices.role == "orders" or has_own_names or not is_placed
    if draft.expected_role == "orders" and "product" in columns and is_surely_orders:
        return False
    return line_columns.looks_like_lines(sheet, columns)


def _chosen_columns(shaping: Shaping, draft: Draft, sheet: Sheet) -> dict[str, str]:
    """Those that were chosen for shipments, or for customers if the sheet was given as those."""
    own = dict(draft.choices.columns)
    if draft.choices.role == "customers":
        theirs = shaping.chosen_columns(draft, "customers")
        own = {line_columns.CUSTOMER_FIELDS.get(name, name): each for name, each in theirs.items()}
    return own | dict(shaping.decisions.columns.get(ROLE, {}))


def _summing(options: Options) -> Summing:
    days = [options.get(name) for name in SPAN]
    first_day, last_day = [datetime.date.fromisoformat(day) if day else None for day in days]
    return Summing(options.get("products"), options.get("periods"), first_day, last_day)
