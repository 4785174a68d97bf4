"""A grid and the planner's choices for it, read as a table."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.limits import require_rows
from depotwise.engine.files.importing.cells import Grid, Tick, as_text, no_tick
from depotwise.engine.files.importing.choices import Choices, Doubt
from depotwise.engine.files.importing.columns.column_choice import column_flag
from depotwise.engine.files.importing.columns.recognition import recognise
from depotwise.engine.files.importing.columns.site_keys import key_column, unknown_ends
from depotwise.engine.files.importing.reading import Reading
from depotwise.engine.files.importing.sheets import questions as sheet_questions
from depotwise.engine.files.importing.sheets.layout import Sheet, find_sheet, is_matrix
from depotwise.engine.files.importing.sheets.splitting import split_by_kind
from depotwise.engine.files.importing.values.agreement import bring_to_one_unit
from depotwise.engine.files.importing.values.conversion import convert
from depotwise.engine.files.importing.values.matrices import melt
from depotwise.engine.files.importing.values.settings_sheet import convert_settings, is_setting
from depotwise.engine.files.importing.words.roles import SKIP, exact_role, guess_role, role_by_name
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table


@dataclass(eq=False)
class Draft:
    grid: Grid
    choices: Choices = field(default_factory=Choices)


def drafts_of(grids: Iterable[Grid]) -> list[Draft]:
    """One for each grid that holds anything; or several, where a column says which kind of site
    each row is.
    """
    used = [grid for grid in grids if any(cells.filled.any() for cells in grid.columns)]
    return [Draft(part) for grid in used for part in split_by_kind(grid) or [grid]]


def _site_words(tables: Iterable[Table]) -> set[str]:
    return {
        word
        for table in tables
        if table.role in SITES
        for name in ("id", "name")
        for word in table.column(name)
    } - {""}


def read_drafts(drafts: Sequence[Draft], scenario: Scenario, tick: Tick = no_tick) -> list[Reading]:
    """Sites are read first, since their ids and names are the evidence by which lanes are
    recognised.
    """

    def may_be_lanes(draft: Draft) -> bool:
        return (draft.choices.role or role_by_name(draft.grid.name)) not in SITES

    wanted = any(map(may_be_lanes, drafts))
    sites = _site_words(scenario.tables.values()) if wanted else set()
    readings: dict[Draft, Reading] = {}
    for draft in sorted(drafts, key=may_be_lanes):
        tick(len(readings) / len(drafts))
        readings[draft] = reading = read_draft(draft, sites)
        if wanted and reading.table is not None:
            sites |= _site_words([reading.table])
    if wanted:
        _key_sites_as_lanes_do(readings, sites)
    in_order = [readings[draft] for draft in drafts]
    settled = sheet_questions.settle_hidden_sheets(in_order, [draft.choices for draft in drafts])
    by_draft = dict(zip(drafts, settled, strict=True))
    bring_to_one_unit([by_draft[draft] for draft in sorted(drafts, key=_vagueness)], scenario)
    return settled


def _vagueness(draft: Draft) -> int:
    """Sheets that are surest to be imported come first."""
    if draft.choices.role:
        return 0
    return 1 if exact_role(draft.grid.name) else 2 if role_by_name(draft.grid.name) else 3


def _key_sites_as_lanes_do(readings: dict[Draft, Reading], sites: set[str]) -> None:
    """Where lanes name the sites by a column that is not their id, reads them again
    with that id.
    """
    lanes = [draft for draft, reading in readings.items() if reading.role == "lanes"]
    ends = unknown_ends((readings[draft] for draft in lanes), sites)
    has_changed = False
    for draft, reading in readings.items() if ends else ():
        if reading.role not in SITES or "id" in draft.choices.columns:
            continue
        if (column := key_column(reading, ends)) is None:
            continue
        header = reading.sheet.headers[column]
        if "id" in reading.mapping:
            flag = column_flag(reading.role, "id", header)
            question = (
                f"{reading.role}: the lanes seem to name them by '{header}', not by their id."
            )
            own = reading.sheet.headers[reading.mapping["id"]]
            answers = {f"'{each}' is the id": {"columns": {"id": each}} for each in (header, own)}
            reading.doubts.append(Doubt(question, answers, f"Make that the id with {flag}."))
            continue
        keyed = replace(draft.choices, columns={**draft.choices.columns, "id": header})
        readings[draft] = read_draft(replace(draft, choices=keyed), sites)
        sites |= set(map(as_text, reading.sheet.columns[column].values))
        has_changed = True
    for draft in lanes if has_changed else ():
        readings[draft] = read_draft(draft, sites)


def read_draft(draft: Draft, sites: Container[str]) -> Reading:
    grid, choices = draft.grid, draft.choices
    reading = Reading(
        Sheet(grid, [], [], np.arange(0), None, ()), choices.role or role_by_name(grid.name)
    )
    try:
        reading.sheet = sheet = find_sheet(
            grid, choices.header_row, sites, choices.leave_out_hidden
        )
        if choices.leave_out_hidden and not sheet.columns:
            return Reading(sheet, SKIP)
        matrix = not {"from", "to"} & set(choices.columns) and is_matrix(sheet, sites)
        reading.role = role = choices.role or guess_role(grid.name, sheet.headers, matrix)
        if role is None or role == SKIP:
            return reading
        reading.notices += sheet.notices
        if role == "settings":
            if (
                choices.header_row is None and sheet.header_row and is_setting(sheet.headers[0])
            ):  # No header after all.
                rows = grid.take(np.flatnonzero(grid.row_numbers >= sheet.header_row))
                reading.sheet = find_sheet(rows, 0, leave_out_hidden=choices.leave_out_hidden)
            convert_settings(reading, choices)
            sheet_questions.report_uncalculated(reading)
            return reading
        if role == "lanes" and matrix:
            sheet_questions.leave_out_total_columns(reading, sites)
            choices = melt(reading, choices)
        require_rows(role, len(reading.sheet))
        choices = sheet_questions.with_full_headers(reading, choices)
        choices = sheet_questions.with_total_as_demand(reading, choices)
        convert(reading, recognise(reading.sheet, role, choices, sites), choices)
        sheet_questions.share_merged_amounts(reading, choices)
        sheet_questions.report_uncalculated(reading)
    except InputError as error:
        if reading.role not in (None, SKIP):
            reading.errors += error.findings
    return reading
