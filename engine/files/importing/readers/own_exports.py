"""Recognises the scenarios that Depotwise exported, in which a blank lane has its own meaning.

They carry no mark, so this goes by their form: names, line endings and the workbook's writer.
"""

import codecs
import re
import zipfile
from pathlib import Path

from depotwise.engine.scenario.declarations import TABLES


def is_our_export(path: Path) -> bool:
    """Whether a workbook, or a file in a folder, has the form of our exported scenarios."""
    try:
        if path.suffix == ".csv":
            return path.stem in TABLES and _is_exported_table(path)
        if path.suffix.lower() != ".xlsx":
            return False
        with zipfile.ZipFile(path) as archive:
            with archive.open("docProps/app.xml") as file:
                about = file.read(100_000)
            with archive.open("xl/worksheets/sheet1.xml") as file:
                start = file.read(100_000)
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
    names = re.findall(rb"<vt:lpstr>(.*?)</vt:lpstr>", about)
    is_by_our_writer = b"<AppVersion>12.0000<" in about and b'state="frozen"' in start
    return is_by_our_writer and b"settings" in names and b"help" not in names


def _first_line(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.readline(10_000).removeprefix(codecs.BOM_UTF8)


def _is_exported_table(path: Path) -> bool:
    header = _first_line(path)
    required = {each.name.encode() for each in TABLES[path.stem].fields if each.required}
    has_our_headers = header.endswith(b"\r\n") and required <= set(header.strip().split(b","))
    return has_our_headers and _first_line(path.with_name("settings.csv")) == b"setting,value\r\n"
