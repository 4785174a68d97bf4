"""Dates as people and their systems write them: 2026-04-03, 03/04/2026, 3 Apr 26, 20260403."""

import datetime
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from depotwise.maps.arrays import Texts
from depotwise.maps.names import fold

# Which comes first in a date such as 03/04/2026.
DAY_FIRST = "dmy"
MONTH_FIRST = "mdy"
YEAR_FIRST = "ymd"  # only where the year has two digits, as in 26/04/03
ORDERS = (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)

# Spreadsheets count days from here. The range is that of the years 1982 to 2063.
SERIAL_ORIGIN = datetime.date(1899, 12, 30)
SERIALS = range(30_000, 60_000)
YEARS = range(1950, 2100)
MONTHS_IN_QUARTER = 3
# A month may be cut to any length from this one on.
SHORTEST_MONTH = 3
# Cells that one search goes through. More would hold the GIL for too long.
AT_ONCE = 20_000

_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_TIME = re.compile(r"(?<![T, ])[T, ]+\d{1,2}:\d\d.*")
_ISO = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)")
_PARTS = re.compile(r"\d+|[^\W\d]+")
_QUARTER_MARKS = ("q", "t", "qtr")
_FILLERS = re.compile(
    r"st|nd|rd|th|er|de|of|m|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
)


@lru_cache(maxsize=1024)
def month_named(word: str) -> int | None:
    """The number of the month that a word, or the start of one, names."""
    word = fold(word)
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 and len(word) >= SHORTEST_MONTH else None


def without_time(value: Any) -> Any:
    """A cell less its time of day. Far fewer of these are distinct."""
    if not isinstance(value, str):
        return value // 1
    return _TIME.sub("", value) if ":" in value else value


def without_times(values: Texts) -> Iterator[Any]:
    """`without_time` for a whole column."""
    for first in range(0, len(values), AT_ONCE):
        piece = values[first : first + AT_ONCE].tolist()
        is_text = set(map(type, piece)) == {str}
        texts = _TIME.sub("", "\n".join(piece)).split("\n") if is_text else []
        yield from texts if len(texts) == len(piece) else map(without_time, piece)


def read_date(value: Any, order: str = DAY_FIRST) -> datetime.date | None:
    """The day in a cell, or the first day of a month, a quarter or a year. None if it has none."""
    value = without_time(value)
    text = value if isinstance(value, str) else f"{value:.0f}"
    try:
        if iso := _ISO.fullmatch(text):
            return _date(int(iso[1]), int(iso[2]), int(iso[3]))
        if text.isdecimal():
            return _from_digits(int(text))
        return _from_parts(_PARTS.findall(fold(text)), order)
    except (ValueError, OverflowError):
        return None


def _date(year: int, month: int, day: int = 1) -> datetime.date:
    if year not in YEARS:
        raise ValueError(year)
    return datetime.date(year, month, day)


def _year(digits: str) -> int:
    return int(digits) + 2000 if len(digits) == len("26") else int(digits)


def _from_digits(number: int) -> datetime.date:
    """A spreadsheet's count of days, a year, or a year and its month, as in 202604."""
    if number in SERIALS:
        return SERIAL_ORIGIN + datetime.timedelta(number)
    if number in YEARS:
        return _date(number, 1)
    return _date(*divmod(number, 100))


def _from_parts(parts: list[str], order: str) -> datetime.date | None:
    numbers = [part for part in parts if part.isdecimal()]
    words = [part for part in parts if not part.isdecimal() and not _FILLERS.fullmatch(part)]
    if not numbers or len(words) > 1:
        return None
    is_year_first = len(numbers[0]) == len("2026") or order == YEAR_FIRST
    if is_year_first:
        year, *rest = numbers
    else:
        *rest, year = numbers
    smaller = [int(digits) for digits in rest]
    if words and words[0] in _QUARTER_MARKS and len(smaller) == 1:
        return _date(_year(year), MONTHS_IN_QUARTER * (smaller[0] - 1) + 1)
    if words:
        month = month_named(words[0])
        return _date(_year(year), month, *smaller) if month and len(smaller) <= 1 else None
    if len(smaller) == 1 and len(year) == len("2026"):
        return _date(_year(year), smaller[0])
    if len(smaller) != len(("day", "month")):
        return None
    if order == DAY_FIRST and not is_year_first:
        smaller.reverse()
    return _date(_year(year), *smaller)


def possible_orders(values: Iterable[Any], stated: str | None = None) -> list[str]:
    """The orders of day and month that a column's dates allow. One, unless they leave it open.

    An order is out if another reads more of the dates, even if it is the `stated` one. With points,
    the day comes first.
    """
    texts = [value for value in values if isinstance(value, str) and value]
    readings = {order: [read_date(text, order) for text in texts] for order in ORDERS}
    unread = {order: dates.count(None) for order, dates in readings.items()}
    best = [order for order in ORDERS if unread[order] == min(unread.values())]
    if stated in best:
        return [stated]
    is_open = best[:2] == [DAY_FIRST, MONTH_FIRST] and readings[DAY_FIRST] != readings[MONTH_FIRST]
    has_points = any(re.match(r"\d+\. ?\d+\.", text) for text in texts)
    return best[:2] if is_open and not has_points else best[:1]
