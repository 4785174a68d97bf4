"""The commands."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from depotwise.cli.options import field_options, pairs_option, run_options, scenario_options
from depotwise.cli.output import progress_display, say, show, show_plan, show_stress
from depotwise.engine import solving
from depotwise.engine.errors import InputError, raise_errors
from depotwise.engine.files import exporting
from depotwise.engine.files.geojson_writing import require_geographic
from depotwise.engine.files.loading import load_with_project
from depotwise.engine.files.project_file import SUFFIX
from depotwise.engine.files.samples import INVENTED, PREFIX, samples
from depotwise.engine.files.template import write_template
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.options import parse_values
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.runs.run import Progress
from depotwise.engine.scenario.checks import check_tables
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.stress import draws, results
from depotwise.engine.stress.testing import require_testable, stress_test
from depotwise.engine.studies.checking import check
from depotwise.engine.studies.generating import generate
from depotwise.engine.studies.registry import study_named, study_of, suited_to
from depotwise.engine.words import count, suggestion
from depotwise.resources import VERSION

OUT = click.Path(path_type=Path)


class _WindowByDefault(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or args[0] not in (*self.commands, "-h", "--help", "--version"):
            near = suggestion(args[0], self.commands) if args else ""
            if near and not args[0].startswith(("-", PREFIX)) and not os.path.lexists(args[0]):
                raise InputError(f"There is no command, file or folder '{args[0]}'.{near}")
            args = ["open", *args]
        return super().parse_args(ctx, args)


@click.group(cls=_WindowByDefault, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="Depotwise")
def depotwise() -> None:
    """Where should the depots be? With no command, the window opens.

    SCENARIO is a .depotwise project, a workbook, a folder of tables, sample:NAME, or a benchmark file.
    Exit status: 0 done, 2 bad input, 3 proven infeasible, 4 no plan found within the limit.
    """


@depotwise.command("open")
@scenario_options
def open_window(source: dict[str, Any]) -> int:
    """Open the window (the default)."""
    # A planner's own file goes through the import dialog, which can ask what the command line cannot.
    named, options = source["source"], any(value for name, value in source.items() if name != "source")
    to_import = named and not options and os.path.isfile(named) and not named.lower().endswith(SUFFIX)
    loaded = load_with_project(**source) if (named or options) and not to_import else None
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, displays)):
        raise InputError("There is no display for the window. Try: depotwise solve sample:two-stage")
    from depotwise.gui.application import launch

    return launch(loaded, source["source"])


def _require_not_read(out: Path, source: dict[str, Any]) -> None:
    """Only a project can be written over itself without loss."""
    inputs = [source["source"], *(file for files in source["tables"].values() for file in files)]
    paths = [Path(name) for each in filter(None, inputs) for name in (each, each.rpartition("#")[0])]
    if (
        out.suffix.lower() != SUFFIX
        and out.is_file()
        and any(os.path.isfile(path) and out.samefile(path) for path in paths)
    ):
        raise InputError(f"{out} is an input, and writing to it would replace your data. Choose another name.")


@contextmanager
def _ctrl_c_stops() -> Iterator[threading.Event]:
    stop = threading.Event()
    before = signal.signal(signal.SIGINT, lambda *_: stop.set())
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)


def _solved(scenario: Scenario, options: dict[str, Any], stop: threading.Event) -> Plan:
    scenario = suited_to(scenario, options["method"])
    findings = check(scenario)
    told = [finding.message for finding in findings if finding.severity != "error"]
    for message in told:
        say(f"Notice: {message}")
    raise_errors(findings)
    with progress_display() as on_progress:
        plan = solving.solve(scenario, stop=stop, on_progress=on_progress, **options)
    for message in plan.notices[len(told) :]:
        say(f"Notice: {message}")
    return plan


@depotwise.command()
@scenario_options
@click.option("--method", default="auto", show_default=True, metavar="METHOD", help="How to search.")
@pairs_option("--parameter", "parameters", "NAME=VALUE", "Change a parameter of the method.")
@run_options
@click.option("--out", "outs", type=OUT, multiple=True, help="Write the plan; the suffix says how. Repeatable.")
def solve(source: dict[str, Any], outs: tuple[Path, ...], **options: Any) -> int:
    """Find a plan. Ctrl-C stops, and keeps the best one."""
    for path in outs:
        exporting.suffix_for(path, exporting.PLAN_SUFFIXES + exporting.PAINTED_SUFFIXES)
        _require_not_read(path, source)
    scenario, project = load_with_project(**source)
    if any(path.suffix.lower() == ".geojson" for path in outs):
        require_geographic(scenario)
    status = 0
    with _ctrl_c_stops() as stop:
        plan = _solved(scenario, options, stop)
        for path in outs:  # One that fails must not cost the others, or the summary.
            try:
                if path.suffix.lower() in exporting.PAINTED_SUFFIXES:
                    from depotwise.gui.exports.writing import export_painted

                    export_painted(plan, path)
                else:
                    exporting.export_within(project, plan, path)
                say(f"Wrote {path}")
            except InputError as error:
                say(f"Error: {error}")
                status = error.exit_status
        show_plan(plan)
    return status


@depotwise.command()
@scenario_options
@click.option("--method", default="auto", show_default=True, metavar="METHOD", help="How to search for the plan.")
@run_options
@field_options(draws.OPTIONS)
@click.option("--out", "outs", type=OUT, multiple=True, help="An .xlsx or .json file, or a folder. Repeatable.")
def stress(source: dict[str, Any], outs: tuple[Path, ...], **options: Any) -> None:
    """Find a plan, and cost it in random cases of handling costs and demand."""
    for path in outs:
        exporting.suffix_for(path, results.SUFFIXES)
        _require_not_read(path, source)
    given = parse_values(draws.OPTIONS.values(), {name: options.pop(name) for name in draws.OPTIONS})
    scenario = suited_to(load_with_project(**source)[0], options["method"])
    require_testable(study_of(scenario).name)
    with _ctrl_c_stops() as stop:
        show_plan(plan := _solved(scenario, options, stop))
        with progress_display() as on_progress:
            test = stress_test(plan, given, stop, lambda doing, _: on_progress(Progress(doing)))
    for message in test.notices:
        say(f"Notice: {message}")
    show_stress(test)
    for path in outs:
        results.export_stress(test, path)
        say(f"Wrote {path}")


@depotwise.command("check")
@scenario_options
def check_command(source: dict[str, Any]) -> None:
    """List problems; solve nothing."""
    scenario = load_with_project(**source)[0]
    findings = check(scenario)
    for finding in findings:
        if finding.severity != "error":
            say(f"{finding.severity.capitalize()}: {finding.message}")
    raise_errors(findings)
    study = study_of(scenario)
    study.build(scenario, new_stop_flag())
    sizes = ", ".join(count(len(table), table.kind.singular) for role, table in scenario.tables.items())
    show(f"{scenario.name}: {sizes}. No errors for the study {study.name}.")


@depotwise.command()
@scenario_options
@click.option("--out", type=OUT, required=True, help="A .depotwise project, an .xlsx workbook, or a folder.")
def convert(source: dict[str, Any], out: Path) -> None:
    """Write a scenario in another form."""
    _require_not_read(out, source)
    scenario, project = load_with_project(**source)
    for message in scenario.notices:
        say(f"Notice: {message}")
    raise_errors(check_tables(scenario))
    exporting.export_within(project, scenario, out)
    say(f"Wrote {out}")


@depotwise.command("generate")
@click.argument("study")
@pairs_option("--size", "sizes", "TABLE=ROWS", "Rows in a table.")
@click.option("--variant", metavar="NAME", help="The kind of scenario, such as geographic or random.")
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The same seed repeats it.")
@pairs_option("--set", "settings", "SETTING=VALUE", "Change a setting.")
@click.option("--out", type=OUT, required=True, help="A .depotwise project, an .xlsx workbook, or a folder.")
def generate_command(
    study: str, sizes: dict[str, str], variant: str | None, seed: int, settings: dict[str, str], out: Path
) -> None:
    """Make a random scenario for a study."""
    exporting.export(generate(study, sizes, variant, seed).with_settings(**settings), out)
    say(f"Wrote {out}")


@depotwise.command()
@click.argument("study")
@click.option("--out", type=OUT, required=True, help="The .xlsx workbook to write.")
def template(study: str, out: Path) -> None:
    """Write a workbook to fill in, with example rows and help."""
    if out.suffix.lower() != ".xlsx":
        raise InputError(f"Cannot write {out}: a template has the suffix .xlsx.")
    write_template(study_named(study), out)
    say(f"Wrote {out}")


@depotwise.command("samples")
def samples_command() -> None:
    """List the sample scenarios."""
    for sample in samples().values():
        show(f"{PREFIX + sample.name:<22}{sample.title}. {sample.description}")
    say(INVENTED)
