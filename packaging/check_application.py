"""Try the bundled application as a new user would: with an empty kernel cache, and from other
folders.

python packaging/check_application.py [PROGRAM]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from dev import ROOT, say

BUILT = ROOT / "dist" / "depotwise" / ("depotwise.exe" if os.name == "nt" else "depotwise")
COMPILING = "Compiling the solver"
# A busy computer may need more than the usual minute to prove a plan optimal.
UNTIL_PROVEN = ("--time-limit", 400)
# What the product imports only when it needs it, so that trimming could lose it unnoticed.
LOADED_LATE = (
    "import osmium, scipy.ndimage, scipy.optimize, scipy.sparse.csgraph, scipy.sparse.linalg, "
    "scipy.spatial, scipy.special, scipy.stats, xlrd, depotwise.gui.shell.application"
)
COMPILE_ONE_KERNEL = "from depotwise.gui.map.render.raster import warm_raster; warm_raster()"
WRITE_GEOPACKAGE = """
import numpy, pyogrio.raw, shapely
points, ids = shapely.to_wkb(shapely.points([[500000, 5500000]])), [numpy.array(["C1"], object)]
pyogrio.raw.write({!r}, points, ids, ["id"], geometry_type="Point", crs="EPSG:25832")
"""
ROAD_MAP = """<osm version="0.6">
<node id="1" lon="10" lat="50"/><node id="2" lon="10.1" lat="50"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>
</osm>"""
PLACES_ON_THE_ROAD = "id,longitude,latitude\nKraków,10,50\nŁódź,10.1,50\n"


def require(is_so: object, claim: str) -> None:
    if not is_so:
        sys.exit(f"It is not true that {claim}.")


def times_of_files(folder: Path) -> dict[Path, int]:
    return {path: path.lstat().st_mtime_ns for path in folder.rglob("*")}


def check(program: Path, scratch: Path) -> None:
    installed = times_of_files(program.parent)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(scratch / "kernels")}

    def run(*arguments: object) -> str:
        """All that it printed."""
        words, folder = [str(program), *map(str, arguments)], tempfile.mkdtemp(dir=scratch)
        say(" ".join(words[1:]).partition("\n")[0])
        done = subprocess.run(
            words, cwd=folder, env=environment, capture_output=True, errors="replace", timeout=600
        )
        if done.returncode or "Traceback" in done.stderr:
            sys.exit(f"Exit status {done.returncode}\n{done.stdout}{done.stderr}")
        return done.stdout + done.stderr

    run("-P", "-c", LOADED_LATE)
    samples = [
        line.split()[0] for line in run("samples").splitlines() if line.startswith("sample:")
    ]
    first = [
        run("solve", sample, "--time-limit", 3, "--out", "plan.xlsx", "--out", "plan.pdf")
        for sample in samples
    ]
    require(samples and COMPILING not in "".join(first), "the first launch need not compile")
    require(
        "optimal" in run("solve", "sample:uncapacitated", "--method", "mip", *UNTIL_PROVEN),
        "HiGHS solves a sample",
    )
    require(
        "optimal" in run("solve", "sample:two-stage", "--cluster", "local", *UNTIL_PROVEN),
        "a local cluster solves a sample",
    )
    run("stress", "sample:uncertain", "--draws", 20, "--time-limit", 3, "--out", "stress.xlsx")
    run(
        "sweep",
        "sample:p-median",
        "--vary",
        "max_depots=3,4",
        "--out",
        project := scratch / "sweep.depotwise",
    )
    run("calibrate", "sample:order-lines", "--out", "calibrated.depotwise")
    run("compare", project, "--out", "comparison.pdf")
    run("template", "two-stage", "--out", workbook := scratch / "mine.xlsx")
    run("solve", workbook, "--out", "plan.geojson", "--out", "plan.svg", "--out", "plan.png")
    run("solve", workbook, "--out", "plan.html")
    run("-P", "-c", WRITE_GEOPACKAGE.format(places := str(scratch / "customers.gpkg")))
    run("check", "--table", f"customers={places}", "--set", "max_depots=1")
    run("solve", "sample:p-median", "--out", "Łódź 東京.json")
    road_map = scratch / "Łódź.osm"
    road_map.write_text(ROAD_MAP, encoding="utf-8")
    customers = scratch / "Łódź.csv"
    customers.write_text(PLACES_ON_THE_ROAD, encoding="utf-8")
    by_road = ["--set", "travel=map", "--set", f"road_map={road_map}"]
    one_depot = ["--study", "p-median", "--set", "max_depots=1"]
    run("solve", "--table", f"customers={customers}", *one_depot, *by_road)
    run("solve", "sample:max-cover", "--set", "travel=highways")
    require(not any(scratch.rglob("*.nbc")), "every kernel that was used is shipped")

    environment["NUMBA_CPU_NAME"] = "generic"  # The shipped kernels are not for this processor.
    run("-P", "-c", COMPILE_ONE_KERNEL)
    require(any(scratch.rglob("*.nbc")), "another processor compiles kernels of its own")
    require(times_of_files(program.parent) == installed, "nothing is written beside the program")
    say("The application works.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        check(Path(sys.argv[1]).resolve() if sys.argv[1:] else BUILT, Path(folder))
