"""Gives coordinates their sign, from a hemisphere in the cell, another column or the header."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.core.words import number
from depotwise.engine.files.importing.cells import Cells, as_text
from depotwise.engine.files.importing.choices import Choices, Doubt
from depotwise.engine.files.importing.places.angles import Angle
from depotwise.engine.files.importing.reading import Reading
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.engine.files.importing.words import compass
from depotwise.engine.scenario.checks import MOST_OF_A_KIND
from depotwise.engine.scenario.fields import Field
from depotwise.maps.arrays import Flags, Floats, Texts
from depotwise.maps.names import fold

# Not columns of any table: they give their sign to lat and lon, and are then spent.
SIDE_FIELDS = {
    "lat": Field("north_south", "text", "N or S, for a latitude that has no sign."),
    "lon": Field("east_west", "text", "E or W, for a longitude that has no sign."),
}
NAMES = {"N": "north", "S": "south", "E": "east", "W": "west", "O": "O"}
# How words begin that head a column of hemispheres. "Ref" is what cameras and GPS units write.
HEMISPHERE_STEMS = ("hem", "halbkugel")
DIRECTION_STEMS = ("dir", "ref", "richtung", "himmelsrichtung", "sentido", "sens", "orient", "card")
# In a title, a compass word counts only beside one for coordinates, as in "degrees west".
ABOUT_DEGREES = re.compile(
    r"(?=(\b\w+ (?:longitud|latitud|hemisph|länge|breite)"
    r"|(?:°|\b(?:longitud|latitud|degr|grad|graus)\w*:?(?: are| is| in)? ) ?\w+\b(?! ?[/-])"
    r"(?: (?:is |are )?(?:posi|nega)\w+)?))",
    re.IGNORECASE,
)
# A column has at most this many spellings of the hemispheres.
MOST_SPELLINGS = 12


@dataclass
class Coordinates:
    """The latitudes or longitudes of a sheet by row, with the hemisphere written in each cell."""

    axis: str
    column: int
    degrees: Floats
    sides: Texts

    @classmethod
    def of(cls, axis: str, column: int, cells: Cells, angles: Sequence[Angle]) -> "Coordinates":
        """`angles` has one for each of the column's values."""
        degrees = np.array([angle.degrees for angle in angles], float)
        sides = np.array([angle.side for angle in angles], object)
        return cls(axis, column, degrees[cells.codes], sides[cells.codes])


def signed_degrees(reading: Reading, given: Coordinates, choices: Choices) -> Floats:
    """The coordinates with north and east positive. Faults and doubts go into the reading."""
    beside = _sides_beside(reading, given, choices)
    caption = _caption(reading.sheet, given)
    named = compass.sides_in(caption, given.axis)
    if choices.columns.get(SIDE_FIELDS[given.axis].name) == "":
        named = []
    own = given.sides
    in_use = {*own, *beside, *named}
    if in_use <= {""}:
        return given.degrees + 0.0
    if "O" in in_use:
        letter = _meaning_of_o(reading, given, in_use, choices)
        own = np.where(own == "O", letter, own)
        beside = np.where(beside == "O", letter, beside)
        named = [letter if side == "O" else side for side in named]
    sides = np.where(own == "", beside, own)
    is_negative = np.isin(sides, compass.NEGATIVE_SIDES)
    has_side = sides != ""
    disagrees = (beside != "") & (sides != beside)
    _report_conflicts(reading, given, disagrees | (has_side & ~is_negative & (given.degrees < 0)))
    degrees = np.where(is_negative, -np.abs(given.degrees), given.degrees)
    if named and _header_reverses(
        reading, given, caption, named, given.degrees[~has_side], choices
    ):
        degrees = np.where(has_side, degrees, -degrees)
    return degrees + 0.0  # Adding zero turns -0 into 0.


def _caption(sheet: Sheet, given: Coordinates) -> str:
    """The nearest words that name the hemisphere: in its header, round it, or in a title."""
    heading = sheet.heading(given.column)
    remarks = (*heading.above, *sheet.titles, *sheet.footnotes)
    phrases = [phrase for remark in remarks for phrase in ABOUT_DEGREES.findall(remark)]
    texts = (sheet.headers[given.column], *heading.below, *phrases)
    return next((text for text in texts if compass.sides_in(text, given.axis)), "")


def _report_conflicts(reading: Reading, given: Coordinates, conflicts: Flags) -> None:
    for row in np.flatnonzero(conflicts)[:MOST_OF_A_KIND].tolist():
        cell = as_text(reading.sheet.columns[given.column][row])[:60]
        reading.fault(
            row, given.column, f"'{cell}' contradicts the hemisphere that is given with it"
        )


def _meaning_of_o(reading: Reading, given: Coordinates, in_use: set[str], choices: Choices) -> str:
    sheet = reading.sheet
    for header in sheet.headers:
        if compass.is_only_sides(header, "lon"):
            in_use = in_use | {
                compass.side_of(letter) or "" for letter in header if letter.isupper()
            }
    where = f"{reading.role}, {sheet.headers[given.column]}"
    letter = choices.letter_o or compass.meaning_of_o(in_use, sheet.headers)
    if letter is None:
        question = f"{where}: O could be east (Ost) or west (Oeste, Ouest)."
        answers = {"East": {"letter_o": "E"}, "West": {"letter_o": "W"}}
        reading.doubts.append(Doubt(question, answers, "Write E or W in its place."))
        return "W"
    reading.notices.append(f"{where}: O is read as {NAMES[letter]}.")
    return letter


def _header_reverses(
    reading: Reading,
    given: Coordinates,
    caption: str,
    named: list[str],
    degrees: Floats,
    choices: Choices,
) -> bool:
    """Whether the header says that these values, which have no side, count west or south."""
    header = reading.sheet.headers[given.column]
    where = f"{reading.role}, {header}"
    first_is_negative = named[0] in compass.NEGATIVE_SIDES
    side = "south" if given.axis == "lat" else "west"
    if (sign := compass.stated_sign(caption)) is not None:
        reverses = first_is_negative == (sign > 0)
    elif len(set(named)) > 1 or not first_is_negative:
        reverses = False
    elif (degrees < 0).any() and (degrees > 0).any():
        if choices.reverse_signs is None:
            reading.doubts.append(_mixed_signs(reading, given, side, degrees))
        reverses = bool(choices.reverse_signs)
    else:
        reverses = not (degrees < 0).any()
        if not reverses:
            reading.notices.append(
                f"{where}: its values are negative already, and are read as {side}."
            )
    if reverses and np.isfinite(degrees).any():
        reading.notices.append(f"{where}: it counts degrees {side}, so its signs are changed.")
    return reverses


def _mixed_signs(reading: Reading, given: Coordinates, side: str, degrees: Floats) -> Doubt:
    question = (
        f"{reading.role}, {reading.sheet.headers[given.column]}: the header says {side}, but it "
        f"holds both {number(np.nanmax(degrees))} and {number(np.nanmin(degrees))}."
    )
    answers = {
        f"Positive values are {side}": {"reverse_signs": True},
        f"Negative values are {side}": {"reverse_signs": False},
    }
    remedy = (
        f"If positive values are {side}, write '{side} positive' in the header. If negative ones "
        f"are, add --column {reading.role}.{SIDE_FIELDS[given.axis].name}= with nothing after it."
    )
    return Doubt(question, answers, remedy)


def _sides_beside(reading: Reading, given: Coordinates, choices: Choices) -> Texts:
    """Each row's hemisphere from a column of its own, or nothing."""
    name = SIDE_FIELDS[given.axis].name
    if name not in choices.columns and name not in reading.mapping:
        _find_side_column(reading, given)
    if name not in reading.mapping:
        return np.full(len(given.degrees), "", object)
    column = reading.mapping[name]
    cells = reading.sheet.columns[column]
    sides = _sides_of(cells, given.axis)
    expected = "north nor south" if given.axis == "lat" else "east nor west"
    unread = (sides == "") & (cells.values != "")
    reading.report(
        column, unread, lambda code: f"'{as_text(cells.values[code])[:60]}' is neither {expected}"
    )
    return sides[cells.codes]


def _sides_of(cells: Cells, axis: str) -> Texts:
    sides = (compass.side_of(as_text(value)) for value in cells.values)
    return np.array([side if side in compass.SIDES[axis] else "" for side in sides], object)


def _find_side_column(reading: Reading, given: Coordinates) -> None:
    """Map the column that holds the hemispheres, or ask about one that may be sales regions."""
    sheet = reading.sheet
    name = SIDE_FIELDS[given.axis].name
    possible = []
    for column, cells in enumerate(sheet.columns):
        if column in reading.mapping.values() or len(cells.values) > MOST_SPELLINGS:
            continue
        sides = _sides_of(cells, given.axis)[cells.codes]
        if 2 * np.count_nonzero(sides != "") <= cells.filled.sum():
            continue
        is_next = abs(column - given.column) == 1
        if _names_hemispheres(sheet.headers[column], given.axis, is_next):
            reading.mapping[name] = column
            return
        would_change = (
            np.isin(sides, ("S", "W", "O")) & (given.degrees > 0) & (given.sides == "")
        ).any()
        is_letters = all(len(as_text(value)) <= 1 for value in cells.values)
        is_unexplained = not meaning(sheet.headers[column]).concepts
        if (
            would_change
            and is_unexplained
            and (is_next or is_letters)
            and not (given.degrees < 0).any()
        ):
            possible.append((column, is_letters))
    for column, is_letters in possible[:1]:
        header = sheet.headers[column]
        question = (
            f"{reading.role}: '{header}' could be the hemisphere of "
            f"'{sheet.headers[given.column]}'."
        )
        answers = {"It is": {"columns": {name: header}}, "It is not": {"columns": {name: ""}}}
        flag = f"{reading.role}.{name}="
        remedy = (
            f'If it is, add --column "{flag}{header}"; if not, '
            f"--column {flag} with nothing after it."
        )
        reading.doubts.append(Doubt(question, answers, remedy, stops_command_line=is_letters))


def _names_hemispheres(header: str, axis: str, is_next: bool) -> bool:
    """`is_next` says that the column stands beside the coordinates."""
    words = fold(header).split()
    if compass.is_only_sides(header, axis) or axis in meaning(header).concepts:
        return True
    if any(word.startswith(HEMISPHERE_STEMS) for word in words):
        return True
    is_blank = words[:1] == ["column"]
    return is_next and (is_blank or any(word.startswith(DIRECTION_STEMS) for word in words))
