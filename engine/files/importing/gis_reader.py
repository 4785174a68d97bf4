"""Reads GeoJSON, and with the extra `gis`, Shapefiles and GeoPackages. Features become rows."""

import json
import re
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from depotwise.engine.errors import DepotwiseError, InputError
from depotwise.engine.files.importing.cells import Grid, Tick, read_rows
from depotwise.engine.limits import require_small_archive

WGS84 = re.compile(r"(CRS84|\b4326)$")
SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3", ".zip": b"PK"}


def _require_gis(what: str) -> None:
    try:
        import pyogrio  # noqa: F401
        import pyproj  # noqa: F401
    except ImportError:
        raise InputError(
            f"{what} needs the extra 'gis'. In Depotwise's folder, run: pip install \".[gis]\". "
            "Or save it from your GIS as GeoJSON in WGS 84, or as CSV."
        ) from None


def read_geojson(text: str, path: Path, tick: Tick) -> Grid:
    import shapely

    try:
        data = json.loads(text)
        features = [data] if data["type"] == "Feature" else data["features"]
        crs = (data.get("crs") or {}).get("properties", {}).get("name", "CRS84")
        rows = [{**({"id": each["id"]} if "id" in each else {}), **(each.get("properties") or {})} for each in features]
        shapes = [shapely.geometry.shape(each["geometry"]) if each.get("geometry") else None for each in features]
    except json.JSONDecodeError as error:
        raise InputError(f"{path.name}, line {error.lineno}: {error.msg}.") from error
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path.name} is not a GeoJSON collection of features ({error!r}).") from error
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: [row.get(name) for row in rows] for name in names}
    return _grid(path.stem, path.name, columns, shapes, str(crs), tick)


def read_layers(path: Path, tick: Tick) -> list[Grid]:
    _require_gis(f"Reading {path.name}")
    import pyogrio
    import shapely

    with path.open("rb") as file:  # GDAL goes by content, and some formats that it knows point to other files.
        if not file.read(16).startswith(SIGNATURES[path.suffix.lower()]):
            raise InputError(f"{path.name} is not what its suffix says.")
    if path.suffix.lower() == ".shp" and not any(path.with_suffix(end).exists() for end in (".dbf", ".DBF")):
        raise InputError(f"{path.name} needs {path.stem}.dbf beside it, which holds its columns.")
    grids = []
    try:
        with warnings.catch_warnings(action="ignore"):
            for dataset in _datasets(path):
                for layer, _ in pyogrio.list_layers(dataset):
                    about, _, shapes, fields = pyogrio.raw.read(dataset, layer=layer, force_2d=True)
                    columns = {name: field.tolist() for name, field in zip(about["fields"], fields, strict=True)}
                    shapes = [] if shapes is None else shapely.from_wkb(shapes)
                    grids.append(_grid(layer, f"{path.name}, layer '{layer}'", columns, shapes, about["crs"], tick))
    except DepotwiseError:
        raise
    except (RuntimeError, ValueError, OSError, zipfile.BadZipFile, shapely.errors.ShapelyError) as error:
        raise InputError(f"{path.name} cannot be read: {error}") from error
    return grids


def _datasets(path: Path) -> list[str]:
    if path.suffix.lower() != ".zip":
        return [str(path.resolve())]
    with zipfile.ZipFile(path) as archive:
        require_small_archive(path.name, archive)
        members = [name for name in archive.namelist() if name.lower().endswith(".shp") and "__MACOSX" not in name]
        members = [name for name in members if archive.open(name).read(4) == SIGNATURES[".shp"]]
    if not members:
        raise InputError(f"{path.name} holds no Shapefile. Unpack it, and import the files in it.")
    return [f"/vsizip/{{{path.resolve()}}}/{name}" for name in members]


def _cell(value: Any) -> str | float:
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**53):
        return float(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else str(value)


def _grid(
    name: str, source: str, properties: Mapping[str, Sequence[Any]], shapes: Any, crs: str | None, tick: Tick
) -> Grid:
    import shapely

    columns, notices = dict(properties), []
    shapes = np.array(shapes, object)
    if crs and not WGS84.search(crs) and len(shapes):
        _require_gis(f"Converting the coordinates of {source}")
        import pyproj

        try:
            to_degrees = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
        except pyproj.exceptions.ProjError as error:
            raise InputError(f"{source}: its coordinate system cannot be converted to WGS 84 ({error}).") from error
        shapes = shapely.transform(shapes, to_degrees.transform, interleaved=False)
    corners, owners = shapely.get_coordinates(shapes, return_index=True)
    for feature in owners[~np.isfinite(corners).all(axis=1)][:1]:
        raise InputError(f"{source}, feature {feature + 1}: a coordinate is not a number, or lies off its map.")
    kinds = shapely.get_dimensions(shapes)
    if (kinds >= 0).any():
        if not crs:
            notices.append(f"{source} names no coordinate system, so its positions are taken as x and y.")
        points = np.where(shapely.is_empty(shapes) | (kinds == 1), None, shapely.point_on_surface(shapes))
        found = dict(zip(("lon", "lat") if crs else "xy", (shapely.get_x(points), shapely.get_y(points)), strict=True))
        if (kinds == 2).any():
            found["geometry"] = shapely.to_wkt(shapes, rounding_precision=-1)
        for axis, values in found.items():  # The geometry is what a GIS shows, so it beats a property.
            if axis in columns:
                columns[f"{axis} (unused)"] = columns[axis]
            columns[axis] = values.tolist()
    rows = ([_cell(value) for value in row] for row in (list(columns), *zip(*columns.values(), strict=True)))
    cells, numbers = read_rows(rows, source, lambda done: tick(done / (1 + len(shapes)) if len(shapes) else 0.5))
    return Grid(name, source, cells, numbers - 1, has_header=True, notices=tuple(notices))
