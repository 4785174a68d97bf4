"""A grid and the planner's choices for it, read as a table."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from depotwise.engine.errors import InputError
from depotwise.engine.files.importing import sheet_questions
from depotwise.engine.files.importing.cells import HEAD_ROWS, Grid, Tick, as_text, no_tick
from depotwise.engine.files.importing.choices import Choices, Doubt
from depotwise.engine.files.importing.conversion import convert
from depotwise.engine.files.importing.layout import Sheet, find_sheet, is_matrix, melted
from depotwise.engine.files.importing.reading import Reading
from depotwise.engine.files.importing.recognition import recognise
from depotwise.engine.files.importing.roles import SKIP, guess_role, role_by_name
from depotwise.engine.files.importing.settings_sheet import convert_settings, is_setting
from depotwise.engine.files.importing.splitting import split_by_kind
from depotwise.engine.files.importing.vocabulary import meaning
from depotwise.engine.limits import require_rows
from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table


@dataclass(eq=False)
class Draft:
    grid: Grid
    choices: Choices = field(default_factory=Choices)


def drafts_of(grids: Iterable[Grid]) -> list[Draft]:
    """One for each grid that holds anything; or several, where a column says which kind of site each row is."""
    used = [grid for grid in grids if any(cells.filled.any() for cells in grid.columns)]
    return [Draft(part) for grid in used for part in split_by_kind(grid) or [grid]]


def _site_words(tables: Iterable[Table]) -> set[str]:
    return {
        word for table in tables if table.role in SITES for name in ("id", "name") for word in table.column(name)
    } - {""}


def read_drafts(drafts: Sequence[Draft], scenario: Scenario, tick: Tick = no_tick) -> list[Reading]:
    """Sites are read first, since their ids and names are the evidence by which lanes are recognised."""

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
    in_order = [readings[draft] for draft in drafts]
    return sheet_questions.settle_hidden_sheets(in_order, [draft.choices for draft in drafts])


def read_draft(draft: Draft, sites: Container[str]) -> Reading:
    grid, choices = draft.grid, draft.choices
    reading = Reading(Sheet(grid, [], [], np.arange(0), None, ()), choices.role or role_by_name(grid.name))
    try:
        reading.sheet = sheet = find_sheet(grid, choices.header_row, sites, choices.leave_out_hidden)
        matrix = not {"from", "to"} & set(choices.columns) and is_matrix(sheet, sites)
        reading.role = role = choices.role or guess_role(grid.name, sheet.headers, matrix)
        if role is None or role == SKIP:
            return reading
        reading.notices += sheet.notices
        if role == "settings":
            if choices.header_row is None and sheet.header_row and is_setting(sheet.headers[0]):  # No header after all.
                reading.sheet = find_sheet(grid.take(np.flatnonzero(grid.row_numbers >= sheet.header_row)), 0)
            convert_settings(reading, choices)
            sheet_questions.report_uncalculated(reading)
            return reading
        if role == "lanes" and matrix:
            sheet_questions.leave_out_total_columns(reading, sites)
            _melt(reading, choices)
            choices = replace(choices, columns={})
        require_rows(role, len(reading.sheet))
        choices = sheet_questions.with_total_as_demand(reading, choices)
        convert(reading, recognise(reading.sheet, role, choices, sites), choices)
        sheet_questions.share_merged_amounts(reading, choices)
        sheet_questions.report_uncalculated(reading)
    except InputError as error:
        if reading.role not in (None, SKIP):
            reading.errors += error.findings
    return reading


def _melt(reading: Reading, choices: Choices) -> None:
    sheet = reading.sheet
    require_rows("lanes", len(sheet) * (len(sheet.columns) - 1))
    above = np.flatnonzero(sheet.grid.row_numbers[:HEAD_ROWS] < (sheet.header_row or 0)).tolist()
    titles = [as_text(cells[row]) for row in above for cells in sheet.grid.columns[:5]]
    clues = meaning(" ".join([sheet.grid.name, sheet.headers[0], *titles]))
    said = [
        name
        for name, concepts in (("unit_cost", {"cost", "rate"}), ("distance", {"distance", "length"}))
        if clues.concepts & concepts
    ]
    measure = choices.matrix or next((name for name in ("unit_cost", "distance") if name in choices.columns), None)
    if measure is None and len(said) != 1:
        answers = {"Costs per unit": {"matrix": "unit_cost"}, "Distances": {"matrix": "distance"}}
        question = f"lanes: {sheet.grid.source} is a matrix, and does not say whether it holds costs or distances."
        remedy = "It is taken as unit costs. For distances, add --column lanes.distance=matrix."
        reading.doubts.append(Doubt(question, answers, remedy, stops_command_line=False))
    measure = measure or (said[0] if len(said) == 1 else "unit_cost")
    reading.sheet, reading.is_matrix = (
        melted(sheet, f"{measure} ({clues.length_unit})" if measure == "distance" and clues.length_unit else measure),
        True,
    )
    reading.notices.append(
        f"lanes: {sheet.grid.source} is read as a matrix of {measure}, from its rows to its columns."
    )
