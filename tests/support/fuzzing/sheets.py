"""Targets for whole files of tables."""

import csv
import datetime
import io
import math
from collections import Counter
from contextlib import suppress
from functools import cache
from itertools import pairwise
from unittest.mock import patch

from depotwise.engine import InputError, load
from depotwise.engine.files.importing.cells import no_tick
from depotwise.engine.files.importing.readers import large_text as fast_reader
from depotwise.engine.files.importing.readers import text as text_reader
from depotwise.engine.studies.checking import check
from support import REPOSITORY
from support.anylogistix import export as anylogistix_export
from support.files import write_workbook
from support.fuzzing.damage import junk, long_text, spoil_rows, spoilt_text

SITES = {
    "depots": "id,lat,lon,capacity,fixed_cost\nD1,48,2,900,50\nD2,49,3,900,60",
    "customers": "id,lat,lon,demand,Zone\nC1,48.5,2,10,A\nC2,49,3.5,20,B\nC3,47,3,5,A",
}
# Sheets that go beside those, in the shapes that the importer's steps take apart.
SHAPES = {
    "Demand": "Customer,Jan 2026,Feb 2026,Mar 2026,Total\nC1,1,2,3,6\nC2,4,5,6,15\nC3,1,1,1,3",
    "Demand by product": "Customer,Chilled,Frozen\nC1,1,2\nC2,4,5\nC3,1,1",
    "Capacities": "Depot,Small capacity,Large capacity,Small cost,Large cost\n"
    "D1,5,9,1,2\nD2,6,8,3,4",
    "Distances (km)": ",C1,C2,C3\nD1,55,150,130\nD2,90,40,220",
    "lanes": "from,to,Cost per unit,Drive time\nD1,C1,2,1:30\nD2,C2,3,2 h\nD1,C3,4,45 min",
    "Rate card": "Distance (km),Road,Rail\n0-100,5,7\n101-500,9,8\n500+,14,10",
    "Rates": "From km,To km,Cost per unit\n0,100,5\n100,500,9",
    "Zone rates": "Depot,Zone A,Zone B\nD1,3,5\nD2,4,2",
    "Order lines": "Ship date,Order no,Customer,Warehouse,Product,Pallets,Freight cost\n"
    "13/01/2026,S1,C1,D1,Tea,2,30\n14/02/2026,S2,C2,D2,Tea,3,40\n15/03/2026,S3,C1,D1,Jam,1,20",
}
SAMPLE_ROWS = 8
SEPARATORS_AND_MARKS = (",.", ".,", " ,", "\u00a0,", "’.")
TOWNS = {"Lyon": (45.76, 4.83), "Nantes": (47.22, -1.55), "Lille": (50.63, 3.06)}


def csv_text(rows, **dialect):
    file = io.StringIO()
    csv.writer(file, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return file.getvalue()


def load_and_check(source, **options):
    scenario = load(source, **options)
    check(scenario)
    return scenario


def _rows(text):
    return list(csv.reader(text.splitlines()))


def _write_folder(folder, sheets, **dialect):
    for name, rows in sheets.items():
        (folder / f"{name}.csv").write_text(csv_text(rows, **dialect), "utf-8")


def _cells_read(data, large_file):
    with (
        patch.object(text_reader, "LARGE_FILE", large_file),
        patch.object(fast_reader, "PIECE_BYTES", 300),
    ):
        try:
            grid = text_reader.read_text(data, "", "fuzzed.csv", no_tick)
        except InputError:
            return None
    return {
        (int(number), column): cell
        for row, number in enumerate(grid.row_numbers)
        for column, cell in enumerate(grid.row(row))
        if cell != ""
    }


def large_text(chance, folder):
    """The numpy reader gives the cells that the csv module gives, or both refuse the file."""
    cells = ["", *(junk(chance) for _ in range(6))]
    rows = [chance.choices(cells, k=chance.choice([0, 2, 4, 4, 4])) for _ in range(30)]
    text = csv_text(
        rows,
        delimiter=chance.choice(",;\t|"),
        quoting=chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=chance.choice(["\n", "\r\n"]),
    )
    data = bytearray(text.encode(chance.choice(["utf-8", "utf-8-sig", "cp1252"]), "replace"))
    for _ in range(chance.randrange(3)):
        start = chance.choice([0, len(data), *[chance.randrange(len(data))] * 5])
        slip = chance.choice([b"", b'"', b'""', b"\r", b"\n", b" ", b",", b"\0", b"\xff", b"\xc3"])
        data[start : start + chance.randrange(3)] = slip
    assert _cells_read(bytes(data), 0) == _cells_read(bytes(data), math.inf), bytes(data)


@cache
def _samples():
    """The first rows of each sample's tables, less those that name a site that is cut off."""
    samples = []
    for folder in sorted((REPOSITORY / "resources" / "samples").glob("*/")):
        sheets = {path.stem: _rows(path.read_text("utf-8")) for path in folder.glob("*.csv")}
        cut_off = set()
        for name in {"customers", "depots", "demand_points", "order_lines"} & set(sheets):
            cut_off |= {row[0] for row in sheets[name][SAMPLE_ROWS:]}
            del sheets[name][SAMPLE_ROWS:]
        for name in {"orders", "sizes"} & set(sheets):
            sheets[name] = [row for row in sheets[name] if row[0] not in cut_off]
        if "settings" in sheets:  # Roads have a target of their own.
            sheets["settings"] = [row for row in sheets["settings"] if row[0] != "travel"]
        samples.append({name: csv_text(sheets[name]) for name in sorted(sheets)})
    return samples


def _anylogistix_sheets():
    sheets = {}
    for name, rows in anylogistix_export().items():
        sheets[name] = [["" if cell is None else str(cell) for cell in row] for row in rows]
    return sheets


def tables(chance, folder, spoilt=spoilt_text):
    """A spoilt sample, sheet of another shape or anyLogistix export is read or refused."""
    source = chance.choices(["sample", "shape", "anyLogistix"], [4, 5, 1])[0]
    options = {}
    if source == "anyLogistix":
        sheets = _anylogistix_sheets()
        names = list(sheets)
    elif source == "sample":
        sheets = {name: _rows(text) for name, text in chance.choice(_samples()).items()}
        names = list(sheets)
    else:
        shape = chance.choice(sorted(SHAPES))
        sheets = {name: _rows(text) for name, text in (SITES | {shape: SHAPES[shape]}).items()}
        if shape.startswith(("Demand", "Order")):
            sheets["customers"] = [row[:3] for row in sheets["customers"]]
        names = [shape, shape, *sheets]
        options["study"] = chance.choice([None, "network"])
    for _ in range(chance.randint(1, 3)):
        spoil_rows(chance, sheets[chance.choice(names)], spoilt)
    path = folder
    if source == "anyLogistix":
        path = write_workbook(folder / "export.xlsx", sheets)
    else:
        _write_folder(folder, sheets)
    with suppress(InputError):
        load_and_check(path, **options)


def long_cells(chance, folder):
    """The same with very long cells, on which a careless pattern takes minutes."""
    tables(chance, folder, long_text)


def order_lines(chance, folder):
    """Each customer's demand is the sum of its lines within the dates. Then they are spoilt."""
    date_form = chance.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y %H:%M", "%d.%m.%Y", "%d-%b-%y"])
    marks = str.maketrans(",.", chance.choice(SEPARATORS_AND_MARKS))
    rows = [["Ship date", "Order no", "Customer", "Lat", "Lon", "Warehouse", "Weight", "Freight"]]
    expected = Counter()
    for line in range(chance.randint(6, 30)):
        # The first line settles the order of day and month, and lies within the dates.
        day = datetime.date(2025, 3, 25) + datetime.timedelta(line and chance.randint(-80, 200))
        town = chance.choice(sorted(TOWNS))
        weight = chance.randint(1, 400_000) / 4
        if line and chance.random() < 0.1:
            weight = -weight  # a return
        if weight > 0 and day.month <= 6:
            expected[town] += weight
        figures = [f"{each:,.2f}".translate(marks) for each in (*TOWNS[town], weight, weight / 9)]
        rows.append(
            [day.strftime(date_form), f"S{line}", town, *figures[:2], "Paris", *figures[2:]]
        )
    separator = chance.choice(";\t,")
    _write_folder(folder, {"lines": rows}, delimiter=separator)
    options = {"tables": {"shipments": folder / "lines.csv"}, "dates": "2025-01..2025-06"}
    customers = load(**options).table("customers")
    demand = dict(zip(customers.ids, customers.column("demand"), strict=True))
    assert {town: amount for town, amount in demand.items() if amount} == expected

    spoil_rows(chance, rows)
    _write_folder(folder, {"lines": rows}, delimiter=separator)
    options["dates"] = chance.choice([None, None, options["dates"], f"2025..{junk(chance)}"])
    with suppress(InputError):
        load_and_check(None, keep=chance.choice([(), "months", "years", "lines"]), **options)


def wide_tables(chance, folder):
    """All months or products across the columns count, in whatever order the columns are."""
    labels = chance.choice(["Jan,Feb,Mar,Apr", "2026-01,2026-02", "Q1,Q2,Q3", "Chilled,Frozen,Dry"])
    marks = str.maketrans(",.", chance.choice(SEPARATORS_AND_MARKS))
    columns = [[chance.choice(["Customer", "Kunde", "Customer ID"]), "C1", "C2", "C3"]]
    total = 0
    for label in labels.split(","):
        amounts = [chance.randint(1, 20_000) / 4 for _ in range(3)]
        total += sum(amounts)
        columns.append([label, *(f"{each:,.2f}".translate(marks) for each in amounts)])
    chance.shuffle(columns)
    _write_folder(folder, {"customers": [row[:3] for row in _rows(SITES["customers"])]})
    _write_folder(folder, {"Demand": zip(*columns, strict=True)}, delimiter=chance.choice(";\t"))
    scenario = load(folder)
    role = "orders" if "orders" in scenario.tables else "customers"
    assert scenario.table(role).column("demand").sum() == total, columns


def rate_cards(chance, folder):
    """The tariffs have the card's bands and prices, however those are written."""
    edges = sorted(chance.sample(range(50, 3000, 50), chance.randint(2, 4)))
    prices = sorted(each / 4 for each in chance.sample(range(4, 400), len(edges) + 1))
    mark, separator = chance.choice([(".", ""), (".", ","), (",", "."), (",", "\u00a0")])
    marks = str.maketrans({",": separator, ".": mark})
    between = chance.choice(["{}-{}", "{} – {} km", "{} to {}", "{} bis {} km", "{}..{}"])
    gap = chance.randint(0, 1)

    def band(form, *ends):
        return form.format(*(f"{end:,}".translate(marks) for end in ends))

    bands = [band(chance.choice(["0-{}", "up to {}", "≤ {} km"]), edges[0])]
    bands += [band(between, low + gap, high) for low, high in pairwise(edges)]
    bands += [band(chance.choice(["{}+", "over {} km", "> {}"]), edges[-1])]
    card = [["Distance (km)", "Cost per unit"]]
    card += [
        [each, f"{price:.2f}".translate(marks)] for each, price in zip(bands, prices, strict=True)
    ]
    sheets = {name: _rows(text) for name, text in SITES.items()}
    _write_folder(folder, sheets)
    _write_folder(folder, {"Rate card": card}, delimiter=";")
    tariffs = load(folder).table("tariffs")
    assert tariffs.column("above").tolist()[1:] == edges, card
    assert tariffs.column("up_to").tolist()[:-1] == edges, card
    assert tariffs.column("unit_cost").tolist() == prices, card

    spoil_rows(chance, card)
    _write_folder(folder, {"Rate card": card}, delimiter=";")
    with suppress(InputError):
        load_and_check(folder)
