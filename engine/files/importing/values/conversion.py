"""Turns a sheet's mapped columns into a table, noting every bad cell and open question."""

from dataclasses import replace
from typing import Any

import numpy as np

from depotwise.engine.core.arrays import gather
from depotwise.engine.core.parsing.vocabulary import meaning, standard_word
from depotwise.engine.core.words import listing, suggestion
from depotwise.engine.files.importing.cells import as_text
from depotwise.engine.files.importing.choices import Choices, Doubt
from depotwise.engine.files.importing.columns.recognition import POSITION, Mapped, fields_of
from depotwise.engine.files.importing.places import positions
from depotwise.engine.files.importing.places.hemispheres import SIDE_FIELDS
from depotwise.engine.files.importing.plant_products import names_products
from depotwise.engine.files.importing.reading import DecimalMarks, Reading
from depotwise.engine.files.importing.values.amounts import read_amounts
from depotwise.engine.files.importing.values.no_route import ban_blank_lanes
from depotwise.engine.files.importing.values.times import read_times
from depotwise.engine.files.importing.words.header_rules import header_score
from depotwise.engine.scenario.additions import (
    ADDED_TABLES,
    LANE_TIME,
    added_fields,
    is_added_column,
    is_dormant,
    is_used,
    original_fields,
    own_name,
    waits_for_groups,
)
from depotwise.engine.scenario.declarations import FACILITIES, PLACE, SUPPLY_CHAIN, TABLES
from depotwise.engine.scenario.fields import Field, key
from depotwise.engine.scenario.table import AsTyped, Table
from depotwise.maps.arrays import Array


def convert(reading: Reading, mapped: Mapped, choices: Choices, study: str | None) -> None:
    """Fills in the reading's table. `study` is the one that is named."""
    if mapped.corner:
        reading.sheet = replace(reading.sheet, titles=(mapped.corner, *reading.sheet.titles))
    sheet = reading.sheet
    role = reading.role
    assert role is not None
    reading.mapping = mapped.columns
    reading.doubts = reading.doubts + mapped.doubts
    declared = {each.name: each for each in fields_of(role)}
    # A column that may be the planner's own has no say in how the others are read.
    marks = DecimalMarks.of_numbers(reading, choices, without=reading.on_trial)
    trial_marks = DecimalMarks.of_numbers(reading, choices) if reading.on_trial else marks
    values: dict[str, Array] = {}
    for name, column in list(mapped.columns.items()):  # Coordinates may map their hemispheres.
        if declared[name] in SIDE_FIELDS.values():
            continue
        if declared[name] is POSITION:
            values |= positions.read_pairs(reading, column, choices)
        elif name in ("lat", "lon"):
            values[name] = positions.read_degrees(reading, declared[name], column, choices)
        else:
            own_marks = trial_marks if name in reading.on_trial else marks
            values[name] = read_column(reading, declared[name], column, own_marks, choices)
    if role == "lanes":
        ban_blank_lanes(reading, values)
    if "status" in values:
        _note_existing(reading, values)
    if TABLES[role].has_places:
        positions.question_positions(reading, values, choices)
        positions.place_towns(reading, values, choices)
    if TABLES[role].has_unique_ids:
        _settle_ids(reading, values, choices)
    for each in TABLES[role].fields:
        if each.required and each.name not in values:
            answers = {header: {"columns": {each.name: header}} for header in sheet.headers[:50]}
            question = f"{role}: no column of {sheet.grid.source} is recognised as '{each.name}'."
            reading.doubts.append(
                Doubt(question, answers, f"Name it with --column {role}.{each.name}=HEADER.")
            )
    _assemble(reading, values, study)


def read_column(
    reading: Reading, declared: Field, column: int, marks: DecimalMarks, choices: Choices
) -> Array:
    """The cells of any column but a position. Its faults and questions go into the reading."""
    if declared.unit == "minutes":
        return read_times(reading, declared, column, marks, choices)
    if declared.kind == "number":
        return read_amounts(reading, declared, column, marks, choices)
    if declared.kind == "text":
        return reading.sheet.columns[column].each(as_text)
    return _words(reading, declared, column)


def _words(reading: Reading, declared: Field, column: int) -> Array:
    cells = reading.sheet.columns[column]
    causes = {}

    def parse(code: int) -> Any:
        word = standard_word(as_text(cells.values[code]), declared.choices)
        if word == "existing" and declared.name == "status" and reading.role in FACILITIES:
            return word
        try:
            value = declared.parse(word if word != "existing" else cells.values[code])
        except ValueError as fault:
            causes[code] = str(fault)
            value = None
        return value if value is not None else np.nan if declared.is_numeric else ""

    values = gather(map(parse, range(len(cells.values))), float if declared.is_numeric else object)
    reading.report(column, np.isin(np.arange(len(values)), list(causes)), causes.__getitem__)
    return values[cells.codes]


def _note_existing(reading: Reading, values: dict[str, Array]) -> None:
    """A status of "existing" belongs in the column of that name, and forces nothing."""
    is_existing = values["status"] == "existing"
    if is_existing.any():
        values["status"] = np.where(is_existing, "candidate", values["status"])
        values["existing"] = np.where(is_existing, 1.0, values.get("existing", 0.0))
        reading.notices.append(
            f"{reading.role}: those whose status is 'existing' are part of today's network, and "
            "free to close. To keep one open, set its status to open."
        )


def _settle_ids(reading: Reading, values: dict[str, Array], choices: Choices) -> None:
    """A column headed "id" is trusted, faults and all.

    A guessed one must be unique and complete.
    """

    def can_serve(cells: Array) -> bool:
        return len(set(cells) - {""}) == len(cells)

    role = reading.role
    why = "there is no id column"
    if "id" in values:
        header = reading.sheet.headers[reading.mapping["id"]]
        if key(header) == "id" or "id" in choices.columns or can_serve(values["id"]):
            return
        why = f"'{header}' has repeats or blanks"
        del reading.mapping["id"], values["id"]
    source = next(
        (name for name in ("name", "place") if name in values and can_serve(values[name])), None
    )
    reading.numbered = source is None
    values["id"] = (
        values[source]
        if source
        else np.array([str(n + 1) for n in range(len(reading.sheet))], object)
    )
    reading.notices.append(
        f"{role}: {why}, so {f'the {source}s' if source else 'row numbers'} serve as ids."
    )


def _assemble(reading: Reading, values: dict[str, Array], study: str | None) -> None:
    """Columns keep the file's order. Those that mean nothing to us are kept as text."""
    sheet = reading.sheet
    role = str(reading.role)
    names = {column: name for name, column in reversed(reading.mapping.items())}
    columns: dict[str, Array] = (
        {} if "id" in reading.mapping or "id" not in values else {"id": values["id"]}
    )
    as_typed = _not_in_use(reading, study)
    for column, (header, cells) in enumerate(zip(sheet.headers, sheet.columns, strict=True)):
        if column not in names:
            name = _own_name(role, header, values)
            columns[name] = cells.each(as_text)
            if name != header and is_added_column(role, header):
                as_typed[name] = AsTyped(header)
        elif names[column] in values:
            columns[names[column]] = values[names[column]]
    if "place" in values and "place" in reading.mapping:
        as_typed["place"] = AsTyped(sheet.headers[reading.mapping["place"]])
    for each in (columns := columns | values).values():
        each.flags.writeable = False  # The table then need not copy it.
    reading.table = Table(role, columns, sheet.row_numbers, as_typed=as_typed)
    _describe_columns(reading, values, study)


def _not_in_use(reading: Reading, study: str | None) -> dict[str, AsTyped]:
    """The added columns that no named study uses, as they were typed."""
    sheet = reading.sheet
    role = str(reading.role)
    as_typed = {}
    for declared in TABLES[role].fields:
        is_added = role in ADDED_TABLES or declared.name in reading.on_trial
        is_idle = (role, declared.name) == LANE_TIME or not is_used(role, declared, study)
        is_idle |= waits_for_groups(declared.name, study)
        if is_added and declared.name in reading.mapping and is_idle:
            column = reading.mapping[declared.name]
            cells = None if declared.kind == "text" else sheet.columns[column].each(as_text)
            as_typed[declared.name] = AsTyped(sheet.headers[column], cells)
    return as_typed


def _describe_columns(reading: Reading, values: dict[str, Array], study: str | None) -> None:
    """Notices of the columns that are read under another name, and of those that are not used."""
    sheet = reading.sheet
    role = str(reading.role)
    dormant = [each.name for each in added_fields(role) if is_dormant(role, each, study)]
    used = {name: column for name, column in reading.mapping.items() if name not in dormant}
    renamed = [
        f"'{sheet.headers[column]}' as {name}"
        for name, column in used.items()
        if key(sheet.headers[column]) != key(name)
    ]
    if renamed and not reading.is_matrix:
        reading.notices.append(f"{role}: read {listing(renamed, most=20)}.")
    if "fixed_cost" in used:
        header = sheet.headers[used["fixed_cost"]]
        if "opening" in meaning(header).concepts:
            reading.notices.append(
                f"{role}: '{header}' counts in full against one period's other costs. "
                "If it is paid only once, spread it over the site's life."
            )
    taken = {*used.values(), *positions.placing_columns(reading)}
    if role == "manufacturers" and study in (None, *SUPPLY_CHAIN):  # The merge tells of these.
        taken |= {column for column, header in enumerate(sheet.headers) if names_products(header)}
    if kept := [header for column, header in enumerate(sheet.headers) if column not in taken]:
        absent = [
            each.name
            for each in TABLES[role].fields
            if each.name not in values and key(each.name) != key(kept[0])
            if not is_added_column(role, each.name) or is_used(role, each, study)
            if (role, each.name) != LANE_TIME
        ]
        hint = "" if "other" in meaning(kept[0]).concepts else suggestion(kept[0], absent)
        reading.notices.append(f"{role}: kept but not used: {listing(kept)}.{hint}")


def _own_name(role: str, header: str, values: dict[str, Array]) -> str:
    """A column that was turned down must not be taken up when the table is exported and
    read again.
    """
    fields = original_fields(role)
    missing = [
        each
        for each in fields
        if each.name not in values and each.kind == "number" and each not in PLACE
    ]
    is_taken = key(header) in {key(each.name) for each in fields} or is_added_column(role, header)
    if is_taken or any(header_score(role, each, header) for each in missing):
        return own_name(header)
    return header
