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
ODD_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})


def _form(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"  # The last is Indian.
    return re.compile(rf"(?:(?:\d+|{grouped})(?:{mark}\d*)?|{mark}\d+)(?:e[-+]?\d+)?", re.IGNORECASE)


_FORMS = {".": _form(r"\.", ","), ",": _form(",", r"\.")}
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-\n]")
_HAS_UNIT = re.compile(r"[^0-9.,' +\-]")


def _dressed(text: str) -> re.Match[str] | None:
    match = _DRESSED.fullmatch(text.translate(ODD_SIGNS)) if len(text) < 400 else None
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


def read_plainly(values: Texts, mark: str) -> Floats | None:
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
        plain = read_plainly(piece, mark)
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
