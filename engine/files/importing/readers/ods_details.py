"""What calamine does not report of an ods workbook: errors, merged cells and what is hidden.

Sheets may hold millions of cells, so only the rows that show a sign of these are looked into.
"""

import html
import re
import zipfile

from depotwise.engine.files.importing.cells import NO_RESULT
from depotwise.engine.files.importing.readers.raw_sheet import RawSheet

_ATTRIBUTES = rb"""((?:\s+[^\s=>]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*/?>"""
_STRUCTURE = re.compile(rb"<table:table(|-row|-column)(?=[\s/>])" + _ATTRIBUTES)
_CELL = re.compile(rb"<table:(?:covered-)?table-cell" + _ATTRIBUTES)
_ATTRIBUTE = re.compile(rb"""([\w-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
# Programs that work out their formulas. They store an empty result as no value at all.
_CALCULATES = re.compile(rb"generator>[^<]*(Office|Gnumeric|Calligra|Google)")


def ods_details(archive: zipfile.ZipFile) -> dict[str, RawSheet]:
    """Those sheets that may have something to report, by name and with no rows yet."""
    content = archive.read("content.xml")
    about = archive.read("meta.xml") if "meta.xml" in archive.namelist() else b""
    signs = [b'value-type="error"', b"-spanned="]
    is_calculated = bool(_CALCULATES.search(about))
    if not is_calculated:
        signs.append(b":formula=")
    signs = [sign for sign in signs if sign in content]
    if not signs and b":visibility=" not in content:
        return {}

    sheets = {}
    sheet = RawSheet()
    results: list[tuple[RawSheet, int, int, str]] = []
    row = 0
    column = 0
    tags = list(_STRUCTURE.finditer(content))
    ends = [tag.start() for tag in tags[1:]] + [len(content)]
    for tag, end in zip(tags, ends, strict=False):
        attributes = _attributes(tag[2])
        is_hidden = attributes.get("visibility", "visible") != "visible"
        if tag[1] == b"-row":
            rows = range(row, row + int(attributes.get("number-rows-repeated", 1)))
            if is_hidden:
                sheet.hidden_rows.append(rows)
            if any(content.find(sign, tag.end(), end) >= 0 for sign in signs):
                formulas = _scan_row(sheet, row, content[tag.end() : end])
                results += [(sheet, row, place, result) for place, result in formulas.items()]
            row = rows.stop
        elif tag[1] == b"-column":
            columns = range(column, column + int(attributes.get("number-columns-repeated", 1)))
            if is_hidden:
                sheet.hidden_columns.append(columns)
            column = columns.stop
        else:
            sheet = RawSheet(attributes.get("name", ""))
            sheets[sheet.name] = sheet
            row = 0
            column = 0

    has_real_result = any(result not in ("", "0", "0.0") for *_, result in results)
    for sheet, row, column, result in [] if is_calculated else results:
        if not result or not has_real_result:
            sheet.faults[row, column] = NO_RESULT
    return sheets


def _attributes(tag: bytes) -> dict[str, str]:
    """By name without its prefix."""
    pairs = _ATTRIBUTE.findall(tag)
    return {name.decode(): html.unescape((one or other).decode()) for name, one, other in pairs}


def _scan_row(sheet: RawSheet, row: int, content: bytes) -> dict[int, str]:
    """Note the row's errors and merged cells. Gives its formulas' stored results, by column."""
    results = {}
    column = 0
    pieces = _CELL.split(content)
    for tag, inside in zip(pieces[1::2], pieces[2::2], strict=True):
        attributes = _attributes(tag)
        height = int(attributes.get("number-rows-spanned", 1))
        width = int(attributes.get("number-columns-spanned", 1))
        sheet.merge(row, column, height, width)
        if b'value-type="error"' in tag:
            sheet.faults[row, column] = (
                re.sub(rb"<[^>]*>", b"", inside).decode().strip() or "#ERROR"
            )
        elif "formula" in attributes:
            kind = attributes.get("value-type", "")
            is_number = kind in ("float", "currency", "percentage")
            results[column] = attributes.get("value", "") if is_number else kind
        column += int(attributes.get("number-columns-repeated", 1))
    return results
