"""Questions about a column whose header may make it another quantity than the field it fits."""

import re
from collections.abc import Iterator, Mapping

from depotwise.engine.core.parsing.numbers import looks_numeric
from depotwise.engine.core.parsing.units import unit_of
from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.core.words import listing
from depotwise.engine.files.importing.choices import Doubt
from depotwise.engine.files.importing.columns.column_choice import column_flag
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.engine.files.importing.words.header_rules import (
    AMOUNT,
    header_score,
    is_per_unit,
    kind_of,
    loose_words,
)
from depotwise.engine.scenario.additions import is_added_column
from depotwise.engine.scenario.declarations import PLACE, TABLES
from depotwise.engine.scenario.fields import Field, key
from depotwise.maps.names import fold

KEEP = "Keep it as text"
_SAYS_PRICE = re.compile(r"price|preis|prix|precio|preco|tarif")


def qualifier_doubts(
    sheet: Sheet, role: str, columns: Mapping[str, int], guessed: Mapping[str, Field]
) -> Iterator[Doubt]:
    """At most one for each of the `guessed` fields, which the planner has not named."""
    for name, column in columns.items():
        declared = guessed.get(name)
        if declared is None or not declared.is_numeric or declared in PLACE:
            continue
        header = sheet.headers[column]
        words = [] if key(header) == key(name) else loose_words(role, declared, header)
        words += _words_above(sheet, column)
        if words:
            quoted = listing([f"'{word}'" for word in dict.fromkeys(words)])
            yield _is_it(role, declared, header, f"{quoted} may make it something else", columns)
        elif is_per_unit(declared) and key(header) != key(name):
            yield from _total_doubt(sheet, role, declared, column, columns)
        elif _is_opening_as_fixed(name, header) and "existing" in columns:
            reason = "existing sites would pay it too"
            yield _is_it(role, declared, header, reason, columns)


def _is_opening_as_fixed(name: str, header: str) -> bool:
    return name == "fixed_cost" and "opening" in meaning(header).concepts


def _words_above(sheet: Sheet, column: int) -> list[str]:
    """The words of the column's upper header rows that are unknown, or that rule a column out."""
    heading = sheet.heading(column)
    words: list[str] = []
    for text in heading.above:
        sense = meaning(text)
        if "other" in sense.concepts:
            words.append(text)
        elif text not in heading.guessed:
            words += sense.strange
    return words


def _is_it(role: str, declared: Field, header: str, why: str, columns: Mapping[str, int]) -> Doubt:
    name = declared.name
    answers = {f"Read it as {name}": {"columns": {name: header}}}
    for other in TABLES[role].fields:
        if is_added_column(role, other.name) and not header_score(role, other, header):
            continue
        if kind_of(other) and kind_of(other) == kind_of(declared) and other.name not in columns:
            answers[f"Read it as {other.name}"] = {"columns": {name: "", other.name: header}}
    answers[KEEP] = {"columns": {name: ""}}
    return Doubt(
        f"{role}: '{header}' looks like {name}, but {why}.",
        answers,
        f"Read it so with {column_flag(role, name, header)}, "
        f"or keep it as text with {column_flag(role, name, '')}.",
    )


def _amount_columns(sheet: Sheet, columns: Mapping[str, int]) -> list[str]:
    """The headers of the unused columns that say how much was moved."""
    moved = {*AMOUNT.split(), "demand", "throughput", "making"}
    headers = []
    for column, header in enumerate(sheet.headers[:100]):
        concepts = meaning(header).concepts
        sample = sheet.columns[column].sample(20) if concepts and concepts <= moved else []
        if column not in columns.values() and sample and all(map(looks_numeric, sample)):
            headers.append(header)
    return headers


def _total_doubt(
    sheet: Sheet, role: str, declared: Field, column: int, columns: Mapping[str, int]
) -> Iterator[Doubt]:
    """A cost for the whole row must not be taken for the cost of one unit."""
    header = sheet.headers[column]
    heading = sheet.heading(column)
    words = " ".join([*heading.above, header, *heading.below])
    unit = unit_of(words, "money")
    is_whole = unit.is_total or bool(unit.period)
    concepts = meaning(words).concepts
    if unit.goods or re.search("unit|stuck", fold(words)):
        return
    is_rate = "rate" in concepts or bool(_SAYS_PRICE.search(fold(words)))
    amounts = _amount_columns(sheet, columns)
    if not is_whole and (is_rate or not amounts or role != "lanes" or "unit" in concepts):
        return
    name = declared.name
    choices = {f"A total: divide it by {amount}": f"{header} / {amount}" for amount in amounts}
    remedies = [f"{column_flag(role, name, each)} for a total" for each in choices.values()]
    remedies.append(f"{column_flag(role, name, header)} for a cost per unit")
    remedies.append(f"{column_flag(role, name, '')} to keep it as text")
    choices |= {"A cost per unit": header, KEEP: ""}
    yield Doubt(
        f"{role}: '{header}' could be a total, and {name} is the cost of one unit.",
        {text: {"columns": {name: choice}} for text, choice in choices.items()},
        f"Say which, with {listing(remedies, 'or')}.",
    )
