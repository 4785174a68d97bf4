"""Numbers as people write them: either decimal mark, thousands, scales, currencies and units."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from depotwise.engine.core.arrays import gather
from depotwise.engine.core.parsing.unit_words import CURRENCIES
from depotwise.engine.core.parsing.units import Kind, Unit, unit_of
from depotwise.engine.core.parsing.vocabulary import UNLIMITED, standard_word
from depotwise.maps.arrays import Floats, Texts

_SIGNS = "|".join(re.escape(word) for word in sorted(CURRENCIES, key=len, reverse=True))
_DRESSED = re.compile(
    rf"(?P<sign>[-+(]?) ?(?:(?![0-9])(?P<before>{_SIGNS})(?:(?<=rs)\.)?)? ?(?P<inner>-?)"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?(?:e[-+]?[0-9]+)?)"
    r"(?P<after> ?%| ?(?:[^\W\d_]|[$€£¥₹/])[\w$€£¥₹/. ]{0,40})? ?(?P<end>[-)]?)",
    re.IGNORECASE,
)


def _plain_signs() -> dict[int, str]:
    """The ASCII for every script's digits, for full-width signs, and for typographers' marks."""
    signs = {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u066b": ".", "\u066c": ","}
    signs |= dict.fromkeys("\u00a0\u202f\u2009\u3000", " ")
    signs |= dict.fromkeys("\u200e\u200f\u061c", "")  # Marks of writing direction.
    table = {ord(sign): plain for sign, plain in signs.items()}
    for code in (*range(0xFF01, 0xFF5F), 0xFFE1, 0xFFE5):
        table[code] = unicodedata.normalize("NFKC", chr(code))
    for digit in re.findall(r"\d", "".join(map(chr, range(0x80, 0xD800)))):
        table[ord(digit)] = str(unicodedata.decimal(digit))
    return table


ODD_SIGNS = _plain_signs()


def _form(mark: str, group: str) -> re.Pattern[str]:
    # The last is Indian.
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(
        rf"(?:(?:\d+|{grouped})(?:{mark}\d*)?|{mark}\d+)(?:e[-+]?\d+)?", re.IGNORECASE
    )


_FORMS = {".": _form(r"\.", ","), ",": _form(",", r"\.")}
_WORD = re.compile(r"[^\W\d_]+")
_IN_PLAIN_COLUMNS = b"0123456789.eE+-\n"
_IN_BARE_NUMBERS = b"0123456789.,' +-eE"
_ONES = bytes.maketrans(b"23456789", b"11111111")
_NO_DIGITS = bytes(set(range(256)) - set(b"0123456789\n"))
# A float holds any whole number of this many digits.
EXACT_DIGITS = 15
# A text of so many characters is not searched for a number.
TOO_LONG = 400


@lru_cache(maxsize=65_536)
def _may_start_unit(word: str) -> bool:
    """A quick way to turn down "12 Main Street", since whole columns of text are tried."""
    is_part = len(word) <= 3 or word.lower() in ("cubic", "square", "nautical", "mètres", "metric")
    return is_part or not unit_of(word).rest


def _dressed(text: str) -> re.Match[str] | None:
    """The parts of a number, if all that follows its digits is a known unit or scale."""
    if len(text) >= TOO_LONG:
        return None
    match = _DRESSED.fullmatch(text if text.isascii() else text.translate(ODD_SIGNS))
    if match is None or (match["sign"] == "(") != (match["end"] == ")"):
        return None
    if match["after"] and match["after"].strip() != "%":
        first_word = _WORD.search(match["after"])
        if first_word and not _may_start_unit(first_word[0]):
            return None
        unit = _unit(match, "", "")
        if unit.rest or unit == Unit():
            return None
    return match


def _unit(match: re.Match[str], kind: Kind, header: str) -> Unit:
    after = match["after"] or ""
    if kind == "goods" and after == "m":  # Joined to the digits. "5 m" may be metres.
        after = "million"
    return unit_of(f"{match['before'] or ''} {after}", kind, context=header)


def read_number(value: Any, mark: str, kind: Kind = "", header: str = "") -> float:
    """The number in a cell, times any scale in it: "$1.2M" is 1,200,000.

    NaN for a blank, or for what is no number with this decimal mark. A caller that gives `kind`
    answers for the cell's unit, and gets a number even from "5 t/week" and the unclear "5 mil".
    `header` may show the language.
    """
    if not isinstance(value, str):
        return float(value)
    match = _dressed(value)
    if match is None or not _FORMS[mark].fullmatch(match["digits"]):
        return math.inf if standard_word(value).casefold() in UNLIMITED else math.nan
    power = 0
    if match["after"]:
        unit = _unit(match, kind, header)
        is_compound = unit.period or unit.is_per_length or (unit.currency and unit.goods)
        if not kind and (unit.unclear or is_compound or unit.goods_amount != 1):
            return math.nan
        power = -2 if match["after"].strip() == "%" else unit.power
    digits = re.sub(r"[' ,]" if mark == "." else r"[' .]", "", match["digits"]).replace(",", ".")
    size = float(digits) * 10.0**power if "e" in digits.lower() else float(f"{digits}e{power}")
    return -size if match["sign"] in ("-", "(") or match["inner"] or match["end"] else size


def read_plainly(values: Texts, mark: str) -> Floats | None:
    """All at once, if each is blank or bare digits with this mark.

    That is by far the commonest case.
    """
    try:
        text = "\n".join(values.tolist())
    except TypeError:
        return None
    if mark == ",":
        text = "?" if "." in text else text.replace(",", ".")
    other_characters = text.encode(errors="replace").translate(None, _IN_PLAIN_COLUMNS)
    if other_characters or text.count("\n") != len(values) - 1:
        return None
    try:
        return np.array([float(word or "nan") for word in text.split("\n")])
    except ValueError:
        return None


def _pieces(values: Texts) -> list[Texts]:
    return [values[first : first + 5000] for first in range(0, len(values), 5000)]


def _shapes(values: Texts) -> list[str]:
    """Each cell with 1 for its digits but 0: "$2,405.70" is "$1,101.10". A column has few shapes.

    A cell that is no text, or has several lines, has the shape "".
    """
    texts = [value if isinstance(value, str) and "\n" not in value else "" for value in values]
    data = "\n".join(texts).encode(errors="replace")
    return data.translate(_ONES).decode().split("\n")


@lru_cache(maxsize=65_536)
def _stands_for_its_cells(shape: str) -> bool:
    """Whether it is a number whose digits mean nothing else, unlike those of "m3" or "1e6"."""
    match = _dressed(shape)
    digits = re.findall(r"\d", shape)
    if match is None or "e" in match["digits"].lower() or len(digits) > EXACT_DIGITS:
        return False
    return "1" in digits and digits == re.findall("[01]", match["digits"]) == re.findall(
        "[01]", shape
    )


@lru_cache(maxsize=65_536)
def _sign_and_power(shape: str, mark: str, kind: Kind, header: str) -> tuple[float, float]:
    """What turns the digits of a cell of this shape into its number; NaN if they do not suffice."""
    value = read_number(shape, mark, kind, header) if _stands_for_its_cells(shape) else math.nan
    if not math.isfinite(value):
        return math.nan, 0
    digits = int(re.sub(r"\D", "", shape))
    return math.copysign(1, value), round(math.log10(abs(value) / digits))


def _read_by_shape(values: Texts, mark: str, kind: Kind, header: str) -> Floats:
    """`read_number`, run once for each shape. NaN for the cells that need it themselves."""
    shapes = _shapes(values)
    places = {shape: place for place, shape in enumerate(dict.fromkeys(shapes))}
    scales = np.array([_sign_and_power(shape, mark, kind, header) for shape in places])
    signs, powers = scales[gather(map(places.__getitem__, shapes), np.int32)].T
    numbers = np.full(len(values), np.nan)
    rows = np.flatnonzero(~np.isnan(signs))
    if len(rows):
        data = "\n".join(values[rows]).encode(errors="replace").translate(None, _NO_DIGITS)
        digits = signs[rows] * np.array(data.split(), float)
        # Dividing by an exact power of ten rounds as reading the decimal does.
        sizes = 10.0 ** np.abs(powers[rows])
        numbers[rows] = np.where(powers[rows] < 0, digits / sizes, digits * sizes)
    return numbers


def read_numbers(values: Texts, mark: str, kind: Kind = "", header: str = "") -> Floats:
    """`read_number` for a whole column."""
    results = [np.empty(0)]
    for piece in _pieces(values):
        plain = read_plainly(piece, mark)
        if plain is None:
            plain = _read_by_shape(piece, mark, kind, header)
            rest = np.flatnonzero(np.isnan(plain))
            plain[rest] = [read_number(value, mark, kind, header) for value in piece[rest]]
        results.append(plain)
    return np.concatenate(results)


def mark_evidence(values: Sequence[Any] | Texts) -> tuple[str | None, str | None]:
    """The decimal mark that most of the telling cells need, and a cell that reads differently under
    each.
    """
    votes = Counter[str]()
    doubtful = None
    for value in values[
        :: 1 + len(values) // 50_000
    ]:  # A cell that is missed and disagrees is refused later.
        if isinstance(value, str) and ("." in value or "," in value) and (match := _dressed(value)):
            if match["digits"].isdecimal():  # The point is that of "Rs." or "Mio."
                continue
            fits = [mark for mark, form in _FORMS.items() if form.fullmatch(match["digits"])]
            if len(fits) == 1:
                votes[fits[0]] += 1
                if votes.total() == 500:
                    break
            elif fits:
                doubtful = doubtful or value
    return (votes.most_common(1)[0][0] if votes else None), doubtful


def _may_have_units(values: Texts) -> bool:
    """Whether some cell has a character that no bare number has."""
    text = "".join([value for value in values.tolist() if isinstance(value, str)])
    return bool(text.encode(errors="replace").translate(None, _IN_BARE_NUMBERS))


def units_in(values: Texts, kind: Kind, header: str = "") -> dict[Unit, list[int]]:
    """The units that are written in the cells, each with the places of the cells that have it."""
    found: defaultdict[Unit, list[int]] = defaultdict(list)
    first = 0
    for piece in _pieces(values):
        if _may_have_units(piece):
            alike = defaultdict(list)
            for place, (value, shape) in enumerate(zip(piece, _shapes(piece), strict=True), first):
                alike[shape if _stands_for_its_cells(shape) else value].append(place)
            for value, places in alike.items():
                match = _dressed(value) if isinstance(value, str) else None
                if match and (match["before"] or match["after"]):
                    found[_unit(match, kind, header)] += places
        first += len(piece)
    return found


def looks_numeric(value: Any) -> bool:
    """Whether a cell is a number. Labels such as "2B" are not, though a cost may be written so."""
    if not isinstance(value, str):
        return True
    match = _dressed(value)
    if match is None:
        return False
    is_label = match["after"] in ("B", "b") and match["digits"].isdecimal() and not match["before"]
    return not is_label
