"""Latitudes and longitudes as people write them."""

import math
import re
from typing import Any, NamedTuple

from depotwise.engine.core.arrays import gather
from depotwise.engine.core.parsing.numbers import ODD_SIGNS, read_plainly
from depotwise.engine.files.importing.words.compass import NEGATIVE_SIDES, SIDES, side_of
from depotwise.maps.arrays import Floats, Texts

_PART = r"[0-9]+(?:[.,][0-9]+)?"
_WORD = r"(?![º˚])[^\W\d_]"
_SIDE = rf"{_WORD}(?:{_WORD}|[. ]){{0,20}}"
_WITH_SIDE = re.compile(rf"(?P<before>{_SIDE})?(?P<angle>.*?) ?\(?(?P<after>{_SIDE})?\)?")
_DEGREE_WORD = re.compile(
    r"(?<=[0-9]) ?(?:degrees?|deg|grad|grados|graus|degrés)\b\.?", re.IGNORECASE
)
_SEXAGESIMAL = re.compile(
    rf"(?P<sign>[-+]?)(?P<degrees>{_PART}) ?(?:[°º˚:] ?| |$)"
    rf"(?:(?P<minutes>{_PART}) ?(?:['′:] ?| |$))?"
    rf"(?:(?P<seconds>{_PART}) ?(?:\"|''|″|”)? ?)?"
)
_DECIMAL = re.compile(r"[-+]?[0-9]*[.,]?[0-9]+(e[-+]?[0-9]+)?|[-+]?[0-9]+[.,]", re.IGNORECASE)
# What may stand between two coordinates in one cell, the surest first.
_SEPARATORS = (
    r"\s*[;/|]\s*",
    r",\s+",
    r"(?<=[^\W\d_º])\s*,?\s*(?=\d)",
    r"\s+(?=[NSEWO])",
    r"\s+",
    ",",
)


class Angle(NamedTuple):
    """A coordinate as it is written: degrees with their sign, and N, S, E, W, O or nothing."""

    degrees: float
    side: str = ""

    def signed(self, axis: str, letter_o: str | None = None) -> float:
        """North and east are positive. It is NaN if the side does not suit the axis or the sign."""
        side = letter_o if self.side == "O" else self.side
        if side == "":
            return self.degrees
        if side not in SIDES[axis]:
            return math.nan
        if side in NEGATIVE_SIDES:
            return 0.0 - abs(self.degrees)
        return self.degrees if self.degrees >= 0 else math.nan


NO_ANGLE = Angle(math.nan)


def parse_angle(value: Any) -> Angle:
    """Decimal, or with minutes and seconds. No angle has thousands, so either mark will do."""
    if not isinstance(value, str):
        return Angle(float(value))
    text = value[:200].translate(ODD_SIGNS)
    text = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text)  # Accountants' minus signs.
    if _DECIMAL.fullmatch(text):
        return Angle(float(text.replace(",", ".")))
    parts = _WITH_SIDE.fullmatch(_DEGREE_WORD.sub("°", text))
    if parts is None or not (match := _SEXAGESIMAL.fullmatch(parts["angle"])):
        return NO_ANGLE
    sides = {side_of(word) for word in (parts["before"], parts["after"]) if word}
    degrees, minutes, seconds = (
        float((match[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    if minutes >= 60 or seconds >= 60 or None in sides or len(sides) > 1:
        return NO_ANGLE
    size = degrees + minutes / 60 + seconds / 3600
    return Angle(-size if match["sign"] == "-" else size, next(iter(sides), None) or "")


def read_angle(value: Any, axis: str) -> float:
    """For telling what a column holds, so O counts as a longitude whichever side it is."""
    return parse_angle(value).signed(axis, letter_o="W")


def plain_angles(values: Texts) -> Floats | None:
    """All at once, if each is blank or a bare number."""
    if not any(isinstance(value, str) and value for value in values):  # as a workbook holds them
        return gather((math.nan if value == "" else value for value in values), float)
    for mark in ".,":
        if (plain := read_plainly(values, mark)) is not None:
            return plain
    return None


def read_angles(values: Texts, axis: str) -> Floats:
    """For cells with no header to tell their language, so O is not taken."""
    if (plain := plain_angles(values)) is not None:
        return plain
    return gather((parse_angle(value).signed(axis) for value in values), float)


def parse_position(value: Any, lon_first: bool = False) -> tuple[Angle, Angle]:
    """(lat, lon) from a cell like "(48.86, 2.35)", "POINT (2.35 48.86)" or "48°51'N 2°21'E"."""
    text = str(value)[:200]
    point = re.fullmatch(
        r"(?:SRID=4326;)?POINT ?Z? ?\( ?(\S+) (\S+?)(?: \S+)? ?\)", text, re.IGNORECASE
    )
    if point:
        return parse_angle(point[2]), parse_angle(point[1])
    text = text.strip("()[] ")
    for separator in _SEPARATORS:
        if len(halves := re.split(separator, text)) != 2:
            continue
        pair = [parse_angle(half) for half in halves]
        for lat, lon in (pair[::-1], pair) if lon_first else (pair, pair[::-1]):  # Sides overrule.
            if not math.isnan(lat.signed("lat") + lon.signed("lon", letter_o="W")):
                return lat, lon
    return NO_ANGLE, NO_ANGLE


def read_position(value: Any) -> tuple[float, float]:
    """For telling what a column holds, as `read_angle` is."""
    lat, lon = parse_position(value)
    return lat.signed("lat"), lon.signed("lon", letter_o="W")
