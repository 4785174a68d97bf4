"""Which of the columns that are left over hold added fields, such as a depot's tier.

They are sought after the original fields have had their pick, so they take no column from those.
"""

from collections.abc import Iterator

from depotwise.engine.files.importing.choices import Choices
from depotwise.engine.files.importing.columns.recognition import Mapped
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.engine.files.importing.words.added_names import names_a_time
from depotwise.engine.files.importing.words.header_rules import header_score, is_plainly
from depotwise.engine.scenario.additions import added_fields, original_fields
from depotwise.engine.scenario.fields import Field, key

# Beyond this many columns a sheet is no list of sites or lanes.
SEARCHED_COLUMNS = 500


def added_candidates(
    sheet: Sheet, role: str, mapped: Mapped, choices: Choices, has_periods: bool
) -> Iterator[tuple[Field, list[int]]]:
    """Each added field with the free columns whose headers name it. Its own name goes first.

    A header such as "Year" names the period only if the plan `has_periods`.
    """
    turned_down = [each for each in original_fields(role) if choices.columns.get(each.name) == ""]
    for declared in added_fields(role):
        if declared.name in choices.columns:
            continue
        free = {
            column: header
            for column, header in enumerate(sheet.headers[:SEARCHED_COLUMNS])
            if column not in mapped.columns.values()
        }
        exact = [column for column, header in free.items() if key(header) == key(declared.name)]
        plain = [column for column, header in free.items() if is_plainly(role, declared, header)]
        takes_times = has_periods and declared.name == "period"
        times = [column for column, header in free.items() if takes_times and names_a_time(header)]
        columns = [
            column
            for column in exact[:1] or plain or times
            if not any(header_score(role, each, free[column]) for each in turned_down)
        ]
        if columns:
            yield declared, columns
