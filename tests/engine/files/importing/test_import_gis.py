"""Keys, coordinate systems, encodings and paths of GIS files."""

import json
import shutil
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely

from depotwise.engine import load
from support.files import column

POINTS = [[1000.0, 2000.0], [3000.0, 500.0]]
DEGREES = [[8.0, 50.0], [9.0, 51.0]]
LOCAL = (
    'LOCAL_CS["Works grid",LOCAL_DATUM["Gate",0],UNIT["metre",1],AXIS["X",EAST],AXIS["Y",NORTH]]'
)


def write_layer(path, points=DEGREES, crs="EPSG:4326", fields=None, **options):
    fields = fields or {"name": ["A", "B"]}
    values = [
        np.array(each, object if isinstance(each[0], str) else None) for each in fields.values()
    ]
    shapes = shapely.to_wkb(shapely.points(points))
    pyogrio.raw.write(path, shapes, values, list(fields), geometry_type="Point", crs=crs, **options)
    return path


@pytest.mark.parametrize(
    ("key", "values", "ids"),
    [
        ("id", [17, 42], ["17", "42"]),
        ("customer_no", [1, 2], ["1", "2"]),
        ("fid", [17, 42], ["17", "42"]),
        ("fid", [1, 2], ["A", "B"]),
    ],
)
def test_the_primary_key_of_a_geopackage(tmp_path, key, values, ids):
    fields = {key: values, "name": ["A", "B"]}
    path = write_layer(tmp_path / "customers.gpkg", fields=fields, layer_options={"FID": key})
    assert column(load(path), "customers", "id") == ids


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize(
    ("suffix", "crs", "srid"),
    [
        ("shp", LOCAL, None),
        ("gpkg", LOCAL, None),
        ("gpkg", None, 0),
        ("gpkg", None, -1),
        ("gpkg", None, None),
    ],
)
def test_a_local_or_undefined_system_is_planar(tmp_path, suffix, crs, srid):
    options = {} if srid is None else {"layer_options": {"SRID": srid}}
    scenario = load(write_layer(tmp_path / f"customers.{suffix}", POINTS, crs, **options))
    assert column(scenario, "customers", "x") == [1000, 3000]
    assert "taken as x and y" in " ".join(scenario.notices)


@pytest.mark.parametrize("more", [{}, {"crs": None}, {"crs": {"properties": {"name": "EPSG:0"}}}])
def test_planar_geojson(tmp_path, more):
    features = [{"geometry": {"type": "Point", "coordinates": point}} for point in POINTS]
    path = tmp_path / "customers.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **more}))
    assert column(load(path), "customers", "y") == [2000, 500]


@pytest.mark.parametrize(
    ("encoding", "names", "given"),
    [
        ("UTF-8", ["Łódź", "東京 à"], None),
        ("CP1252", ["Köln", "Besançon"], None),
        ("CP1251", ["Уфа", "Омск"], "cp1251"),
    ],
)
def test_a_shapefile_that_names_no_encoding(tmp_path, encoding, names, given):
    fields = {"name": names, names[0]: ["x", "y"]}
    path = write_layer(tmp_path / "customers.shp", fields=fields, encoding=encoding)
    path.with_suffix(".cpg").unlink()
    scenario = load(path, encoding=given)
    assert column(scenario, "customers", "name") == names
    assert column(scenario, "customers", names[0]) == ["x", "y"]


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".zip"])
@pytest.mark.parametrize("odd", ["new!", "a;b", "x} {y #1 %20"])
def test_odd_signs_in_a_path(tmp_path, suffix, odd):
    plain = tmp_path / "plain"
    folder = tmp_path / odd
    plain.mkdir()
    folder.mkdir()
    write_layer(plain / f"customers{suffix.replace('.zip', '.shp')}")
    with zipfile.ZipFile(folder / f"customers {odd}.zip", "w") as archive:
        for part in plain.iterdir():
            shutil.copy(part, folder / f"customers {odd}{part.suffix}")
            archive.write(part, f"{odd}/{part.name}")
    assert load(folder / f"customers {odd}{suffix}").positions("customers").tolist() == DEGREES


def test_the_other_files_of_a_zip_are_named(tmp_path):
    write_layer(tmp_path / "customers.shp")
    parts = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        archive.writestr("depots.csv", "id\nA\n")
        for part in parts:
            archive.write(part, part.name)
    assert "and not depots.csv." in " ".join(load(tmp_path / "export.zip").notices)
