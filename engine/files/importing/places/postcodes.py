"""Which columns hold postcodes, and what the digits of a short code stand for."""

import re
from collections.abc import Callable, Iterable

from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.cells import Cells, as_text
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.maps.names import fold
from depotwise.maps.postcodes import place_of

PREFIX_HEADER = re.compile(
    r"(?<!\d)(?P<digits>[123])(?!\d)|three|scf|prefix|prafix|area|district|bereich|gebiet|leit"
)
# Codes of up to this many digits may be the start of longer ones.
LONGEST_PREFIX = 3
# This share of the numbers under CAP must be Italian postcodes, or they are capacities.
ITALIAN_SHARE = 0.7


def is_italian_postcode(header: str, cells: Cells) -> bool:
    """Whether a column is headed CAP, and holds postcodes rather than capacities."""
    if header.strip().lower() != "cap":
        return False
    texts = [as_text(value) for value in cells.sample()]
    codes = [text for text in texts if place_of("IT", text)]
    # The provinces' capitals have codes such as 21100.
    are_round = all(code.endswith("00") and not code.endswith("100") for code in codes)
    are_short = all(len(code) < 5 for code in codes)
    is_telling = header.isupper() or len(set(codes)) > 2
    return is_telling and not (are_round or are_short) and len(codes) >= ITALIAN_SHARE * len(texts)


def holds_postcodes(sheet: Sheet, column: int) -> bool:
    """Whether its header says so."""
    header = sheet.headers[column]
    is_named = bool(meaning(header).concepts & {"zip", "postal"})
    return is_named or is_italian_postcode(header, sheet.columns[column])


def code_readings(header: str, codes: Iterable[str]) -> Callable[[str], tuple[str, ...]]:
    """Gives what one of these codes, which are of one column and one country, may stand for.

    Spreadsheets drop leading zeros, so 606 is either 606xx in Chicago or 00606 in Puerto Rico.
    """
    numbers = [code for code in codes if code.isdecimal()]
    width = max(map(len, numbers), default=0)
    has_zeros = any(number.startswith("0") for number in numbers)
    announced = PREFIX_HEADER.search(fold(header))
    if announced and announced["digits"]:
        width = max(width, int(announced["digits"]))
    elif announced and "zip" in meaning(header).concepts:
        width = max(width, LONGEST_PREFIX)
    # ZIP codes are not cut to two digits, as German and French codes are.
    is_too_short = width < LONGEST_PREFIX and "zip" in meaning(header).concepts and not announced

    def readings(code: str) -> tuple[str, ...]:
        if not code.isdecimal() or is_too_short:
            return (code,)
        if width > LONGEST_PREFIX:
            is_prefix = has_zeros and len(code) == LONGEST_PREFIX
            return (f"{code}*" if is_prefix else code,)
        prefix = f"{code.zfill(width)}*"
        is_whole_possible = len(code) == LONGEST_PREFIX and not (has_zeros or announced)
        return (prefix, code) if is_whole_possible else (prefix,)

    return readings
