"""From a path, or pasted text, to grids."""

from dataclasses import replace
from pathlib import Path

from depotwise.engine.errors import InputError
from depotwise.engine.files.importing import gis_reader
from depotwise.engine.files.importing.cells import Grid, Tick, no_tick
from depotwise.engine.files.importing.roles import role_by_name
from depotwise.engine.files.importing.text_reader import read_text
from depotwise.engine.files.importing.workbook_reader import read_workbook
from depotwise.engine.files.text import decode, read_bytes

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
TEXT = (".csv", ".tsv", ".txt", ".tab")
GEOJSON = (".geojson", ".json")
SUFFIXES = (*WORKBOOKS, *TEXT, *GEOJSON, *gis_reader.SIGNATURES)


def read_grids(path: Path, tick: Tick = no_tick, encoding: str | None = None, role: str = "") -> list[Grid]:
    """The file's sheets or layers. Content counts for more than the suffix: many an .xls is text."""
    try:
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if path.suffix.lower() in gis_reader.SIGNATURES:
        return gis_reader.read_layers(path, tick)
    name = Path(path.name.removesuffix(".gz")).stem
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grids = read_workbook(path, tick)
        used = [grid for grid in grids if grid.columns]
        if len(used) == 1 and role_by_name(used[0].name) is None:  # "Sheet1" says less than "customers.xlsx".
            return [replace(used[0], name=name, notices=grids[0].notices)]
        return grids
    data = read_bytes(path)
    if path.suffix.lower() in GEOJSON:
        notices: list[str] = []
        grid = gis_reader.read_geojson(decode(data, path.name, notices, encoding), path, tick)
        return [replace(grid, notices=(*notices, *grid.notices))]
    return [read_text(data, name, path.name, tick, encoding, role or role_by_name(name) or "")]


def pasted_grid(text: str) -> Grid:
    return read_text(text.encode(errors="replace"), "", "The pasted rows", no_tick, "utf-8")


def files_in(folder: Path) -> list[Path]:
    """Those that may hold tables. Spreadsheet programs leave lock files that start with ~ or a dot."""
    try:
        files = [path for path in sorted(folder.iterdir()) if path.is_file() and path.name[0] not in ".~"]
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from error
    return [path for path in files if Path(path.name.removesuffix(".gz")).suffix.lower() in SUFFIXES]
