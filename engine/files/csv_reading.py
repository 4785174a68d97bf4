"""Reads tables from CSV files whose headers are the declared names."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from depotwise.engine.errors import Finding, InputError
from depotwise.engine.files.csv_writing import unguarded
from depotwise.engine.files.text import decode, read_bytes
from depotwise.engine.limits import require_rows
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.fields import key
from depotwise.engine.scenario.scenario import parse_setting
from depotwise.engine.scenario.table import Table
from depotwise.engine.words import listing, suggestion


def _rows(path: Path, role: str, notices: list[str]) -> dict[int, list[str]]:
    """The rows that hold anything, by their number in the file."""
    text = decode(read_bytes(path), path.name, notices)
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    try:
        rows = {n: [cell.strip() for cell in row] for n, row in enumerate(reader, 1) if "".join(row).strip()}
    except csv.Error as error:
        raise InputError(f"{role}, row {reader.line_num}: {error}. Check its quotation marks.") from error
    require_rows(role, len(rows) - 1)
    if not rows:
        raise InputError(f"{role}: {path.name} is empty. It needs a row of headers.")
    return rows


def read_table(path: Path, role: str, headers: Mapping[str, str], notices: list[str]) -> Table:
    """`headers` names the file's header for any column that is not under its declared name."""
    rows = _rows(path, role, notices)
    header = rows.pop(next(iter(rows)))
    names = {key(name): field.name for field in TABLES[role].fields for name in (field.name, *field.aliases)}
    names = {word: name for word, name in names.items() if name not in headers}
    for name, wanted in headers.items():
        if key(wanted) not in map(key, header):
            raise InputError(f"{role}: {path.name} has no column '{wanted}'. It has {listing(header, most=30)}.")
        names[key(wanted)] = name

    faults = [
        Finding("error", f"{role}, row {number}: it has more cells than there are headers.", role)
        for number, row in rows.items()
        if any(row[len(header) :])
    ]
    columns: dict[str, Any] = {}
    for place, title in enumerate(header):
        cells = [unguarded(row[place]) if place < len(row) else "" for row in rows.values()]
        if not title and not any(cells):
            continue
        name = names.get(key(title)) or (f"{title} (unused)" if title in headers else title) or f"column {place + 1}"
        if name in columns:
            raise InputError(f"{role}: two columns of {path.name} mean '{name}'. Rename or remove one.")
        field = TABLES[role].field(name)
        if field is None or field.kind == "text":
            columns[name] = cells
            continue
        columns[name] = values = []
        for number, cell in zip(rows, cells, strict=True):
            try:
                value = field.parse(cell)
            except ValueError as fault:
                value = None
                faults.append(Finding("error", f"{role}, row {number}, {name}: {fault}.", role))
            values.append((np.nan if field.is_numeric else "") if value is None else value)
    if faults:
        raise InputError(faults)
    if unknown := [name for name in columns if not TABLES[role].field(name)]:
        hint = suggestion(unknown[0], set(names.values()) - set(columns))
        notices.append(f"{role}: kept but not used: {listing(unknown)}.{hint}")
    return Table(role, columns, np.array(list(rows), int))


def read_settings(path: Path, notices: list[str]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    faults = []
    for number, (name, value, *_) in ((n, [*row, ""]) for n, row in _rows(path, "settings", notices).items()):
        try:
            if key(name) != "setting":
                name, value = parse_setting(name, unguarded(value))
                if settings.setdefault(name, value) != value:
                    raise ValueError(f"{name} is set twice, to different values.")
        except ValueError as fault:
            faults.append(Finding("error", f"settings, row {number}: {fault}"))
    if faults:
        raise InputError(faults)
    return settings
