"""The step "join": a sheet such as Demand, Capacities or Locations gives its columns to a table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.cells import as_text
from depotwise.engine.files.importing.choices import Choices
from depotwise.engine.files.importing.drafts import Draft
from depotwise.engine.files.importing.sheets.layout import Origin, Sheet
from depotwise.engine.files.importing.sheets.questions import hidden_sheet_notice
from depotwise.engine.files.importing.steps.demand import has_table, holds_years, labels_of
from depotwise.engine.files.importing.steps.join_columns import (
    BY_PRODUCT,
    LABELS,
    Join,
    find_join,
    headed_columns,
)
from depotwise.engine.files.importing.steps.keys import (
    distinct,
    find_link,
    first_rows,
    key_columns,
    picked,
    quoted,
    unmatched_notice,
)
from depotwise.engine.files.importing.steps.new_sheets import changed_draft
from depotwise.engine.files.importing.steps.outlines import (
    KINDS,
    Outline,
    kind_named,
    known_words,
    outline_of,
    outlines,
)
from depotwise.engine.files.importing.steps.step import Shaping, Step, step_key
from depotwise.engine.files.importing.words.added_names import names_a_time
from depotwise.engine.files.importing.words.header_rules import (
    POSITION_FIELDS,
)
from depotwise.engine.files.importing.words.roles import exact_role
from depotwise.engine.scenario.declarations import FACILITIES, SITES, SUPPLY_CHAIN
from depotwise.engine.scenario.fields import key

# The tables that other sheets can be joined to.
JOINED_TO = (*SITES, "products")


def join_sheets(shaping: Shaping) -> None:
    """Join each sheet to the better sheets that have its keys. The rest remain tables."""
    candidates = [each for each in outlines(shaping) if _may_be_joined(shaping, each)]
    if len(candidates) < 2:
        return
    shared = [each for each in candidates if _places_others(shaping, each, candidates)]
    ranked = sorted(candidates, key=lambda each: (each not in shared, *_rank(each)), reverse=True)
    tables: list[Outline] = []
    for related in ranked:
        joined = _take(shaping, related, tables)
        if joined is not None:
            tables = joined
            continue
        is_only_for_joins = related.draft.is_spare or related.draft.is_extra
        if related.role in JOINED_TO and not is_only_for_joins:
            tables.append(related)


def _may_be_joined(shaping: Shaping, outline: Outline) -> bool:
    kinds = {kind_named(outline.head.headers[column]) for column in key_columns(outline)}
    is_between_sites = len(kinds & set(SITES)) > 1 and outline.draft.expected_role is None
    if (is_between_sites or outline.is_other_matter) and not outline.has_positions:
        return False
    if outline.role in BY_PRODUCT:
        is_own = exact_role(outline.name) and shaping.study is not None
        is_meant = outline.draft.choices.role or is_own or shaping.study in SUPPLY_CHAIN
        product = outline.mapping.get("product")
        has_products = product is not None and (
            has_table(shaping, "products") or len(distinct(outline.head.columns[product])) > 1
        )
        return not is_meant and not has_products and "period" not in outline.mapping
    if outline.role == "lanes":  # Bare numbers look like a matrix.
        is_named = outline.draft.expected_role or outline.says("distance", "transport")
        is_named = is_named or _has_both_ends(outline)
        return not is_named and not known_words(shaping).intersection(outline.head.headers)
    if outline.role == "zones":  # It may say which zone each customer or region is in.
        return "geometry" not in outline.mapping and not outline.draft.choices.role
    return outline.role is None or outline.role in JOINED_TO


def _has_both_ends(outline: Outline) -> bool:
    """Whether it has columns such as From and To, so that a row is about no single site."""
    columns = [meaning(header) for header in outline.head.headers]
    ends = {concept for each in columns if not each.unknown for concept in each.concepts}
    return ends >= {"from", "to"}


def _is_named_as_table(outline: Outline) -> bool:
    """Whether its name is one such as "Warehouses", and not "Warehouse costs"."""
    concepts = meaning(outline.name).concepts
    return kind_named(outline.name) is not None and concepts <= {*KINDS, "site", "name"}


def _rank(outline: Outline) -> tuple[bool, ...]:
    """The sheet that lists a table's rows goes before those that only add to them."""
    return (
        not outline.draft.is_spare,
        _is_named_as_table(outline),
        outline.has_positions,
        outline.draft.expected_role in JOINED_TO,
        outline.role in JOINED_TO,
    )


def _only_places(outline: Outline) -> bool:
    """Whether it has positions, and nothing that says what stands there."""
    if kind_named(outline.name) or outline.draft.choices.role:
        return False
    as_depots = replace(outline, role="depots", choices=Choices())
    is_bare = as_depots.mapping.keys() <= {*LABELS, *POSITION_FIELDS}
    return is_bare and as_depots.has_positions and outline.role in (None, "depots")


def _places_others(shaping: Shaping, outline: Outline, candidates: Sequence[Outline]) -> bool:
    """Whether it is a list of locations, and not of depots."""
    if not _only_places(outline):
        return False
    for other in candidates:
        if other is not outline and other.role in SITES and not other.has_coordinates:
            link = find_link(shaping, other, outline)
            if link is not None and (other.role != "depots" or link.is_lookup):
                return True
    return False


def _may_join(related: Outline, table: Outline) -> bool:
    """A sheet that is plainly one table is no part of another."""
    if related.role == table.role or _only_places(related):
        return True
    named = related.draft.choices.role or kind_named(related.name)
    return named in (None, table.role) and not related.has_positions


def _joins(shaping: Shaping, related: Outline, tables: Sequence[Outline]) -> list[Join]:
    """A row goes to one table only, unless it is a place, which several may share."""
    found = [find_join(shaping, related, table) for table in tables if _may_join(related, table)]
    kind = kind_named(related.head.headers[0]) or related.role
    joins = []
    given: set[str] = set()
    for join in sorted(
        filter(None, found),
        key=lambda each: (each.link.table.role == kind, len(each.link.shared)),
        reverse=True,
    ):
        is_numbered = all(each.isdecimal() for each in join.link.shared)
        is_place = _only_places(related) and (join.link.is_lookup or not is_numbered)
        if is_place or not given & join.link.shared:
            joins.append(join)
            given |= join.link.shared
    return joins


def _take(shaping: Shaping, related: Outline, tables: list[Outline]) -> list[Outline] | None:
    """Take the step, and give the tables as they are after it. None if nothing is joined."""
    joins = _joins(shaping, related, tables)
    has_facilities = any(table.role in FACILITIES for table in tables)
    stays = related.role == "depots" and related.has_positions and not has_facilities
    if stays:  # It holds the only depots, so it only places those that have no position at all.
        joins = [join for join in joins if not join.link.table.has_positions]
    sheet = shaping.sheet(related.draft) if joins else None
    if sheet is None:
        return None
    sheet = _latest_year(sheet)
    if not all(_agrees(sheet, join) for join in joins):
        return None
    notices = list(sheet.notices)
    if sheet.grid.is_hidden:
        notices.append(hidden_sheet_notice(sheet.grid))
    if not stays:
        notices += _unmatched(related, sheet, joins)
    made = [_with_columns(related, sheet, join, notices) for join in joins]
    roles = " and the ".join(dict.fromkeys(str(join.link.table.role) for join in joins))
    headers = quoted([sheet.headers[column] for column in sorted(set(joins[0].fields.values()))])
    by = sheet.headers[joins[0].link.related_column]
    text = f"{related.source} is joined to the {roles} by '{by}', and gives {headers or 'zones'}."
    used = [join.link.table.draft for join in joins]
    found = [header for header in sheet.headers if header not in sheet.origins]
    step = Step(step_key("join", [*found, *joins[0].fields]), text, notices)
    if not shaping.take(step, used if stays else [*used, related.draft], made):
        return None
    after = dict(zip(used, made, strict=True))
    return [outline_of(shaping, after.get(table.draft, table.draft)) or table for table in tables]


def _latest_year(sheet: Sheet) -> Sheet:
    """Of figures for several years, those of the latest."""
    for header, cells in headed_columns(sheet):
        if names_a_time(header) and holds_years(cells) and len(years := labels_of(cells)) > 1:
            latest = sheet.take(np.flatnonzero(cells.each(as_text) == max(years)))
            return latest.noting(f"of its {len(years)} years, only {max(years)} is taken")
    return sheet


def _agrees(sheet: Sheet, join: Join) -> bool:
    """Whether rows with the same key say the same, so that any of them will do."""
    keys = sheet.columns[join.link.related_column]
    firsts = first_rows(keys, keys)
    rows = np.flatnonzero(firsts >= 0)
    for name, column in join.fields.items():
        values = sheet.columns[column].each(as_text)
        if name == "demand" and not np.array_equal(rows, firsts[rows]):
            return False
        if not np.array_equal(values[rows], values[firsts[rows]]):
            return False
    return True


def _unmatched(related: Outline, sheet: Sheet, joins: Sequence[Join]) -> list[str]:
    """A notice of the related rows that no table has."""
    is_matched = np.zeros(len(sheet), bool)
    for join in joins:
        is_matched |= first_rows(sheet.columns[join.link.related_column], join.link.keys) >= 0
    if is_matched.all():
        return []
    keys = sheet.columns[joins[0].link.related_column]
    known = [join.link.keys for join in joins]
    return [unmatched_notice(related.source, keys, np.flatnonzero(~is_matched), known)]


def _with_columns(related: Outline, sheet: Sheet, join: Join, notices: list[str]) -> Draft:
    """The table's draft with the related columns. Adds a notice of its rows that get none."""
    link = join.link
    rows = first_rows(link.keys, sheet.columns[link.related_column])
    given = {key(sheet.headers[column]) for column in join.columns}
    joined = link.sheet.without_columns(
        {
            column
            for column, (header, cells) in enumerate(headed_columns(link.sheet))
            if key(header) in given and not cells.filled.any()
        }
    )
    headers = {}
    for column in join.columns:
        missing = 0.0 if column == join.fields.get("demand") else ""
        cells = picked(sheet.columns[column], rows, missing)
        origin = sheet.origins.get(sheet.headers[column]) or Origin(sheet, column)
        origin = origin._replace(row_numbers=sheet.row_numbers[rows])
        joined = joined.with_column(sheet.headers[column], cells, origin)
        headers[column] = joined.headers[-1]
    if lacking := [as_text(link.keys[row]) for row in np.flatnonzero(rows < 0).tolist()]:
        outcome = "Their demand is 0." if "demand" in join.fields else "Their cells stay blank."
        notices.append(
            f"{related.source} has no row for the {link.table.role} {quoted(lacking)}. {outcome}"
        )
    chosen = {name: headers[column] for name, column in join.chosen.items()}
    return changed_draft(link.table.draft, joined, role=link.table.role, columns=chosen)
