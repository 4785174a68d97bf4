"""What a sheet's titles, footnotes and upper header rows say about the unit of a column."""

import re
from dataclasses import replace

from depotwise.engine.core.parsing.units import Kind, Unit, unit_of
from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.engine.files.importing.words.header_rules import is_per_unit, kind_of
from depotwise.engine.scenario.fields import Field

# The concepts by which a caption speaks of one field, and of all the fields of a kind.
_FIELD_CONCEPTS = {
    "fixed_cost": {"fixed", "rent"},
    "handling_cost": {"handling"},
    "unit_cost": {"transport", "making"},
    "capacity": {"capacity", "throughput"},
    "min_throughput": {"capacity", "throughput"},
    "supply": {"supply", "capacity", "returns"},
    "demand": {"demand", "order"},
    "weight": {"demand", "people"},
}
_KIND_CONCEPTS: dict[Kind, set[str]] = {
    "money": {"cost", "rate", "rent"},
    "goods": {"demand", "capacity", "supply", "throughput", "quantity", "volume", "weight"},
    "length": {"distance"},
}
_CLAUSE_END = re.compile(r"[;|]|(?<!\d),|,(?!\d)|(?<=[a-z]{4})\. | [-–] ")
_CONJUNCTION = re.compile(r" (?:and|und|et|y|e|&) ")


def _clauses(caption: str) -> list[str]:
    """Its statements: "Costs in k€ and capacity in t" makes two, "Costs and rents in k€" one."""
    clauses = []
    for sentence in _CLAUSE_END.split(caption):
        pending = ""
        for part in _CONJUNCTION.split(sentence):
            pending = f"{pending} {part}"
            unit = unit_of(part, is_title=True)
            if unit.power or unit.goods or unit.currency or unit.length:
                clauses.append(pending)
                pending = ""
        clauses.append(pending)
    return list(filter(None, clauses))


def _concepts(clause: str) -> frozenset[str]:
    return meaning(re.sub(r"[()\[\]]", " ", clause)).concepts


def _subjects(clause: str) -> set[Kind]:
    """The kinds of number that a clause is about; none if it does not say."""
    concepts = _concepts(clause)
    unit = unit_of(clause, is_title=True)
    if unit.currency:
        return {"money"}
    kinds = {kind for kind, words in _KIND_CONCEPTS.items() if concepts & words}
    if not kinds and unit.goods:
        return {"goods"}
    return kinds or ({"length"} if unit.length else set())


def _is_about(clause: str, declared: Field) -> bool:
    concepts = _concepts(clause)
    kind = kind_of(declared)
    names = ("fixed_cost", "handling_cost") if kind == "money" else ("capacity", "supply", "demand")
    narrowing = concepts & set().union(*(_FIELD_CONCEPTS[name] for name in names))
    is_named = not narrowing or bool(narrowing & _FIELD_CONCEPTS.get(declared.name, narrowing))
    return kind in _subjects(clause) and is_named


def captioned_unit(sheet: Sheet, column: int, declared: Field, own: Unit, amounts: int) -> Unit:
    """The column's `own` unit, completed by the words round it.

    `amounts` is how many of the sheet's columns hold amounts. A scale that may or may not be meant
    for this column is given as `unclear`.
    """
    kind = kind_of(declared)
    heading = sheet.heading(column)
    unit = own
    direct = [text for text in (*heading.below, *heading.above) if text not in heading.guessed]
    for text in direct:
        if not _subjects(text) or kind in _subjects(text):
            unit = unit.completed_by(unit_of(text, kind, is_title=bool(meaning(text).unknown)))
    name = re.sub(r"[ _-]\d+$", "", sheet.grid.name)  # "demand_000" is a part's number.
    captions = (*heading.guessed, *sheet.titles, *sheet.footnotes, name)
    for clause in (clause for caption in captions for clause in _clauses(caption)):
        said = replace(unit_of(clause, kind, is_title=True), is_total=False, rest=())
        has_scale = bool(said.power or said.unclear) and not (unit.power or unit.unclear)
        if _is_about(clause, declared):
            # "Costs in thousands" is seldom meant for a cost per unit that stands beside others.
            names_it = bool(said.goods or _concepts(clause) & {"handling", "transport"})
            is_doubtful = is_per_unit(declared) and amounts > 1 and not names_it
            if kind == "money" and is_per_unit(declared):
                if is_doubtful and own.currency:
                    continue
                said = replace(said, period="")
            elif kind == "money" and said.goods and amounts > 1:
                continue
            if is_doubtful and has_scale:
                said = replace(said, power=0, unclear=clause.strip())
            unit = unit.completed_by(said if has_scale else replace(said, power=0, unclear=""))
        elif has_scale and not _subjects(clause) and kind != "length":
            if amounts == 1 and not said.unclear:
                unit = replace(unit, power=said.power)
            else:
                unit = replace(unit, unclear=clause.strip())
    return unit
