"""What the command line prints: a summary on standard output, and all else on standard error."""

import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click

from depotwise.engine.analysis.sweeps import Sweep, case_text
from depotwise.engine.analysis.trade_offs import TradeOff
from depotwise.engine.core.words import count, number, percent
from depotwise.engine.plans.comparison import changes_in_words
from depotwise.engine.plans.headline import headline_of, headline_text
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.summary import (
    caveat,
    difference,
    run_line,
    summary_of,
)
from depotwise.engine.reports.analysis_tables import sweep_tables, trade_off_tables
from depotwise.engine.reports.columns import Columns
from depotwise.engine.reports.comparison_tables import retitled
from depotwise.engine.reports.tables import SHARES
from depotwise.engine.runs.history import relative_gap
from depotwise.engine.runs.run import Progress

# Names come from files, and must not be able to steer the terminal.
CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
SECONDS_BETWEEN_LINES = 1.0
MOST_SITES = 30


def show(text: str) -> None:
    click.echo(CONTROL_CODES.sub("?", text))


def say(text: str) -> None:
    click.echo(CONTROL_CODES.sub("?", text), err=True)


def say_as_notices(messages: Iterable[str]) -> None:
    """Each on a line of its own."""
    for message in messages:
        say(f"Notice: {message}")


def show_plan(plan: Plan) -> None:
    """Print how the plan was found, its objective and its figures."""
    summary = summary_of(plan)
    rows = {
        "Study": plan.study,
        "Run": run_line(plan),
        "Status": f"{plan.status}. {summary.verdict()}",
        **({"Warning": caveat(plan)} if plan.ignored else {}),
        headline_of(plan).title: headline_text(plan, digits=10),
        **summary.details(),
    }
    width = max(21, *map(len, rows))
    show(
        "\n".join(
            [plan.scenario.name, *(f"{label:<{width}} {value}" for label, value in rows.items())]
        )
    )


def show_table(columns: Columns) -> None:
    """Print a table with its numbers lined up."""

    def text(name: str, cell: Any) -> str:
        if cell is None or isinstance(cell, str):
            return " ".join((cell or "").split())
        return percent(cell) if name in SHARES else number(cell)

    texts = [[name, *(text(name, cell) for cell in cells)] for name, cells in columns.items()]
    is_text = [any(isinstance(cell, str) for cell in cells) for cells in columns.values()]
    padded = [
        [(str.ljust if left else str.rjust)(cell, max(map(len, cells))) for cell in cells]
        for cells, left in zip(texts, is_text, strict=True)
    ]
    show("\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True)))


def show_sweep(sweep: Sweep) -> None:
    tables = sweep_tables(sweep)
    shown = (
        *sweep.names,
        "status",
        "objective",
        "gap",
        "open_depots",
        "net_gain",
        "saving",
        "expected_cost",
    )
    show(f"{sweep.scenario.name}: {sweep.scenario.setting('study')}")
    show_table({name: cells for name, cells in tables["runs"].items() if name in shown})
    plans = [plan for _, (plan, _) in sweep.done if plan is not None and plan.ignored]
    for warning in dict.fromkeys(map(caveat, plans)):
        show(f"Warning: {warning}")
    for case, (_, error) in sweep.done:
        if error is not None:
            show(f"{case_text(case)}: {error}")
    if sites := len(tables["sites"]["id"]):
        show(
            "\nHow often each site is chosen"
            + (f", the first {MOST_SITES} of {sites:,}" if sites > MOST_SITES else "")
        )
        show_table({name: cells[:MOST_SITES] for name, cells in tables["sites"].items()})


def show_trade_off(front: TradeOff) -> None:
    """Print the efficient plans, the cheapest first."""
    points = front.cheapest_first
    first = points[0].plan
    runs = trade_off_tables(front, points)["runs"]
    shown = ["plan", "expected_cost", "objective", "cost_per_tonne_avoided", "proven"]
    if front.against != "depots":
        shown.append("open_depots")
    show(f"{first.scenario.name}: {count(len(points), 'plan')} on the front")
    show_table({name: runs[name] for name in shown if name in runs})
    for note in front.notes:
        show(note)
    if first.ignored:
        show(f"Warning: {caveat(first)}")


def show_comparison(tables: Mapping[str, Columns], letters: Mapping[str, str]) -> None:
    plans = tables["plans"]
    for letter, name, is_old in zip(
        letters.values(), plans["name"], plans["out_of_date"], strict=True
    ):
        show(f"{letter}: {name}{' (out of date)' if is_old == 'yes' else ''}")
    show("")
    tables = retitled(tables, letters)
    show_table(tables["figures"])
    if "ignored" in tables:
        show("\nIgnored data that could change a plan")
        show_table(tables["ignored"])
    if len(tables["differences"]["setting_or_data"]):
        show("")
        show_table(tables["differences"])


def show_alternatives(plan: Plan, others: Sequence[Plan]) -> None:
    show("\nAlternatives" if others else "\nNo alternative was found.")
    for other in others:
        show(
            f"{difference(plan, other.objective - plan.objective)}: {changes_in_words(plan, other)}"
        )


def _progress_line(progress: Progress) -> str:
    if progress.objective is None:
        return f"{progress.stage}..."
    gap = relative_gap(progress.objective, progress.lower_bound)
    proof = "" if gap is None else f", within {percent(gap)}"
    if not progress.seconds:  # The clock has not started.
        return f"{progress.stage}. First plan: {number(progress.objective)}"
    return f"{progress.stage}: {number(progress.objective)} at {progress.seconds:.1f} s{proof}"


@contextmanager
def live_line(hint: str) -> Iterator[Callable[[str, object], None]]:
    """Gives a function that shows a line of progress, and takes the stage that it belongs to.

    On a terminal each line replaces the last, with the `hint` beside it. A log gets each stage's
    first line, and at most one a second besides.
    """
    if sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status("Starting") as status:
            yield lambda line, _: status.update(f"{line}  [dim]{hint}")
        return
    last_stage: object = None
    printed_at = 0.0

    def log(line: str, stage: object) -> None:
        nonlocal last_stage, printed_at
        if stage != last_stage or time.monotonic() - printed_at > SECONDS_BETWEEN_LINES:
            last_stage = stage
            printed_at = time.monotonic()
            say(line)

    yield log


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    """The progress of a run. Its first plan counts as a new stage, as does each that comes before
    the clock starts.
    """
    with live_line("Ctrl-C keeps the best plan") as show_line:

        def show_progress(progress: Progress) -> None:
            early_plan = None if progress.seconds else progress.objective
            stage = (progress.stage, progress.objective is None, early_plan)
            show_line(_progress_line(progress), stage)

        yield show_progress
