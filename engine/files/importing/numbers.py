"""Numbers as people write them: either decimal mark, thousands, currencies, percentages, units and angles."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from depotwise.engine.files.importing.vocabulary import LENGTHS, MEASURES, standard_word
from depotwise.engine.scenario.fields import UNLIMITED
from depotwise.engine.scenario.table import gather
from depotwise.maps.arrays import Floats, Texts

_CURRENCY = r"(?:(?:US|R|C|A)?[$€£¥₹]|EUR|USD|GBP|CHF|BRL|MXN|CAD|AUD|PLN|SEK)"
_UNIT = "|".join(sorted({*MEASURES, *LENGTHS, "unit"}, key=len, reverse=True))
_DRESSED = re.compile(
    rf"(?P<sign>[-+(]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>-?)(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?(?:e[-+]?\d+)?)"
    rf" ?(?P<after>%|{_CURRENCY}|(?:{_UNIT})s?)?(?P<end>[-)]?)",
    re.IGNORECASE | re.ASCII,
)
_ODD_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})


def _form(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"  # The last is Indian.
    return re.compile(rf"(?:(?:\d+|{grouped})(?:{mark}\d*)?|{mark}\d+)(?:e[-+]?\d+)?", re.IGNORECASE)


_FORMS = {".": _form(r"\.", ","), ",": _form(",", r"\.")}
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-\n]")
_HAS_UNIT = re.compile(r"[^0-9.,' +\-]")
_ANGLE = re.compile(
    r"(?P<lead>[NSEWO])? ?(?P<sign>[-+]?)(?P<degrees>\d+(?:[.,]\d+)?) ?(?:[°º˚:] ?| |(?=[NSEWO]?$))"
    r"(?:(?P<minutes>\d+(?:[.,]\d+)?) ?(?:['′:] ?| |(?=[NSEWO]?$)))?(?:(?P<seconds>\d+(?:[.,]\d+)?) ?(?:\"|''|″|”)? ?)?"
    r"(?P<side>[NSEWO])?",
    re.IGNORECASE | re.ASCII,
)


def _dressed(text: str) -> re.Match[str] | None:
    match = _DRESSED.fullmatch(text.translate(_ODD_SIGNS)) if len(text) < 400 else None
    return match if match and (match["sign"] == "(") == (match["end"] == ")") else None


def read_number(value: Any, mark: str) -> float:
    """NaN for a blank, or for what is no number with this decimal mark."""
    if not isinstance(value, str):
        return float(value)
    match = _dressed(value)
    if match is None or not _FORMS[mark].fullmatch(match["digits"]):
        return math.inf if standard_word(value).casefold() in UNLIMITED else math.nan
    digits = re.sub(r"[' ,]" if mark == "." else r"[' .]", "", match["digits"]).replace(",", ".")
    size = float(f"{digits}e-2") if match["after"] == "%" and "e" not in digits.lower() else float(digits)
    return -size if match["sign"] in ("-", "(") or match["inner"] or match["end"] else size


def _plainly(values: Texts, mark: str) -> Floats | None:
    """All at once, if each is blank or bare digits with this mark. That is by far the commonest case."""
    try:
        text = "\n".join(values)
    except TypeError:
        return None
    if mark == ",":
        text = "?" if "." in text else text.replace(",", ".")
    if _NOT_PLAIN.search(text) or text.count("\n") != len(values) - 1:
        return None
    try:
        return np.array([word or "nan" for word in text.split("\n")], float)
    except ValueError:
        return None


def _pieces(values: Texts) -> list[Texts]:
    return [values[first : first + 5000] for first in range(0, len(values), 5000)]


def read_numbers(values: Texts, mark: str) -> Floats:
    results = [np.empty(0)]
    for piece in _pieces(values):
        plain = _plainly(piece, mark)
        results.append(gather((read_number(value, mark) for value in piece), float) if plain is None else plain)
    return np.concatenate(results)


def mark_evidence(values: Sequence[Any] | Texts) -> tuple[str | None, str | None]:
    """The decimal mark that most of the telling cells need, and a cell that reads differently under each."""
    votes, doubtful = Counter[str](), None
    for value in values[:: 1 + len(values) // 50_000]:  # A cell that is missed and disagrees is refused later.
        if isinstance(value, str) and ("." in value or "," in value) and (match := _dressed(value)):
            fits = [mark for mark, form in _FORMS.items() if form.fullmatch(match["digits"])]
            if len(fits) == 1:
                votes[fits[0]] += 1
                if votes.total() == 500:
                    break
            elif fits:
                doubtful = doubtful or value
    return (votes.most_common(1)[0][0] if votes else None), doubtful


def units_in(values: Texts) -> set[str]:
    """The units and currencies that are written in the cells."""
    found = set()
    for piece in _pieces(values):
        if _HAS_UNIT.search("".join([value for value in piece if isinstance(value, str)])):
            matches = filter(None, (_dressed(value) for value in piece if isinstance(value, str)))
            found |= {(match["before"] or match["after"] or "%").lower().removesuffix("s") for match in matches}
    aliases = {"eur": "€", "usd": "$", "us$": "$", "gbp": "£", "tonne": "t", **LENGTHS}
    return {aliases.get(unit, unit) for unit in found - {"%"}}


def looks_numeric(value: Any) -> bool:
    return not isinstance(value, str) or _dressed(value) is not None


def read_angle(value: Any, axis: str) -> float:
    """Degrees, decimal or with minutes and seconds. No angle has thousands, so either mark will do."""
    if not isinstance(value, str):
        return float(value)
    text = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", value.translate(_ODD_SIGNS))  # Accountants' minus signs.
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
        if (plain := _plainly(values, mark)) is not None:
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
