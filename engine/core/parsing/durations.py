"""Lengths of time as planners write them, such as "90", "1.5 h", "1h30" or "1:30", in minutes."""

import math
import re

from depotwise.engine.core.parsing.numbers import read_number
from depotwise.engine.core.parsing.unit_words import by_word
from depotwise.maps.names import fold

MINUTES_IN = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0, "days": 1440.0}
UNITS = by_word(
    {
        "seconds": "s sec secs second seconds sek sekunde sekunden seconde secondes seg segundo"
        " segundos secondi",
        "minutes": "min mins mn minute minutes minuten minuto minutos minuti",
        "hours": "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur uren",
        "days": "d day days tag tage tagen jour jours dia dias giorni dagen",
    }
)
# A longer text is no length of time, and searching it would be slow.
LONGEST_TEXT = 200
_CLOCK = re.compile(r"(\d+)\s*[:h]\s*([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_AMOUNT_AND_UNIT = re.compile(r"\s*(\d[\d.,]*|[.,]\d+)\s*([^\W\d]+)\.?")


def unit_in(header: str) -> str:
    """The one unit of time that a header names; "" for none, or for several."""
    named = {UNITS[word] for word in re.findall(r"[a-z]+", fold(header)) if word in UNITS}
    return named.pop() if len(named) == 1 else ""


def has_unit(value: object) -> bool:
    """Whether a value is more than a bare number, and so must say its own unit."""
    return isinstance(value, str) and bool(re.search(r":|[^\W\deE]", value))


def read_minutes(value: object, mark: str = ".", unit: str = "minutes") -> float:
    """The minutes, or NaN if it is no length of time. A bare number is in `unit`."""
    if not has_unit(value):
        return read_number(value, mark) * MINUTES_IN[unit]
    text = str(value).strip().casefold()
    if len(text) > LONGEST_TEXT:
        return math.nan
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return hours * MINUTES_IN["hours"] + minutes + seconds * MINUTES_IN["seconds"]
    parts = [(amount, UNITS.get(fold(word))) for amount, word in _AMOUNT_AND_UNIT.findall(text)]
    if _AMOUNT_AND_UNIT.sub("", text).strip() or not parts:
        return math.nan
    return sum(
        read_number(amount, mark) * MINUTES_IN.get(own or "", math.nan) for amount, own in parts
    )
