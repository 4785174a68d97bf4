"""Finds the sheets in the files and folders that the planner names, and tells of the rest."""

from collections.abc import Sequence
from pathlib import Path

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.core.words import listing, suggestion
from depotwise.engine.files.importing.cells import Grid, Tick, no_tick, part_of
from depotwise.engine.files.importing.choices import Choices
from depotwise.engine.files.importing.drafts import Draft, drafts_of
from depotwise.engine.files.importing.own_sheets import is_own_sheet
from depotwise.engine.files.importing.readers.opening import WORKBOOKS, files_in, read_grids
from depotwise.engine.files.importing.reading import Reading
from depotwise.engine.files.importing.steps.step import Step
from depotwise.engine.files.importing.words.added_names import speaks_of_time
from depotwise.engine.files.importing.words.roles import ROLES, SKIP, exact_role, role_by_name
from depotwise.engine.files.sheet_titles import sheets_for_readers
from depotwise.engine.scenario.additions import ADDED_TABLES
from depotwise.engine.scenario.fields import key
from depotwise.engine.scenario.placing import DEMAND

# A notice names this many files of a folder, and counts the rest.
MOST_NAMED_FILES = 20
# A file of a folder is read for these words in its name, since a step may join it to a table.
RELATED_CONCEPTS = frozenset(
    {
        "capacity",
        "supply",
        "making",
        "cost",
        "rate",
        "fixed",
        "rent",
        "site",
        "position",
        "address",
        "quantity",
        "volume",
    }
)
# The share of an import's time that reading its files takes, before their sheets are understood.
FILE_SHARE = 0.6
# The headers of the help sheet in our own templates, which holds nothing of the planner's.
TEMPLATE_HELP = ["sheet", "column", "unit", "meaning"]


def source_drafts(
    path: Path, tick: Tick = no_tick, encoding: str | None = None, is_scenario: bool = False
) -> tuple[list[Draft], list[str]]:
    """All that a file or a folder holds, and notices of what was passed over.

    With `is_scenario`, nobody will choose among the sheets, so a plan's workbook is refused.
    """
    if not path.is_dir():
        grids = read_grids(path, tick, encoding)
        repeats = sheets_for_readers(grid.name for grid in grids)
        has_demand = any(exact_role(grid.name) in DEMAND for grid in grids)
        if is_scenario and repeats and not has_demand:
            raise InputError(
                f"{path.name} is the workbook of a plan, which lacks much of its scenario. "
                "Open the project or the files that the plan was made from. To take one sheet as "
                "a table, use --table ROLE=FILE#SHEET, or import the workbook in the window."
            )
        read = [grid for grid in grids if grid.name not in repeats]
        passed_over = [
            f"{grid.source} repeats a plan's other sheets in words, so it is not read."
            for grid in grids
            if grid.name in repeats
        ]
        return drafts_of(read), passed_over + _without_cells(read)
    # A folder may hold anything, earlier plans included. So files that are not named after a table
    # are tried only if a table of sites is missing.
    files, others = files_in(path)
    roles = {file: role_by_name(file.name.partition(".")[0]) for file in files}
    is_complete = set(roles.values()) >= {"depots", "customers"}
    drafts = []
    notices = []
    for done, file in enumerate(files):
        own_tick = part_of(tick, done / len(files), (done + 1) / len(files))
        is_tried = not is_complete and file.suffix.lower() in (".csv", ".tsv", *WORKBOOKS)
        may_hold_times = roles[file] is None and not is_tried and speaks_of_time(file.stem)
        may_be_related = roles[file] is None and not is_tried and _may_be_related(file.stem)
        may_be_own = roles[file] in ADDED_TABLES or may_hold_times or may_be_related
        if roles[file] in (None, SKIP) and not is_tried and not may_be_own:
            hint = suggestion(file.stem, ROLES)
            notices.append(f"{file.name} is not named after a table, so it is not read.{hint}")
            continue
        try:
            found, passed_over = source_drafts(file, own_tick, encoding)
        except InputError as error:
            if not may_be_own:
                raise
            notices.append(f"{file.name} is not read: {error}")
            continue
        if not found and exact_role(file.stem) and not may_be_own:
            raise InputError(f"{file.name} is empty. It needs a row of headers.")
        for draft in found:
            draft.is_extra = may_be_own and not is_tried
        drafts += found
        notices += passed_over if found or passed_over else [f"{file.name} is empty."]
    if unknown := [other.name for other in others if not other.is_dir()]:
        notices.append(
            f"Not read, since Depotwise reads no tables from such files: {_all(unknown)}."
        )
    if folders := [other.name for other in others if other.is_dir()]:
        notices.append(f"Folders inside {path.resolve().name} are not read: {_all(folders)}.")
    return drafts, notices


def _may_be_related(name: str) -> bool:
    """Whether a file's name is one such as "capacities" or "rates"."""
    return bool(meaning(name).concepts & RELATED_CONCEPTS) and "other" not in meaning(name).concepts


def _all(names: Sequence[str]) -> str:
    return listing(names, most=MOST_NAMED_FILES)


def _without_cells(grids: Sequence[Grid]) -> list[str]:
    """Notices of the grids that give no draft. A blank sheet needs none, having nothing to lose."""
    notices: list[str] = []
    for grid in grids:
        if not grid.columns:
            notices += [_hidden_notice(grid)] if grid.is_hidden else grid.notices
    return notices


def _hidden_notice(grid: Grid) -> str:
    return f"{grid.source} is a hidden sheet, and is not read."


def unread_notices(drafts: Sequence[Draft], readings: Sequence[Reading]) -> list[str]:
    """A notice for each sheet, file or layer that is read as no table."""
    notices = []
    for draft, reading in zip(drafts, readings, strict=True):
        source = draft.grid.source
        if reading.role not in (None, SKIP):
            continue
        if draft.grid.is_hidden:
            notices.append(_hidden_notice(draft.grid))
        elif reading.misfit or is_own_sheet(reading):
            cause = reading.misfit or f"Its columns are not those of {exact_role(draft.grid.name)}."
            kept = " It is kept as your own." if is_own_sheet(reading) else ""
            notices.append(f"{source} is not read as a table. {cause}{kept}")
        elif reading.role is None:
            notices.append(f"{source} is not recognised as a table, so it is not read.")
        elif draft.choices.role == SKIP or not reading.sheet.columns:
            notices.append(f"{source} is not read, as you chose.")
        elif draft.grid.row(0) != TEMPLATE_HELP:
            notices.append(f"{source} is taken for notes, so it is not read.")
    return notices


def step_notices(steps: Sequence[Step]) -> list[str]:
    """What the steps did, and what they have to report."""
    taken = [step for step in steps if not step.is_undone]
    return [text for step in taken for text in (step.text, *step.notices)]


def table_drafts(
    tables: Sequence[tuple[str, str]], encoding: str | None, beside: Sequence[Draft], tick: Tick
) -> tuple[list[Draft], list[str]]:
    """A draft for each role and its FILE or FILE#SHEET, and notices of the files' other sheets.

    The drafts `beside` them are read as well, and need no such notice.
    """
    chosen = []
    others: list[Grid] = []
    notices = []
    for done, (role, source) in enumerate(tables):
        own_tick = part_of(tick, done / len(tables), (done + 1) / len(tables))
        file = source
        sheet = ""
        if "#" in source and not Path(source).exists():
            file, _, sheet = source.rpartition("#")
        grids = read_grids(Path(file), own_tick, encoding, role, sheet)
        drafts = drafts_of(grids)
        grid = _grid_for(role, file, sheet, [draft.grid for draft in drafts])
        if grid.only_rows is not None and grid.name != role and key(grid.name) != key(sheet):
            # No row is of this kind, so the column of kinds means something else.
            grid = next(each for each in grids if each.columns is grid.columns)
            drafts = [draft for draft in drafts if draft.grid.columns is not grid.columns]
        chosen.append(Draft(grid, Choices(role=role)))
        others += [draft.grid for draft in drafts]
        others += [each for each in grids if each.is_hidden and not each.columns]
        notices += _without_cells([each for each in grids if not each.is_hidden])
    read = {draft.grid.source for draft in (*chosen, *beside)}
    needs_demand = any(role == "customers" for role, _ in tables)
    for grid in others:
        if grid.source in read:
            continue
        read.add(grid.source)
        if needs_demand and grid.columns and "demand" in meaning(grid.name).concepts:
            chosen.append(Draft(grid, is_spare=True))
        else:
            unnamed = f"{grid.source} is not read, since no --table names it."
            notices.append(_hidden_notice(grid) if grid.is_hidden else unnamed)
    return chosen, notices


def _grid_for(role: str, file: str, sheet: str, grids: Sequence[Grid]) -> Grid:
    """The one of a file's sheets, layers or kinds of site that holds this table."""
    if not grids:
        raise InputError(f"{role}: {Path(file).name} is empty.")
    if sheet:
        named = [grid for grid in grids if key(grid.own_name) == key(sheet)]
        fitting = named or [grid for grid in grids if key(grid.name) == key(sheet)]
    else:
        fitting = [grid for grid in grids if not grid.is_hidden] or list(grids)
    if len(fitting) > 1:
        is_one_sheet = len({grid.own_name for grid in fitting}) == 1
        by_role = [grid for grid in fitting if role_by_name(grid.name) == role]
        by_role = [grid for grid in by_role if exact_role(grid.name) == role] or by_role
        fitting = by_role or fitting[:is_one_sheet]
    if len(fitting) != 1:
        names = list(dict.fromkeys(grid.own_name for grid in grids))
        example = f'--table "{role}={file}#{names[0]}"'
        raise InputError(
            f"{role}: {Path(file).name} holds {listing(names)}. Say which, as in {example}."
        )
    return fitting[0]
