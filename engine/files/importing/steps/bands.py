"""Finds the distance bands of a rate card: in its cells, in its headers, or as two columns."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from depotwise.engine.core.parsing.numbers import ODD_SIGNS
from depotwise.engine.core.parsing.units import unit_of
from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.cells import as_text
from depotwise.engine.files.importing.choices import Choices
from depotwise.engine.files.importing.columns.recognition import recognise
from depotwise.engine.files.importing.steps.outlines import Outline
from depotwise.maps.names import fold

# Cards count in whole distances, so 101-500 leaves no gap after 0-100.
LARGEST_GAP = 1.0
# A longer text is no band, and searching it would be slow.
LONGEST_TEXT = 200
_GROUPING = r"[.,' ](?=\d{3}(?!\d))"
_NUMBER = re.compile(rf"\d+(?:{_GROUPING}\d{{3}})*(?:[.,]\d+)?")
_ABOVE = re.compile(
    r"[+>≥]|\b(over|above|more|beyond|from|plus|ab|uber|mehr|dela|mas|mais|desde|acima)\b"
)
_UP_TO = re.compile(
    r"[<≤]|\b(up|upto|to|under|below|less|within|max|bis|unter|jusqu|moins|hasta|ate)\b"
)
_BETWEEN = re.compile(r"\d[^\d]*([-–—…]|\.\.|\b(to|bis|a|à|al|até)\b)[^\d]*\d")


class Band(NamedTuple):
    """An edge is NaN where the card leaves it to the neighbouring band."""

    above: float
    up_to: float


@dataclass(frozen=True)
class Bands:
    """The bands of a sheet, in the order of its rows, or of its columns if they run across."""

    bands: list[Band]
    columns: list[int]  # those that give the bands
    length: str  # the unit of distance, if it is stated
    run_across: bool = False


def _numbers(text: str) -> list[float]:
    """No band ends at a thousandth, so "1,000" and "1.000" are both a thousand."""
    written = _NUMBER.findall(text.translate(ODD_SIGNS))
    return [float(re.sub(_GROUPING, "", each).replace(",", ".")) for each in written]


def read_band(text: str) -> Band | None:
    """A band such as "101-500 km", "up to 100" or "500+"."""
    if len(text) > LONGEST_TEXT:
        return None
    edges = _numbers(text)
    if len(edges) == 2 and _BETWEEN.search(text.casefold()):
        return Band(*edges) if edges[0] < edges[1] else None
    if len(edges) != 1:
        return None
    words = f"{fold(text)} {text}"
    if _ABOVE.search(words):
        return Band(edges[0], math.nan)
    return Band(math.nan, edges[0]) if _UP_TO.search(words) else None


def find_bands(outline: Outline) -> Bands | None:
    """None if the sheet has none, or has bands of something other than distance."""
    return _in_cells(outline) or _in_headers(outline) or _in_two_columns(outline)


def _length(outline: Outline, texts: Sequence[str]) -> str | None:
    """The unit of distance that the texts state, or "". None if they are no distances."""
    if any(unit_of(text, "goods").goods for text in texts):
        return None
    said = [*texts, *outline.head.titles, outline.name]
    lengths = [unit_of(re.sub(r"[\d+<>-]+", " ", text), "length").length for text in said]
    if any(lengths[: len(texts)]) or any("distance" in meaning(text).concepts for text in said):
        return next(filter(None, lengths), "")
    return None


def _in_cells(outline: Outline) -> Bands | None:
    head = outline.head
    for column, cells in enumerate(head.columns):
        if read_band(as_text(cells[0])) is None:
            continue
        texts = cells.each(as_text).tolist()
        bands = [band for band in map(read_band, texts) if band]
        length = _length(outline, [head.headers[column], *texts])
        if len(bands) == len(texts) and length is not None:
            return Bands(bands, [column], length)
    return None


def _in_headers(outline: Outline) -> Bands | None:
    headers = outline.head.headers
    bands = {column: band for column in outline.numeric if (band := read_band(headers[column]))}
    if len(bands) < 2:
        return None
    above = outline.head.heading(min(bands)).above
    length = _length(outline, [*(headers[column] for column in bands), *above])
    if length is None:
        return None
    return Bands(list(bands.values()), list(bands), length, run_across=True)


def _in_two_columns(outline: Outline) -> Bands | None:
    """Columns such as "From km" and "To km", of which one may be missing."""
    head = outline.head
    found = recognise(head, "tariffs", Choices(), ()).columns
    for column, header in enumerate(head.headers) if outline.says("distance", "length") else ():
        for name, concept in (("above", "from"), ("up_to", "to")):
            if meaning(header).concepts == {concept}:
                found.setdefault(name, column)
    edges = {name: found[name] for name in Band._fields if name in found}
    length = _length(outline, [head.headers[column] for column in edges.values()])
    if not edges or length is None or not set(edges.values()) <= set(outline.numeric):
        return None

    def edge(name: str, row: int) -> float:
        cell = head.columns[edges[name]][row] if name in edges else ""
        return next(iter(_numbers(cell)), math.nan) if isinstance(cell, str) else float(cell)

    bands = [Band(edge("above", row), edge("up_to", row)) for row in range(len(head))]
    return Bands(bands, list(edges.values()), length)


def closed_up(band: Band, others: Sequence[Band]) -> Band:
    """The band with both its edges, and with no gap after the one before it."""
    above, up_to = band
    if math.isnan(up_to):
        up_to = min((other.above for other in others if other.above > above), default=math.inf)
    previous = max((other.up_to for other in others if other.up_to < up_to), default=0.0)
    if math.isnan(above) or 0 <= above - previous <= LARGEST_GAP:
        above = previous
    return Band(above, up_to)
