"""Whether a sheet's postcodes are US ZIP codes, and what their digits stand for."""

import re
from collections.abc import Callable

from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.cells import as_text
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.maps import geocoding
from depotwise.maps.names import fold
from depotwise.maps.place_index import areas_named, is_american, is_foreign_country

PREFIX_HEADER = re.compile(r"(?<!\d)3(?!\d)|three|prefix|scf")
# Words that point away from the USA without naming a country: nationalities, currencies, and
# headers in languages that American files are seldom written in.
FOREIGN_WORDS = re.compile(
    r"german|deutsche?[nrs]?|french|francais|spanish|italian|mexican|swiss|austrian|belgian|danish"
    r"|swedish|finnish|norwegian|polish|turkish|australian|europe|european|emea|dach|eur|euros?|chf"
    r"|gbp|mxn|sek|pln|plz|postleitzahl|kunden?|menge|bedarf|nachfrage|standorte?|fixkosten"
    r"|kapazitat|quantite|demande|entrepots?|quantidade|domanda|quantita|klant"
)
US_WORDS = re.compile(r"\b(US|USA|U\.S\.|(?i:united states))(?![A-Za-z])")


def holds_postcodes(sheet: Sheet, column: int) -> bool:
    """Whether its header says so."""
    return bool(meaning(sheet.headers[column]).concepts & {"zip", "postal"})


def zip_readings(sheet: Sheet, column: int) -> Callable[[str], tuple[str, ...]]:
    """Gives the ZIP codes that a cell of this column may stand for.

    Spreadsheets drop leading zeros, so 606 is either 00606 in Puerto Rico or 606xx in Chicago.
    """
    texts = (as_text(value) for value in sheet.columns[column].values)
    codes = [text for text in texts if text.isascii() and text.isdecimal()]
    short = [code for code in codes if len(code) <= 3]
    is_all_short = len(short) == len(codes)
    has_zeros = any(code.startswith("0") for code in codes)
    is_announced = PREFIX_HEADER.search(fold(sheet.headers[column])) is not None
    are_prefixes = (
        has_zeros
        or (is_all_short and is_announced)
        or (is_all_short and not all(geocoding.find(code.zfill(5)) for code in short))
    )

    def readings(cell: str) -> tuple[str, ...]:
        if not (cell.isascii() and cell.isdecimal()):
            return (cell,)
        if len(cell) > 3:
            return (cell.zfill(5 if len(cell) <= 5 else 9) if len(cell) != 6 else cell,)
        prefix = f"{cell.zfill(3)}xx"
        if (
            len(cell) < 3
        ):  # Among codes of three digits it has lost a zero; alone it may be anything.
            is_prefix = is_all_short and (is_announced or any(len(code) == 3 for code in short))
            return (prefix if is_prefix else cell,)
        if are_prefixes:
            return (prefix,)
        return (prefix, cell.zfill(5)) if is_all_short else (cell.zfill(5),)

    return readings


def sign_of_other_country(sheet: Sheet, column: int) -> str:
    """Why a bare number in this column should not be taken for a ZIP code, or nothing."""
    header = sheet.headers[column]
    if US_WORDS.search(header):
        return ""
    concepts = meaning(header).concepts
    if "postal" in concepts and "zip" not in concepts:
        return f"'{header}' may hold the codes of any country"
    for text in (header, sheet.grid.name, sheet.grid.source, *sheet.titles):
        if word := _foreign_word(text):
            return f"'{text}' says {word}" if word != text else f"it is named '{text}'"
    for other, name in enumerate(sheet.headers):
        if "€" in name or "£" in name or any(map(FOREIGN_WORDS.fullmatch, fold(name).split())):
            return f"the header '{name}' suggests another country"
        if other != column and (country := _foreign_value(sheet, other)):
            return f"'{name}' holds {country}"
    return ""


def _foreign_word(text: str) -> str:
    """A word of a name or a title that points to another country."""
    text = re.sub(r"\.\w{3,4}\b", " ", text)  # A file's suffix.
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?i)new[\W_]*(mexico|jersey)", " ", spaced))
    for place, word in enumerate(words):
        if FOREIGN_WORDS.fullmatch(fold(word)):
            return str(word)
        if meaning(word).concepts:
            continue
        is_last = place == len(words) - 1
        is_code = (word.isupper() and not text.isupper()) or (is_last and len(word) == 2)
        # Of the codes that states share with countries, only DE has postcodes that look like ZIPs.
        is_foreign = is_foreign_country(word) and (not is_american(word) or fold(word) == "de")
        if is_foreign and (len(word) > 3 or is_code):
            return str(word)
    return ""


def _foreign_value(sheet: Sheet, column: int) -> str:
    """A foreign country in a column of countries, whatever that is headed."""
    concepts = meaning(sheet.headers[column]).concepts
    values = [value for value in sheet.columns[column].sample() if isinstance(value, str)]
    if "country" in concepts:
        foreign = [value for value in values if is_foreign_country(value) or not is_american(value)]
        return next(iter(foreign), "")
    if concepts & {"region", "id"} or not values:
        return ""
    are_states = all(any("US." in area for area in areas_named(value)) for value in values)
    if are_states and {fold(value) for value in values} != {"de"}:
        return ""
    foreign = [
        value
        for value in values
        if is_foreign_country(value) or FOREIGN_WORDS.fullmatch(fold(value))
    ]
    is_named = [
        value
        for value in foreign
        if len(value) > 3 or (value.isupper() and value not in ("NO", "NA"))
    ]
    return is_named[0] if is_named and 2 * len(foreign) >= len(values) + (len(values) > 2) else ""
