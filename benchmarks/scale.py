"""Every study at its usual size and with ten times the customers, and refusals past the limits. Run
alone.

.venv/bin/python benchmarks/scale.py [tenfold] [center] [limits] [writing] [refusals] [edges]
"""

import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from typing import Any

from measuring import attempt, in_fresh_process, peak_gb, row, run_parts

from depotwise.engine import export, solve
from depotwise.engine.core.limits import MOST_COMBINATIONS, MOST_ROWS
from depotwise.engine.studies.generating import generate

TOWNS, ONE_PERCENT = {"depots": 300, "customers": 2906}, {"gap": 0.01}
# The last table grows. A run ends at a given proof, or where there is none, after given work.
USUAL: dict[str, tuple[dict[str, int], dict[str, Any]]] = {
    "two-stage": ({"manufacturers": 100, "depots": 200, "customers": 600}, ONE_PERCENT),
    "capacitated": ({"depots": 200, "customers": 600}, ONE_PERCENT),
    "uncapacitated": ({"depots": 500, "customers": 10_000}, {"gap": 0}),
    "p-median": (TOWNS, {"gap": 0}),
    "greenfield": ({"customers": 2906}, {"iterations": 20}),
    "max-cover": (TOWNS, ONE_PERCENT),
    "set-cover": (TOWNS, {"gap": 0}),
    "p-center": (TOWNS, {"gap": 0}),
    "balancing": ({"depots": 40, "products": 5, "customers": 100}, ONE_PERCENT),
    "uncertain": ({"manufacturers": 10, "depots": 100, "customers": 300}, ONE_PERCENT),
    "competitive": ({"stores": 20, "demand_points": 5000}, {"iterations": 200_000}),
}
LARGEST: list[tuple[str, dict[str, int], str, float]] = [
    ("two-stage", {"manufacturers": 300, "depots": 600, "customers": 40_000}, "auto", 10),
    *(
        ("uncapacitated", {"depots": 500, "customers": 100_000}, each, 5)
        for each in ("auto", "bbdual", "pdloc")
    ),
    ("balancing", {"customers": 5000, "depots": 200, "products": 20}, "auto", 20),
    ("uncertain", {"manufacturers": 20, "depots": 200, "customers": 10_000}, "auto", 15),
    ("competitive", {"demand_points": 1_000_000}, "auto", 10),
]
CHAINS = [
    *(
        {role: MOST_ROWS[role] + more}
        for role in ("periods", "cases", "tariffs")
        for more in (0, 1)
    ),
    *({"periods": 100, "cases": MOST_COMBINATIONS // 100 + more} for more in (0, 1)),
    {"customers": 4001, "periods": 50, "cases": 100},
    # Each table keeps to its limit, but together they would not fit in memory.
    {"customers": 4000, "periods": 50, "cases": 100},
    {"depots": 100, "customers": 1000, "periods": 50, "cases": 10},
    {"manufacturers": 300, "depots": 300, "periods": 500},
    {"depots": 100, "customers": 2000, "tariffs": 1000},
    {"depots": 20_000},
]
CAP = 3 * 10**9
PATIENCE_SECONDS = 300


def _variant(study: str) -> str | None:
    return "geographic" if study == "uncertain" else None


def _measured(
    study: str, sizes: dict[str, int], options: dict[str, Any]
) -> tuple[float, float, str, str]:
    plan = attempt(generate(study, sizes, _variant(study)), **options)
    assert plan is not None, study
    return (
        plan.history[0][0],
        plan.seconds,
        "" if plan.gap is None else f"{plan.gap:.2%}",
        peak_gb(),
    )


def tenfold() -> None:
    row(
        "Study",
        "Usual size",
        "Seconds",
        "Tenfold: first plan, s",
        "Seconds",
        "Times as long",
        "Gap",
        "Peak GB",
    )
    for study, (sizes, options) in USUAL.items():
        grown = sizes | {role: 10 * sizes[role] for role in list(sizes)[-1:]}
        (_, before, _, low), (first, after, gap, high) = (
            in_fresh_process(_measured, study, each, options) for each in (sizes, grown)
        )
        times = (f"{each:.2f}" for each in (before, first, after))
        size = " x ".join(f"{each:,}" for each in sizes.values())
        row(f"`{study}`", size, *times, f"{after / before:.1f}", gap, f"{low}, {high}")


def center() -> None:
    """The p-center problem for several seeds, since the work of its proof varies widely."""
    sizes, options = USUAL["p-center"]
    grown = sizes | {"customers": 10 * sizes["customers"]}
    solve(generate("p-center", sizes), **options)  # This loads the kernels.
    row("`p-center`", "Seconds", "Tenfold, s", "Times as long")
    for seed in range(6):
        before, after = (
            solve(generate("p-center", each, None, seed), **options) for each in (sizes, grown)
        )
        assert before.status == after.status == "optimal"
        times = (f"{each.seconds:.2f}" for each in (before, after))
        row(f"Seed {seed}", *times, f"{after.seconds / before.seconds:.1f}")


def limits() -> None:
    row("Study", "Size", "Method", "Limit, s", "First plan, s", "Ended, s", "Gap", "Peak GB")
    for study, sizes, method, limit in LARGEST:
        first, end, *rest = in_fresh_process(
            _measured, study, sizes, {"method": method, "time_limit": limit, "gap": 0}
        )
        size = " x ".join(f"{each:,}" for each in sizes.values())
        row(f"`{study}`", size, f"`{method}`", limit, f"{first:.1f}", f"{end:.1f}", *rest)


def _command(*arguments: object, **options: Any) -> tuple[subprocess.CompletedProcess[str], float]:
    began = time.perf_counter()
    words = [sys.executable, "-P", "-m", "depotwise.cli", *map(str, arguments)]
    return subprocess.run(
        words, capture_output=True, text=True, **options
    ), time.perf_counter() - began


def _under_cap(*arguments: object) -> tuple[int, str, str]:
    """The command's exit status, its seconds, and its error if it has one."""
    cap = partial(resource.setrlimit, resource.RLIMIT_AS, (CAP, CAP))
    done, seconds = _command(*arguments, preexec_fn=cap, timeout=PATIENCE_SECONDS)
    said = done.stderr.strip().rpartition("\n")[2] if done.returncode else ""
    return done.returncode, f"{seconds:.1f}", said


def writing() -> None:
    """The whole command with a limit of 5 s, for a plan of some 2.7 million routes; and opening its
    project.
    """
    row("Output", "Seconds past the limit", "MB")
    with tempfile.TemporaryDirectory() as folder:
        sizes = {"manufacturers": 20, "depots": 200, "customers": 1000}
        export(
            generate("uncertain", sizes, "geographic"), source := Path(folder) / "source.depotwise"
        )
        for out in (Path(folder) / f"plan.{suffix}" for suffix in ("json", "xlsx", "depotwise")):
            seconds = _command(
                "solve", source, "--time-limit", 5, "--gap", 0, "--out", out, check=True
            )[1]
            row(out.suffix, f"{seconds - 5:.1f}", out.stat().st_size // 10**6)
        print(
            f"Opening and checking the project takes {_command('check', out, check=True)[1]:.1f} s."
        )


def refusals() -> None:
    """The whole command, in an address space of 3 GB."""
    row("Study", "Size", "Exit status", "Seconds", "Message")
    many = {"depots": 20_000, "customers": 100_000}
    cases = dict.fromkeys(
        ("two-stage", "uncapacitated", "p-median", "max-cover", "p-center", "uncertain"), many
    )
    for study, sizes in (cases | {"balancing": {"depots": 5000, "customers": 20_000}}).items():
        with tempfile.TemporaryDirectory() as folder:
            export(
                generate(study, sizes, _variant(study)), path := Path(folder) / "large.depotwise"
            )
            outcome = _under_cap("solve", path)
        size = " x ".join(f"{each:,}" for each in sizes.values())
        row(f"`{study}`", size, *outcome)


def _write_chain(folder: Path, sizes: dict[str, int]) -> None:
    """The tables of a supply chain with these numbers of rows. Each tariff is a mode of its own."""
    sizes = {"manufacturers": 1, "depots": 2, "customers": 3} | sizes
    share = 1 / sizes.get("cases", 1)
    forms = {
        "manufacturers": ("id,x,y", "M{n},{x},{y}"),
        "depots": ("id,x,y,fixed_cost", "D{n},{x},{y},50"),
        "customers": ("id,x,y,demand", "C{n},{x},{y},10"),
        "periods": ("id,weight", "P{n},1"),
        "cases": ("id,probability", f"S{{n}},{share}"),
        "tariffs": ("mode,unit_cost,rate", "T{n},{x},{y}"),
    }
    (folder / "settings.csv").write_text("setting,value\nstudy,network\n")
    for role, size in sizes.items():
        header, form = forms[role]
        lines = (form.format(n=n, x=n * 37 % 1009, y=n * 61 % 997) for n in range(size))
        (folder / f"{role}.csv").write_text("\n".join([header, *lines]))


def _write_order_lines(path: Path, count: int) -> None:
    with path.open("w") as file:
        file.write("Ship date,Customer,Lat,Lon,Warehouse,Pallets\n")
        lines = [
            f"2025-01-{1 + n % 28:02},C{n},48.{n},2.{n},Paris,{1 + n % 9}\n" for n in range(999)
        ]
        file.writelines(islice(cycle(lines), count))


def edges() -> None:
    """A supply chain's inputs at their limits and past them, in an address space of 3 GB."""
    row("Input", "Exit status", "Seconds", "Message")
    for sizes in CHAINS:
        with tempfile.TemporaryDirectory() as folder:
            _write_chain(Path(folder), sizes)
            name = " x ".join(f"{size:,} {role}" for role, size in sizes.items())
            row(name, *_under_cap("solve", folder, "--time-limit", 200, "--gap", 0.1))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "lines.csv"
        for count in (MOST_ROWS["shipments"], MOST_ROWS["shipments"] + 1):
            _write_order_lines(path, count)
            row(f"{count:,} order lines", *_under_cap("check", "--table", f"shipments={path}"))
        path = Path(folder) / "continent.osm.pbf"
        with path.open("wb") as file:
            file.truncate(CAP)
        by_map = ("--set", "travel=map", "--set", f"road_map={path}")
        row("An extract of 3 GB", *_under_cap("solve", "sample:capacitated", *by_map))


if __name__ == "__main__":
    run_parts(__doc__, tenfold, center, limits, writing, refusals, edges)
