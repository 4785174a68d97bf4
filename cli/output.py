"""What the command line prints: a summary on standard output, and all else on standard error."""

import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from depotwise.engine.plans.goals import COST
from depotwise.engine.plans.plan import Plan, relative_gap
from depotwise.engine.plans.summary import key_figures, money, quality, run_line
from depotwise.engine.runs.run import Progress
from depotwise.engine.words import listing, number, percent

# Names come from files, and must not be able to steer the terminal.
CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
SECONDS_BETWEEN_LINES = 1.0


def show(text: str) -> None:
    click.echo(CONTROL_CODES.sub("?", text))


def say(text: str) -> None:
    click.echo(CONTROL_CODES.sub("?", text), err=True)


def show_plan(plan: Plan) -> None:
    scenario, found = plan.network, plan.figures
    depots = scenario.table("depots")
    rows = {
        "Study": plan.study,
        "Run": run_line(plan),
        "Status": f"{plan.status}. {quality(plan.objective, plan.lower_bound)}",
        plan.goal.title: plan.goal.text(scenario, plan.objective, digits=10),
        **{f"  {item}": money(scenario, cost) for item, cost in found.costs.items() if cost and plan.goal is COST},
        **key_figures(plan),
        "Depots": listing([depots.mention(row) for row in depots.rows_of(plan.open)], most=30) or "none",
    }
    show("\n".join([scenario.name, *(f"{label:<21} {value}" for label, value in rows.items())]))


def _progress_line(progress: Progress) -> str:
    if progress.objective is None:
        return f"{progress.stage}..."
    gap = relative_gap(progress.objective, progress.lower_bound)
    proof = "" if gap is None else f", within {percent(gap)}"
    return f"{progress.stage}: {number(progress.objective)} at {progress.seconds:.1f} s{proof}"


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    """A live line on a terminal. In a log: each stage, the first plan, and at most a line a second besides."""
    if sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status("Starting") as status:
            yield lambda progress: status.update(f"{_progress_line(progress)}  [dim]Ctrl-C keeps the best plan")
        return
    stage, printed = ("", False), 0.0

    def log(progress: Progress) -> None:
        nonlocal stage, printed
        now = (progress.stage, progress.objective is None)
        if now != stage or time.monotonic() - printed > SECONDS_BETWEEN_LINES:
            stage, printed = now, time.monotonic()
            say(_progress_line(progress))

    yield log
