"""Latitudes and longitudes as people write them."""

import math
import re
from typing import Any

from depotwise.engine.files.importing.numbers import ODD_SIGNS, read_plainly
from depotwise.engine.scenario.table import gather
from depotwise.maps.arrays import Floats, Texts

_ANGLE = re.compile(
    r"(?P<lead>[NSEWO])? ?(?P<sign>[-+]?)(?P<degrees>\d+(?:[.,]\d+)?) ?(?:[°º˚:] ?| |(?=[NSEWO]?$))"
    r"(?:(?P<minutes>\d+(?:[.,]\d+)?) ?(?:['′:] ?| |(?=[NSEWO]?$)))?(?:(?P<seconds>\d+(?:[.,]\d+)?) ?(?:\"|''|″|”)? ?)?"
    r"(?P<side>[NSEWO])?",
    re.IGNORECASE | re.ASCII,
)


def read_angle(value: Any, axis: str) -> float:
    """Degrees, decimal or with minutes and seconds. No angle has thousands, so either mark will do."""
    if not isinstance(value, str):
        return float(value)
    text = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", value.translate(ODD_SIGNS))  # Accountants' minus signs.
    if not (match := _ANGLE.fullmatch(text)):
        plain = re.fullmatch(r"[-+]?\d*[.,]?\d+(e[-+]?\d+)?|[-+]?\d+[.,]", text, re.IGNORECASE | re.ASCII)
        return float(text.replace(",", ".")) if plain else math.nan
    degrees, minutes, seconds = (
        float((match[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    side = (match["lead"] or match["side"] or "").upper()
    # O is east in German and west in French, Spanish and Portuguese, so it is not taken.
    if minutes >= 60 or seconds >= 60 or side not in ("", *("NS" if axis == "lat" else "EW")):
        return math.nan
    size = degrees + minutes / 60 + seconds / 3600
    return -size if match["sign"] == "-" or side in ("S", "W") else size


def read_angles(values: Texts, axis: str) -> Floats:
    for mark in ".,":
        if (plain := read_plainly(values, mark)) is not None:
            return plain
    return gather((read_angle(value, axis) for value in values), float)


def read_position(value: Any, lon_first: bool = False) -> tuple[float, float]:
    """(lat, lon) from one cell, such as "(48.86, 2.35)", "POINT (2.35 48.86)" or "48°51'N 2°21'E"."""
    text = str(value)[:200]
    if point := re.fullmatch(r"(?:SRID=4326;)?POINT ?Z? ?\( ?(\S+) (\S+?)(?: \S+)? ?\)", text, re.IGNORECASE):
        return read_angle(point[2], "lat"), read_angle(point[1], "lon")
    text = text.strip("()[] ")
    for separator in (r"\s*[;/|]\s*", r",\s+", r"(?<=[NSEW])\s*,?\s*(?=\d)", r"\s+(?=[NSEW])", r"\s+", ","):
        if len(pair := re.split(separator, text)) == 2:
            for lat, lon in (pair[::-1], pair) if lon_first else (pair, pair[::-1]):  # N, S, E or W may overrule.
                position = read_angle(lat, "lat"), read_angle(lon, "lon")
                if not any(map(math.isnan, position)):
                    return position
    return math.nan, math.nan
