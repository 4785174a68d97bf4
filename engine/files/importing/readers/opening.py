"""From a path, or pasted text, to grids."""

from dataclasses import replace
from pathlib import Path

from depotwise.engine.core.errors import InputError
from depotwise.engine.files.importing.cells import Grid, Tick, no_tick
from depotwise.engine.files.importing.readers import gis
from depotwise.engine.files.importing.readers.markup import is_markup, markup_sheets
from depotwise.engine.files.importing.readers.own_exports import is_our_export
from depotwise.engine.files.importing.readers.text import read_text
from depotwise.engine.files.importing.readers.workbooks import grid_of, read_workbook
from depotwise.engine.files.importing.sheets.questions import may_hold_table
from depotwise.engine.files.importing.words.roles import original_role_by_name, role_by_name
from depotwise.engine.files.text import decode, read_bytes
from depotwise.engine.scenario.fields import key

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TEXT = (".csv", ".tsv", ".txt", ".tab")
GEOJSON = (".geojson", ".json")
SUFFIXES = (*WORKBOOKS, *TEXT, *GEOJSON, *gis.SIGNATURES)


def read_grids(
    path: Path, tick: Tick = no_tick, encoding: str | None = None, role: str = "", sheet: str = ""
) -> list[Grid]:
    """The file's sheets or layers. Content counts for more than the suffix: many an .xls is text.

    A hidden sheet comes with no cells, unless it is the `sheet` asked for or is named as a table.
    """
    grids = _read_grids(path, tick, encoding, role, sheet)
    grids = [replace(grid, folder=path.parent) for grid in grids]
    return [replace(grid, is_export=True) for grid in grids] if is_our_export(path) else grids


def _read_grids(path: Path, tick: Tick, encoding: str | None, role: str, sheet: str) -> list[Grid]:
    def is_wanted(hidden_sheet: str) -> bool:
        return may_hold_table(hidden_sheet) or key(hidden_sheet) == key(sheet)

    try:
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if path.suffix.lower() in gis.SIGNATURES:
        return gis.read_layers(path, tick, encoding)
    name = Path(path.name.removesuffix(".gz")).stem
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _named(read_workbook(path, tick, is_wanted), name)
    data = read_bytes(path)
    notices: list[str] = []
    if path.suffix.lower() in GEOJSON:
        grids = [gis.read_geojson(decode(data, path.name, notices, encoding), path, tick)]
    elif is_markup(data):
        sheets = markup_sheets(data, path.name, notices, encoding)
        grids = _named([grid_of(each, path.name, tick, is_wanted) for each in sheets], name)
    else:
        role = role or original_role_by_name(name) or ""
        grids = [read_text(data, name, path.name, tick, encoding, role)]
    return [replace(grid, notices=(*notices, *grid.notices)) for grid in grids]


def _named(grids: list[Grid], file_stem: str) -> list[Grid]:
    """A lone sheet may take the file's name: "Sheet1" says less than "customers.xlsx"."""
    used = [grid for grid in grids if grid.columns and not grid.is_hidden]
    if len(used) != 1 or original_role_by_name(used[0].name) is not None:
        return grids
    if role_by_name(used[0].name) and not role_by_name(file_stem):
        return grids
    return [replace(grid, name=file_stem) if grid is used[0] else grid for grid in grids]


def pasted_grid(text: str) -> Grid:
    return read_text(text.encode(errors="replace"), "", "The pasted rows", no_tick, "utf-8")


def files_in(folder: Path) -> tuple[list[Path], list[Path]]:
    """Those that may hold tables, and whatever else is there, but for the parts of Shapefiles.

    Spreadsheet programs leave lock files that start with ~ or a dot. They are in neither list.
    """
    try:
        paths = [path for path in sorted(folder.iterdir()) if path.name[0] not in ".~"]
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}.") from error
    shapefiles = {path.stem for path in paths if path.suffix.lower() == ".shp"}
    tables = []
    others = []
    for path in paths:
        if path.is_file() and Path(path.name.removesuffix(".gz")).suffix.lower() in SUFFIXES:
            tables.append(path)
        elif not (path.stem in shapefiles and path.suffix.lower() in gis.SHAPEFILE_PARTS):
            others.append(path)
    return tables, others
