"""Decides whether a sheet or a column with an added name is ours, or the planner's own.

Where the study uses it, it is read like any other, and a bad cell is an error. Otherwise it is ours
only if its cells fit, and waits for a study that uses it. If they do not, it stays the planner's
own, with a notice.
"""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field

from depotwise.engine.core.limits import most_rows
from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.choices import Choices
from depotwise.engine.files.importing.columns.added_columns import added_candidates
from depotwise.engine.files.importing.columns.qualifiers import qualifier_doubts
from depotwise.engine.files.importing.columns.recognition import Mapped, recognise, which_doubt
from depotwise.engine.files.importing.order_lines.columns import could_be_shipments, recognise_lines
from depotwise.engine.files.importing.reading import DecimalMarks, Reading
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.engine.files.importing.values.conversion import read_column
from depotwise.engine.files.importing.words.added_names import added_role_by_name
from depotwise.engine.files.importing.words.roles import exact_role
from depotwise.engine.scenario.additions import LANE_TIME, is_used, waits_for_groups
from depotwise.engine.scenario.declarations import SUPPLY_CHAIN, TABLES
from depotwise.engine.scenario.fields import Field, key

# In place of a column's name: the whole sheet.
WHOLE_SHEET = ""
# Columns that no added table has. They mark a list of lanes or of places.
FOREIGN_CONCEPTS = frozenset({"from", "to", "lat", "lon", "x", "y", "position"})
PRICES = frozenset({"unit_cost", "rate", "min_charge"})


@dataclass(frozen=True)
class Context:
    """What is known of the scenario when one sheet is read."""

    study: str | None = None  # the one that is named
    has_periods: bool = False
    uses_time: bool = False  # A setting calls for the times of lanes.
    # Why the sheet, or one of its columns, was found not to fit the other tables.
    misfits: Mapping[str, str] = field(default_factory=dict)


NO_CONTEXT = Context()


def added_role(sheet: Sheet, context: Context, sites: Container[str]) -> str | None:
    """The added table that the sheet's name and headers suggest."""
    role = added_role_by_name(sheet.grid.name)
    if role is None or WHOLE_SHEET in context.misfits or sheet.grid.only_rows is not None:
        return None
    if role == "shipments":
        return role if could_be_shipments(recognise_lines(sheet, {}).columns) else None
    columns = recognise(sheet, role, Choices(), sites).columns
    others = [
        meaning(header).concepts
        for column, header in enumerate(sheet.headers)
        if column not in columns.values() and not meaning(header).concepts & {"name", "help"}
    ]
    if any(concepts & FOREIGN_CONCEPTS for concepts in others):
        return None
    is_exact = exact_role(sheet.grid.name) == role
    fields = TABLES[role].fields
    is_complete = all(each.name in columns for each in fields if each.required)
    has_content = any(each.name in columns for each in fields if each.is_numeric or each.refers_to)
    if is_exact and context.study in SUPPLY_CHAIN:
        return role if has_content or (is_complete and columns) else None
    if not is_complete:
        return None
    if role == "tariffs":  # A further column, such as a zone or a weight, would change the price.
        has_terms = bool(columns.keys() - PRICES)
        is_whole = not others or (is_exact and has_terms)
        return role if is_whole and PRICES & columns.keys() else None
    return role if has_content or (is_exact and not others) else None


def is_meant(role: str, sheet: Sheet, context: Context) -> bool:
    """Whether a fault in a sheet that looks like this added table is an error.

    Outside a supply chain, a sheet that is too long for the table stays the planner's own.
    """
    is_named = exact_role(sheet.grid.name) == role and len(sheet) <= most_rows(role)
    is_clear = context.study in SUPPLY_CHAIN or is_named
    return is_clear and context.study in TABLES[role].studies


def _is_required_to_fit(role: str, declared: Field, header: str, context: Context) -> bool:
    """Whether a bad cell is an error. A word such as "Level" may well head something else."""
    if (role, declared.name) == LANE_TIME:
        return context.uses_time
    if waits_for_groups(declared.name, context.study):
        return False
    is_clear = declared.kind == "number" or key(header) == key(declared.name)
    return is_clear and is_used(role, declared, context.study)


def adopt_columns(reading: Reading, mapped: Mapped, choices: Choices, context: Context) -> None:
    """Adds to `mapped` the columns that hold added fields."""
    sheet = reading.sheet
    role = str(reading.role)
    for declared, columns in added_candidates(sheet, role, mapped, choices, context.has_periods):
        name = declared.name
        header = sheet.headers[columns[0]]
        doubts = list(qualifier_doubts(sheet, role, {name: columns[0]}, {name: declared}))
        if len(columns) > 1:
            doubts = [which_doubt(sheet, role, name, columns)]
        if _is_required_to_fit(role, declared, header, context):
            mapped.columns[name] = columns[0]
            mapped.doubts += doubts
            continue
        cause = context.misfits.get(name) or (doubts and doubts[0].question)
        cause = cause or _first_fault(reading, mapped, declared, columns[0], choices)
        if cause:
            reading.notices.append(f"{cause} So '{header}' is kept as your own column.")
        else:
            mapped.columns[name] = columns[0]
            reading.on_trial.add(name)


def _first_fault(
    reading: Reading, mapped: Mapped, declared: Field, column: int, choices: Choices
) -> str:
    """What would be wrong or unclear if the column were read as this field; "" if nothing."""
    trial = Reading(reading.sheet, reading.role, {**mapped.columns, declared.name: column})
    marks = DecimalMarks.of_numbers(trial, choices)
    read_column(trial, declared, column, marks, choices)
    return trial.first_fault
