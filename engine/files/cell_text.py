"""Cells as they are typed, copied and pasted."""

import csv
import html
import io
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from depotwise.engine.core.errors import Finding, InputError, raise_errors
from depotwise.engine.core.parsing.numbers import mark_evidence, read_numbers, units_in
from depotwise.engine.core.words import exact, listing, suggestion
from depotwise.engine.files.importing.places.angles import read_angles
from depotwise.engine.files.writers.csv_folder import guarded, guarded_start, quoted, unguarded
from depotwise.engine.scenario.checks import MOST_OF_A_KIND
from depotwise.engine.scenario.edits import add_rows, set_cells
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table, factorise
from depotwise.engine.scenario.typed_numbers import typed_kind, unit_fault
from depotwise.maps import geocoding, town_search
from depotwise.maps.arrays import Array, Floats, Ints, Texts
from depotwise.maps.zones import read_outline

Entries = Mapping[str, Sequence[str | None]]  # by column; None leaves a cell as it is
Faults = dict[int, str]  # by place among the texts
# A spreadsheet may be set to split pasted text at semicolons and commas as well as at tabs.
NEEDS_QUOTES = re.compile(r'[\t\r\n";]|, *[=+\-@]')


def enter(scenario: Scenario, role: str, rows: Ints, texts: Entries, mark: str = ".") -> Scenario:
    """Put text in cells: in each column one for all rows, or one for each. Rows past the end are
    added.

    `mark` is the decimal mark for a column that does not show its own. If any cell is bad, all that
    are bad are named in an InputError, and nothing changes.
    """
    length = len(scenario.table(role))
    if (more := int(rows.max(initial=-1)) + 1 - length) > 0:
        scenario = add_rows(scenario, role, more, {})
    table = scenario.table(role)
    cells = {}
    findings = list[Finding]()
    for name, column in texts.items():
        distinct, codes = factorise(text.strip() if text else "" for text in column)
        codes = np.broadcast_to(codes, len(rows))
        is_given = np.array([text is not None for text in column])
        values, faults = _read(scenario, table, table.field(name), distinct, mark)
        cells[name] = (
            values[codes]
            if is_given.all()
            else np.where(is_given, values[codes], _now(scenario, table, name)[rows])
        )
        faulty = np.isin(codes, list(faults)) & is_given
        if name == "id":  # A new row keeps the id that it was given.
            unnamed = (cells[name] == "") & (rows >= length)
            cells[name][unnamed] = table.ids[rows[unnamed]]
            faulty = faulty & ~unnamed
        for place in np.flatnonzero(faulty)[:MOST_OF_A_KIND]:
            findings.append(table.finding(rows[place], name, f"{faults[codes[place]]}"))
    raise_errors(findings)
    after = set_cells(scenario, role, rows, cells)
    if "place" in cells and table.kind.has_places and not cells.keys() & {"lat", "lon", "x", "y"}:
        after = _located(
            after,
            role,
            rows[(cells["place"] != "") & (cells["place"] != table.column("place")[rows])],
        )
    return after


def _now(scenario: Scenario, table: Table, name: str) -> Array:
    is_implied = name not in table.columns and table.kind.needs_value(table.field(name))
    return scenario.values(table.role, name) if is_implied else table.column(name)


def _read(
    scenario: Scenario, table: Table, field: Field, texts: Texts, mark: str
) -> tuple[Array, Faults]:
    faults: Faults = {}
    if field.kind == "number":
        values: Array = _numbers(field, texts, mark, faults)
        if field.unit == "{distance}" and units_in(texts, "length"):
            causes = (unit_fault(field, text, scenario.setting("distance_unit")) for text in texts)
            faults |= {place: f"{cause}." for place, cause in enumerate(causes) if cause}
    elif field.refers_to and not _takes_new_ids(scenario, field):
        values = _ids([scenario.table(role) for role in field.refers_to], texts, faults)
    elif field.kind == "text" and (table.role, field.name) != ("zones", "geometry"):
        values = texts
    else:
        values = (
            np.full(len(texts), np.nan) if field.is_numeric else np.full(len(texts), "", object)
        )
        for place in np.flatnonzero(texts != "").tolist():
            try:
                if field.kind == "text":
                    read_outline(texts[place])
                if (value := field.parse(texts[place])) is not None:
                    values[place] = value
            except ValueError as fault:
                faults[place] = f"{fault}."
    if table.kind.needs_value(field):
        hint = " Write 0 if there is none." if field.is_numeric else ""
        faults |= dict.fromkeys(np.flatnonzero(texts == "").tolist(), f"it cannot be blank.{hint}")
    return values, faults


def _takes_new_ids(scenario: Scenario, field: Field) -> bool:
    """Products and periods need no table of their own, since the orders can name them."""
    role = field.refers_to[0]
    return role in ("products", "periods") and not len(scenario.table(role))


def _numbers(field: Field, texts: Texts, mark: str, faults: Faults) -> Floats:
    if field.name in ("lat", "lon"):
        values = read_angles(texts, field.name)
    else:
        values = read_numbers(texts, mark_evidence(texts)[0] or mark, typed_kind(field))
    for place in np.flatnonzero(
        (np.isnan(values) & (texts != "")) | field.out_of_range(values)
    ).tolist():
        cause = (
            f"'{texts[place]}' is not a number"
            if np.isnan(values[place])
            else field.range_fault(values[place])
        )
        faults[place] = f"{cause}."
    return values


def _ids(targets: Sequence[Table], texts: Texts, faults: Faults) -> Texts:
    """A name that only one site has will do for its id."""
    values = texts.copy()
    unknown = np.flatnonzero(
        np.all([target.rows_of(texts) < 0 for target in targets], axis=0) & (texts != "")
    )
    if len(unknown):
        ids = [each for target in targets for each in target.ids]
        named = dict[str, str | None]()
        for name, identifier in zip(
            (name for target in targets for name in target.column("name")), ids, strict=True
        ):
            named[name] = None if name in named else identifier
        roles = listing([target.role for target in targets], "or")
        for place in unknown.tolist():
            values[place] = named.get(texts[place]) or ""
            if texts[place] in named and not values[place]:
                faults[place] = f"several are named '{texts[place]}'. Give the id."
            elif not values[place]:
                near = suggestion(texts[place], ids) if len(faults) < 20 else ""
                faults[place] = f"'{texts[place]}' is not an id in {roles}.{near}"
    return values


def _located(scenario: Scenario, role: str, rows: Ints) -> Scenario:
    """A place that is typed moves its row there."""
    if scenario.ground == "plane" or not len(rows):
        return scenario
    table = scenario.table(role)
    findings = list[Finding]()
    places = table.column("place")[rows]
    home = geocoding.country_at(scenario.positions(role)) if scenario.is_geographic else None
    matches = {place: geocoding.find(place, home) for place in set(places)}
    chosen = {place: geocoding.clear_choice(found, None) for place, found in matches.items()}
    for row, place in zip(rows, places, strict=True):
        if chosen[place] is None and len(findings) < 20:
            offered = "; ".join(
                match.label for match in matches[place][:5] or town_search.similar(place)
            )
            cause = "could be several places" if matches[place] else "was not found"
            findings.append(
                table.finding(
                    row, "place", f"'{place}' {cause}." + (f" Try: {offered}." if offered else "")
                )
            )
    raise_errors(findings)
    cells = {axis: [getattr(chosen[place], axis) for place in places] for axis in ("lat", "lon")}
    return set_cells(scenario, role, rows, cells)


def pasted_rows(text: str) -> list[list[str]]:
    """Tab-separated text as a spreadsheet copies it, made into a rectangle."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    try:
        rows = list(csv.reader(io.StringIO(text), delimiter="\t", strict=True))
    except csv.Error:  # A quotation mark that opens a cell and is never closed is part of its text.
        rows = [line.split("\t") for line in text.removesuffix("\n").split("\n")]
    if not rows:
        raise InputError("There is no text to paste.")
    width = max(1, *map(len, rows))
    return [[*map(unguarded, row), *[""] * (width - len(row))] for row in rows]


def _copied(value: Any, mark: str, guard: Callable[[str], str]) -> str:
    if isinstance(value, str):
        return guard(value)
    if value is None or value != value:
        return ""
    return "unlimited" if value == np.inf else exact(value).replace(".", mark)


def copied_text(rows: Iterable[Sequence[Any]], mark: str) -> str:
    """The inverse of `pasted_rows`.

    Numbers keep every digit, and text that looks like a formula stays text.
    """

    def cell(value: Any) -> str:
        text = _copied(value, mark, guarded)
        return quoted(text) if NEEDS_QUOTES.search(text) else text

    return "".join("\t".join(map(cell, row)) + "\n" for row in rows)


def copied_html(rows: Iterable[Sequence[Any]], mark: str) -> str:
    """The same, with text marked as such, so that a spreadsheet keeps the zero of an id
    like 01569.
    """

    def cell(value: Any) -> str:
        style = ' style="mso-number-format:\'\\@\'" sdnum="1033;0;@"' * isinstance(value, str)
        return f"<td{style}>{html.escape(_copied(value, mark, guarded_start))}</td>"

    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    return f'<html><head><meta charset="utf-8"></head><body><table>{body}</table></body></html>'
