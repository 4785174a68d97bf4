"""How long imports take, beside Python's csv module merely splitting the same file, and how soon
limits are refused.

.venv/bin/python benchmarks/importing.py
"""

import csv
import gzip
import tempfile
import time
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from measuring import in_fresh_process, peak_gb, row

from depotwise.engine import InputError, export, load


def customers(folder: Path, rows: int, german: bool = False) -> Path:
    folder.mkdir()
    values = np.random.default_rng(0).uniform((47, 6, 1), (55, 15, 9000), (rows, 3)).tolist()
    text = "Customer No;Name;Latitude;Longitude;Annual demand\n"
    text += "".join(
        f"C{n};Shop {n};{lat:.5f};{lon:.5f};{demand:{',' * german}.2f}\n"
        for n, (lat, lon, demand) in enumerate(values)
    )
    (folder / "customers.csv").write_text(
        text.translate(str.maketrans(".,", ",.")) if german else text
    )
    return folder


def lanes(folder: Path, num_customers: int, as_matrix: bool = False) -> Path:
    customers(folder, num_customers)
    (folder / "depots.csv").write_text("id\n" + "".join(f"D{n}\n" for n in range(600)))
    with (folder / "costs of lanes.csv").open("w") as file:
        file.write(
            "".join(f",C{n}" for n in range(num_customers)) + "\n"
            if as_matrix
            else "Origin,Destination,Cost\n"
        )
        for depot, costs in enumerate(
            np.random.default_rng(0).uniform(1, 900, (600, num_customers))
        ):
            cells = (
                f",{cost:.4f}" if as_matrix else f"D{depot},C{n},{cost:.4f}\n"
                for n, cost in enumerate(costs.tolist())
            )
            file.write(f"D{depot}{''.join(cells)}\n" if as_matrix else "".join(cells))
    return folder


def workbook(folder: Path) -> Path:
    export(load(customers(folder, 100_000)), folder / "book.xlsx")
    return folder / "book.xlsx"


def bomb(folder: Path, zipped: bool) -> Path:
    folder.mkdir()
    path = folder / ("customers.xlsx" if zipped else "customers.csv.gz")
    zeros = [b"0" * 10**7] * 210
    if zipped:
        with (
            zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive,
            archive.open("xl/sheet.xml", "w") as part,
        ):
            part.writelines(zeros)
    else:
        with gzip.open(path, "wb", 1) as file:
            file.writelines(zeros)
    return path


def timed(path: Path) -> str:
    start, outcome = time.perf_counter(), "read"
    try:
        load(path)
    except InputError as error:
        outcome = "refused" if "limit" in str(error) else f"FAILED: {error}"
    seconds = time.perf_counter() - start
    peak = peak_gb()
    start = time.perf_counter()
    for file in path.glob("*.csv"):
        with file.open(newline="") as text:
            sum(map(len, csv.reader(text, delimiter=";" if "customers" in file.name else ",")))
    peer = f"{time.perf_counter() - start:.2f}" if path.is_dir() else ""
    return f"{outcome} | {seconds:.2f} | {peak} | {peer}"


CASES: dict[str, tuple[Any, ...]] = {
    "100,000 customers, CSV": (customers, 100_000),
    "100,000 customers, CSV with 1.234,5": (customers, 100_000, True),
    "100,000 customers, xlsx": (workbook,),
    "1,000,000 customers, CSV": (customers, 1_000_000),
    "240,000 lanes, list": (lanes, 400),
    "2,400,000 lanes, list": (lanes, 4000),
    "2,400,000 lanes, matrix": (lanes, 4000, True),
    "1,000,001 customers": (customers, 1_000_001),
    "An xlsx that unpacks to 2.1 GB": (bomb, True),
    "A gzip that unpacks to 2.1 GB": (bomb, False),
}

if __name__ == "__main__":
    print("| File | Outcome | Seconds | Peak GB | csv module, s |")
    for name, (make, *arguments) in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            made = in_fresh_process(make, Path(scratch) / "case", *arguments)
            row(name, in_fresh_process(timed, made))
