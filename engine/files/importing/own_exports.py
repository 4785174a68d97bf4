"""Recognises the scenarios that Depotwise exported, in which a blank lane has its own meaning.

They carry no mark, so this goes by their form: names, line endings and the workbook's writer.
"""

import re
import zipfile
from pathlib import Path


def is_our_export(path: Path) -> bool:
    """Whether a workbook, or a file of lanes in a folder, has the form of our exported scenarios."""
    try:
        if path.name == "lanes.csv":
            return _is_exported_folder(path.parent)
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


def _is_exported_folder(folder: Path) -> bool:
    with (folder / "settings.csv").open("rb") as file:
        settings = file.readline(100).removeprefix(b"\xef\xbb\xbf")
    with (folder / "lanes.csv").open("rb") as file:
        lanes = file.readline(10_000).removeprefix(b"\xef\xbb\xbf")
    has_our_headers = lanes.endswith(b"\r\n") and {b"from", b"to"} <= set(lanes.strip().split(b","))
    return settings == b"setting,value\r\n" and has_our_headers
