"""The commands."""

import math
import os
import sys
from pathlib import Path
from typing import Any

import click

from depotwise.cli import questions, risks
from depotwise.cli.calibrating import calibrate
from depotwise.cli.distances import distances
from depotwise.cli.options import (
    OUT,
    method_option,
    outs_option,
    pairs_option,
    parameters_option,
    run_options,
    scenario_options,
)
from depotwise.cli.output import say, say_as_notices, show, show_alternatives, show_plan
from depotwise.cli.reading import read_source
from depotwise.cli.running import (
    ctrl_c_stops,
    require_not_read,
    require_outputs,
    require_plan_folders,
    say_notices,
    solved,
    write_all,
)
from depotwise.cli.start_up import lasting_imports
from depotwise.engine.analysis.alternatives import alternatives
from depotwise.engine.core.errors import InputError, raise_errors
from depotwise.engine.core.words import count, suggestion
from depotwise.engine.files import exporting
from depotwise.engine.files.projects.project_file import SUFFIX
from depotwise.engine.files.samples import INVENTED, PREFIX, samples
from depotwise.engine.files.writers.geojson import require_geographic
from depotwise.engine.files.writers.template import write_template
from depotwise.engine.runs.pool import new_stop_flag
from depotwise.engine.scenario.checks import check_tables
from depotwise.engine.studies.generating import generate
from depotwise.engine.studies.registry import study_named, study_of, suited_to
from depotwise.resources import VERSION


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

    SCENARIO is a .depotwise project, a workbook, a folder of tables, sample:NAME, or a benchmark
    file. Exit status: 0 done, 2 bad input, 3 proven infeasible, 4 no plan found within the limit.
    """


@depotwise.command("open")
@scenario_options
def open_window(source: dict[str, Any]) -> int:
    """Open the window (the default)."""
    # A planner's own file goes through the import dialog, which can ask what the command line
    # cannot.
    named = source["source"]
    options = any(value for name, value in source.items() if name != "source")
    to_import = (
        named and not options and os.path.isfile(named) and not named.lower().endswith(SUFFIX)
    )
    loaded = read_source(source) if (named or options) and not to_import else None
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, displays)):
        raise InputError(
            "There is no display for the window. Try: depotwise solve sample:two-stage"
        )
    with lasting_imports():
        from depotwise.gui.shell.application import launch

    return launch(loaded, source["source"])


@depotwise.command()
@scenario_options
@method_option
@parameters_option
@run_options
@click.option(
    "--alternatives",
    "wanted",
    type=click.IntRange(0, 100),
    default=0,
    metavar="N",
    help="Also list the next best plans.",
)
@outs_option("Write the plan; the suffix says how.")
def solve(source: dict[str, Any], outs: tuple[Path, ...], wanted: int, **options: Any) -> int:
    """Find a plan. Ctrl-C stops, and keeps the best one."""
    require_outputs(outs, exporting.PLAN_SUFFIXES + exporting.PAINTED_SUFFIXES, source)
    scenario, project = read_source(source)
    require_plan_folders(outs, scenario, source)
    if any(path.suffix.lower() == ".geojson" for path in outs):
        require_geographic(scenario)

    def write(path: Path) -> None:
        if path.suffix.lower() in exporting.PAINTED_SUFFIXES:
            from depotwise.gui.exporting.writing import export_painted

            export_painted(plan, path)
        else:
            exporting.export_within(project, plan, path)

    with ctrl_c_stops() as stop:
        plan = solved(scenario, options, stop)
        status = write_all(outs, write)
        show_plan(plan)
        if wanted and plan.has_depots:
            seconds = plan.limits["time_limit"] or math.inf
            answers = list(alternatives(plan, wanted, seconds, stop))
            others = answers[-1] if answers else []
            show_alternatives(plan, others)
    return status


for command in (
    questions.sweep,
    questions.tradeoff,
    questions.compare,
    risks.stress,
    risks.losses,
    risks.cases,
):
    depotwise.add_command(command)
depotwise.add_command(distances)
depotwise.add_command(calibrate)


@depotwise.command("check")
@scenario_options
def check_command(source: dict[str, Any]) -> None:
    """List problems; solve nothing."""
    scenario = suited_to(read_source(source)[0], "auto")
    say_notices(scenario)
    study = study_of(scenario)
    study.build(scenario, new_stop_flag())
    sizes = ", ".join(
        count(len(table), table.kind.singular) for role, table in scenario.tables.items()
    )
    show(f"{scenario.name}: {sizes}. No errors for the study {study.name}.")


@depotwise.command()
@scenario_options
@click.option(
    "--out", type=OUT, required=True, help="A .depotwise project, an .xlsx workbook, or a folder."
)
def convert(source: dict[str, Any], out: Path) -> None:
    """Write a scenario in another form."""
    require_not_read(out, source)
    scenario, project = read_source(source)
    say_as_notices(scenario.notices)
    raise_errors(check_tables(scenario))
    exporting.export_within(project, scenario, out)
    say(f"Wrote {out}")


@depotwise.command("generate")
@click.argument("study")
@pairs_option("--size", "sizes", "TABLE=ROWS", "Rows in a table.")
@click.option(
    "--variant", metavar="NAME", help="The kind of scenario, such as geographic or random."
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The same seed repeats it."
)
@pairs_option("--set", "settings", "SETTING=VALUE", "Change a setting.")
@click.option(
    "--out", type=OUT, required=True, help="A .depotwise project, an .xlsx workbook, or a folder."
)
def generate_command(
    study: str,
    sizes: dict[str, str],
    variant: str | None,
    seed: int,
    settings: dict[str, str],
    out: Path,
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
        if sample.raw_file:
            show(f"{'':<22}To try importing: {sample.folder / sample.raw_file}")
    say(INVENTED)
