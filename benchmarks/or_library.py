"""The OR-Library instances cap41 to cap134, beside HiGHS.

.venv/bin/python benchmarks/or_library.py FOLDER

FOLDER holds the instances and optima.tsv, with the columns file, format, study, set and value.
"""

import csv
import sys
from pathlib import Path

from depotwise.engine import load, solve


def main(folder: Path) -> None:
    with (folder / "optima.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    rows = [row for row in rows if (row["format"], row["study"], row["set"]) == ("orlib", "capacitated", "")]
    print("| Method | Published optimum reached | Worst gap | Seconds in all |")
    for method in ("auto", "psds", "mip"):
        plans = [solve(load(folder / row["file"], format="orlib", study="capacitated"), method=method) for row in rows]
        pairs = [(plan.objective, float(row["value"])) for plan, row in zip(plans, rows, strict=True)]
        reached = sum(abs(cost - optimum) <= 0.002 for cost, optimum in pairs)
        worst = max(cost / optimum - 1 for cost, optimum in pairs)
        print(f"| {method} | {reached} of {len(rows)} | {worst:.2%} | {sum(plan.seconds for plan in plans):.1f} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
