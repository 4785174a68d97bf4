"""A header as the planner names it for a field, with any arithmetic after it.

Cost                    the column as it is understood
Cost * 1000             its numbers times 1000, in place of its header's scale and unit
Distance * mi           its numbers in that unit
Total cost / Volume     its numbers divided by another column's
"""

import math
import re
from typing import NamedTuple

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.parsing.unit_words import LENGTHS
from depotwise.engine.core.words import listing
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.engine.scenario.fields import PLAIN_NUMBER, key


class ColumnChoice(NamedTuple):
    column: int
    factor: float | None = None
    length: str = ""
    divisor: int | None = None


def column_flag(role: str, name: str, choice: str) -> str:
    """The option that makes this choice, quoted so that a shell leaves a "$" alone."""
    argument = f"{role}.{name}={choice}"
    if re.search(r'[$`"!]', argument):
        return "--column '" + argument.replace("'", "'\\''") + "'"
    return f'--column "{argument}"'


def times(header: str, factor: float) -> str:
    """The choice that multiplies a column."""
    return f"{header} * {factor:.12g}"


def _find(sheet: Sheet, header: str) -> int | None:
    """By its header, loosely if need be, or by its number."""
    if header in sheet.headers:
        return sheet.headers.index(header)
    loose = [key(each) for each in sheet.headers]
    for wanted in (key(header), key(f"column {header}")):
        if wanted in loose:
            return loose.index(wanted)
    if header.isdecimal() and 1 <= int(header) <= len(loose):
        return int(header) - 1
    return None


def split_factor(choice: str) -> tuple[str, float | None, str]:
    """The header, and the number or the unit of length that follows a "*"."""
    header, star, tail = (part.strip() for part in choice.rpartition("*"))
    if star and PLAIN_NUMBER.fullmatch(tail) and 0 < float(tail) < math.inf:
        return header, float(tail), ""
    if star and tail in LENGTHS:
        return header, None, LENGTHS[tail]
    return choice, None, ""


def read_choice(sheet: Sheet, choice: str) -> ColumnChoice:
    """What the choice refers to. An InputError lists the headers if it names none of them."""
    if choice in sheet.headers:
        return ColumnChoice(sheet.headers.index(choice))
    header, factor, length = split_factor(choice)
    if (column := _find(sheet, header)) is not None:
        return ColumnChoice(column, factor, length)
    for slash in re.finditer("/", header):
        column = _find(sheet, header[: slash.start()].strip())
        divisor = _find(sheet, header[slash.end() :].strip())
        if column is not None and divisor is not None:
            return ColumnChoice(column, factor, length, divisor)
    headers = listing(sheet.headers, most=30)
    raise InputError(f"{sheet.grid.source} has no column '{choice}'. It has {headers}.")
