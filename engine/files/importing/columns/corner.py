"""A first header that labels the whole table, as "Capacity (t)" does above a column of names."""

from depotwise.engine.core.parsing.numbers import looks_numeric
from depotwise.engine.core.parsing.vocabulary import UNLIMITED, meaning, standard_word
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.engine.files.importing.words.header_rules import AMOUNT, header_score, kind_of
from depotwise.engine.scenario.additions import original_fields
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.fields import Field

_LABELS = frozenset({"id", "name", "town", "site", "depot", "customer", "plant", "store"})


def _holds_numbers(sheet: Sheet, column: int) -> bool:
    sample = sheet.columns[column].sample(20)
    return bool(sample) and all(map(looks_numeric, sample))


def labelled_fields(sheet: Sheet, role: str) -> list[Field]:
    """The amounts that the first header could stand for, the likeliest first."""
    amounts = [each for each in original_fields(role) if kind_of(each)]
    scores = {each: header_score(role, each, sheet.headers[0]) for each in amounts}
    return sorted(filter(scores.__getitem__, amounts), key=lambda each: -scores[each])


def has_corner_label(sheet: Sheet, role: str) -> bool:
    """Whether the first header names an amount or a unit, while its cells name the rows."""
    if len(sheet.columns) < 2 or sheet.header_row is None or not TABLES[role].has_unique_ids:
        return False
    cells = sheet.columns[0]
    concepts = meaning(sheet.headers[0]).concepts
    is_unit = concepts <= {*AMOUNT.split(), "per_unit"} and sheet.headers[0].startswith(("(", "["))
    if not (is_unit or labelled_fields(sheet, role)):
        return False
    for header in sheet.headers[1:100]:
        if (other := meaning(header).concepts) and other <= _LABELS:
            return False
    sample = cells.sample()
    if any(looks_numeric(each) or standard_word(each).casefold() in UNLIMITED for each in sample):
        return False
    names_rows = len(cells.values) == len(cells) and bool(cells.filled.all())
    return names_rows and any(_holds_numbers(sheet, n) for n in range(1, len(sheet.columns[:100])))


def bare_columns(sheet: Sheet) -> list[int]:
    """The columns of numbers whose headers, such as "Low" or "2026", name no quantity."""
    columns = range(1, len(sheet.columns[:100]))
    vague = [n for n in columns if meaning(sheet.headers[n]).concepts <= {"min", "max", "value"}]
    return [n for n in vague if _holds_numbers(sheet, n)]
