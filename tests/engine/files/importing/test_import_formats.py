"""GIS files, benchmark files, public planners' files, and files that are hostile or huge."""

import csv
import json
import sys
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from depotwise.engine import InputError, load, solve
from depotwise.engine.core import limits
from depotwise.engine.files.benchmark_formats import FORMATS
from depotwise.engine.files.importing.cells import Cancelled
from depotwise.engine.files.importing.readers.opening import read_grids
from support import PUBLIC_DATA, needs_public_data
from support.files import column, read, write_workbook


def test_geojson(tmp_path):
    point = {
        "type": "Feature",
        "id": 7,
        "geometry": {"type": "Point", "coordinates": [2.35, 48.85, 30]},
    }
    collection = {
        "type": "FeatureCollection",
        "features": [point | {"properties": {"Nom": "A", "Demande": 1.234}}],
    }
    scenario = read(tmp_path, "customers", json.dumps(collection), name="shops.geojson")
    cells = {
        name: column(scenario, "customers", name)[0] for name in scenario.table("customers").columns
    }
    assert cells == {"id": "7", "name": "A", "demand": 1.234, "lon": 2.35, "lat": 48.85}
    with pytest.raises(InputError, match="feature 1: a coordinate"):
        read(
            tmp_path,
            "customers",
            json.dumps(collection).replace("2.35", "NaN"),
            name="shops.geojson",
        )


def write_layer(path):
    # Easting 500,000 on the equator is where UTM zone 32 has its central meridian, 9 degrees east.
    points = shapely.to_wkb(shapely.points([[500_000, 0]]))
    pyogrio.raw.write(
        path,
        points,
        [np.array(["A"], object), np.array([5.0])],
        ["NAME", "DEMAND"],
        geometry_type="Point",
        crs="EPSG:32632",
    )
    return path


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".zip"])
def test_projected_layers_come_to_degrees(tmp_path, suffix):
    path = write_layer(tmp_path / f"customers{suffix.replace('.zip', '.shp')}")
    if suffix == ".zip":
        parts, path = list(tmp_path.iterdir()), tmp_path / "export.zip"
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, f"inner/{part.name}")
    assert load(path).positions("customers").tolist() == [
        [pytest.approx(9), pytest.approx(0, abs=1e-9)]
    ]


def test_without_the_extra_there_is_a_clear_message(tmp_path, monkeypatch):
    path = write_layer(tmp_path / "customers.gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match="needs the extra 'gis'"):
        load(path)


@pytest.mark.parametrize(
    ("format", "text", "cost"),
    [
        ("ufllib", "FILE: two words\n2 2 0\n1 10 1 9\n2 3 8 2\n", 13),
        ("pmed", "3 3 1\n1 2 9\n2 3 4\n2 1 1\n", 5),
        ("holmberg", "2 2\n5 10 5 20\n4 4\n1 9\n8 2\n\0\0 7", 33),
        ("fernandes", "1 2 1\n6\n9 100\n1 2\n9 10 9 20\n5 1\n", 100 + 20 + 6 * 3),
    ],
)
def test_benchmark_formats(tmp_path, format, text, cost):
    (path := tmp_path / "tiny").write_text(text)
    assert solve(load(path, format=format)).objective == cost


@needs_public_data
def test_every_public_benchmark_file_reads_and_some_reach_their_optimum():
    with (PUBLIC_DATA / "optima.tsv").open() as file:
        rows = {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}
    rows = {name: row for name, row in rows.items() if row["format"] in FORMATS}
    scenarios = {name: load(PUBLIC_DATA / name, format=row["format"]) for name, row in rows.items()}
    for name in (
        "ufllib_bilde_krarup/B1.1",
        "orlib_pmed/pmed1.txt",
        "sscflp_holmberg/p5",
        "ufllib_m/MO1",
    ):
        plan = solve(scenarios[name].with_settings(single_source="holmberg" in name))
        assert plan.objective == pytest.approx(float(rows[name]["value"]), abs=0.002)


@needs_public_data
@pytest.mark.parametrize(
    ("name", "cost", "sites"), [("49", 1_133_295.75, 7), ("150", 2_182_017.34, 11)]
)
def test_daskins_workbooks(name, cost, sites):
    roles = ("depots", "customers")
    path = PUBLIC_DATA / "planner_files" / f"daskin__Daskin{name}.xlsx"
    columns = {
        f"{role}.{axis}": header for role in roles for axis, header in (("lon", "x"), ("lat", "y"))
    }
    plan = solve(load(tables=dict.fromkeys(roles, path), columns=columns))
    assert (plan.objective, len(plan.open)) == (pytest.approx(cost, abs=0.01), sites)


@needs_public_data
def test_daskins_file_with_no_header():
    columns = {"customers.demand": "3", "customers.lon": "5", "customers.lat": "6"}
    scenario = load(
        tables={"customers": PUBLIC_DATA / "planner_files" / "daskin__Daskin88.txt"},
        columns=columns,
    )
    assert (len(scenario.table("customers")), column(scenario, "customers", "demand")[0]) == (
        88,
        732.2564,
    )


@needs_public_data
def test_san_francisco():
    files = {"depots": "store", "customers": "demand", "lanes": "network"}
    tables = {
        role: next((PUBLIC_DATA / "planner_files").glob(f"spopt__SF_{part}*"))
        for role, part in files.items()
    }
    scenario = load(
        tables=tables,
        columns={"customers.demand": "POP2000"},
        settings={"max_depots": 4, "distance_unit": "m"},
    )
    assert solve(scenario).objective == pytest.approx(2_848_268_129.71, abs=0.01)


def test_a_small_workbook_that_unpacks_huge_is_refused(tmp_path, monkeypatch):
    path = write_workbook(tmp_path / "book.xlsx", {"depots": [["id"], ["A"]]})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(200_000))
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 100_000)
    with pytest.raises(InputError, match="2 GB unpacked"):
        load(path)


def test_a_stray_cell_in_the_far_corner_is_refused(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "id", 1
    book.save(tmp_path / "depots.xlsx")
    with pytest.raises(InputError, match="stray cells"):
        load(tmp_path / "depots.xlsx")


def test_reading_reports_progress_and_can_be_cancelled(tmp_path):
    (path := tmp_path / "customers.csv").write_text(
        "id,demand\n" + "".join(f"C{n},1\n" for n in range(20_000))
    )
    shares = []

    def tick(share):
        shares.append(share)
        if share > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        read_grids(path, tick)
    assert shares == sorted(shares)
    assert 0.5 < shares[-1] < 0.7


WORDS = (
    "id name lat lon x y demand place from to distance cost setting value max_depots type depot "
    "customer Total A"
)
CELLS = st.sampled_from(
    [
        *WORDS.split(),
        "",
        "",
        "1",
        "0",
        "-3",
        "1,5",
        "1.234",
        "1e999",
        "12%",
        "48°51'N",
        '"',
        "Paris",
        "(t)",
        "²",
    ]
)
TABLES = st.lists(st.lists(CELLS, max_size=5).map(";".join), max_size=6).map("\n".join)


@given(
    st.one_of(TABLES, TABLES, st.text(), st.binary()),
    st.sampled_from(["customers", "lanes", "settings", "data"]),
    st.sampled_from([".csv"] * 6 + [".geojson", ".xlsx", ".shp"]),
)
def test_no_content_raises_anything_but_our_error(tmp_path_factory, content, name, suffix):
    path = tmp_path_factory.mktemp("noise") / f"{name}{suffix}"
    path.write_bytes(content if isinstance(content, bytes) else content.encode(errors="replace"))
    try:
        scenario = load(path)
    except InputError:
        return
    assert scenario.tables
