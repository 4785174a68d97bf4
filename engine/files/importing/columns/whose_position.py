"""Tells the position of a row from that of another site named in it, such as its warehouse."""

from collections.abc import Iterable

from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.choices import Doubt
from depotwise.engine.files.importing.columns.column_choice import column_flag
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.engine.files.importing.words.header_rules import FAIR, OWN_WORD, POSITION_FIELDS

Scores = dict[tuple[str, int], float]  # by field and column

_DESTINATION = {"to", "delivery"}
# The concepts that make a position another site's.
_FOREIGN = {
    "customers": {"depot", "plant", "from", "billing"},
    "depots": {"customer", "billing", *_DESTINATION},
    "manufacturers": {"customer", "depot", "billing", *_DESTINATION},
}
_ENDS = {"from", "transport", *_DESTINATION}


def _concepts(sheet: Sheet, column: int) -> set[str]:
    """Those of the header, of its brackets, and of the group that it stands under."""
    sense = meaning(sheet.headers[column])
    concepts = {*sense.concepts, *(concept for _, concept in sense.asides)}
    for text in sheet.heading(column).above:
        concepts |= meaning(text).concepts
    return concepts


def _foreign(sheet: Sheet, role: str, column: int) -> set[str]:
    concepts = _concepts(sheet, column)
    if role == "customers" and concepts & _DESTINATION and not concepts & {"from", "billing"}:
        return set()  # As in "Destination DC city".
    return concepts & _FOREIGN.get(role, set())


def prefer_own_positions(sheet: Sheet, role: str, scores: Scores) -> None:
    """Takes another site's position out of the running, wherever the rows have one of their own."""
    pairs = [pair for pair in scores if pair[0] in POSITION_FIELDS]
    has_own = any(
        not _foreign(sheet, role, pair[1]) and scores[pair] >= FAIR - 10 for pair in pairs
    )
    for pair in pairs:
        concepts = _concepts(sheet, pair[1])
        if foreign := _foreign(sheet, role, pair[1]):
            if has_own or foreign & _ENDS:
                del scores[pair]
        elif OWN_WORD.get(role) in concepts:
            scores[pair] += 0.5
        elif concepts & _ENDS:
            scores[pair] -= 0.5


def foreign_position_doubts(
    sheet: Sheet, role: str, columns: dict[str, int], guessed: Iterable[str]
) -> list[Doubt]:
    """Asks before the rows are placed by columns that name another kind of site."""
    names = [name for name in guessed if name in POSITION_FIELDS and name in columns]
    foreign = set().union(*(_foreign(sheet, role, columns[name]) for name in names)) - {"billing"}
    labels = [_concepts(sheet, columns[name]) for name in ("id", "name") if name in columns]
    names_own_kind = any(OWN_WORD.get(role) in concepts for concepts in labels)
    # Depots may be the customers of a study, and customers its candidate sites.
    is_that_kind = role != "customers" or any(concepts & foreign for concepts in labels)
    if not foreign or (is_that_kind and not names_own_kind):
        return []
    headers = {name: sheet.headers[columns[name]] for name in names}
    answers = {
        "Place the rows by it": {"columns": headers},
        "Keep it as text": {"columns": dict.fromkeys(headers, "")},
    }
    using = " ".join(column_flag(role, name, header) for name, header in headers.items())
    keeping = " ".join(column_flag(role, name, "") for name in headers)
    question = f"{role}: '{headers[names[0]]}' seems to say where another site is, not the {role}."
    return [Doubt(question, answers, f"Use it with {using}, or keep it as text with {keeping}.")]
