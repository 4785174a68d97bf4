"""Reads a matrix as lanes: what its cells hold, and in which unit."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from depotwise.engine.core.limits import require_rows
from depotwise.engine.core.parsing.units import unit_of
from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.choices import Choices, Doubt
from depotwise.engine.files.importing.columns.column_choice import column_flag
from depotwise.engine.files.importing.reading import Reading
from depotwise.engine.files.importing.sheets.headings import Heading
from depotwise.engine.files.importing.sheets.layout import Sheet, melted
from depotwise.engine.files.importing.words.added_names import speaks_of_time
from depotwise.engine.files.importing.words.roles import SKIP


def melt(reading: Reading, choices: Choices, uses_time: bool) -> Choices:
    """Turns the reading's matrix into a list of lanes. Returns the choices for that list.

    Only a scenario that `uses_time` has a matrix taken for one of times by its name.
    """
    sheet = reading.sheet
    require_rows("lanes", len(sheet) * (len(sheet.columns) - 1))
    above = dict.fromkeys(
        text for n in range(len(sheet.columns)) for text in sheet.heading(n).above
    )
    titles = (sheet.headers[0], *list(above)[:5], *sheet.titles)
    clues = meaning(" ".join([sheet.grid.name, *titles]))
    said = [
        name
        for name, concepts in (
            ("unit_cost", {"cost", "rate"}),
            ("distance", {"distance", "length"}),
        )
        if clues.concepts & concepts
    ]
    if (
        uses_time
        and "unit_cost" not in said
        and speaks_of_time(" ".join([sheet.grid.name, *titles]))
    ):
        said = said if "length" in clues.concepts else ["time"]
    measure = choices.matrix or next(
        (name for name in ("unit_cost", "distance", "time") if name in choices.columns), None
    )
    if measure is None and len(said) != 1:
        answers = {"Costs per unit": {"matrix": "unit_cost"}, "Distances": {"matrix": "distance"}}
        answers["Times in minutes"] = {"matrix": "time"}
        question = (
            f"lanes: {sheet.grid.source} is a matrix, and does not say whether it holds costs "
            "or distances."
        )
        remedy = "It is taken as unit costs. For distances, add --column lanes.distance=matrix."
        reading.doubts.append(Doubt(question, answers, remedy, stops_command_line=False))
    measure = measure or (said[0] if len(said) == 1 else "unit_cost")
    lanes = melted(sheet, measure)
    reading.sheet = replace(lanes, titles=titles, headings={measure: Heading(measure)})
    reading.is_matrix = True
    # Any arithmetic applies to the cells, whatever the planner calls them.
    _, star, factor = choices.columns.get(measure, "").rpartition("*")
    columns = {measure: f"{measure} * {factor.strip()}"} if star else {}
    if measure == "time":  # An added column is read for certain only if it is chosen.
        columns.setdefault(measure, measure)
    if measure == "unit_cost" and not star:
        reading.doubts += _matrix_cost_doubts(sheet, titles)
    reading.notices.append(
        f"lanes: {sheet.grid.source} is read as a matrix of {measure}, "
        "from its rows to its columns."
    )
    return replace(choices, columns=columns)


def _matrix_cost_doubts(sheet: Sheet, titles: Sequence[str]) -> list[Doubt]:
    """A matrix of totals, or of costs per kilometre, is not one of unit costs."""
    for title in (*titles, sheet.grid.name):
        unit = unit_of(title, "money", is_title=True)
        concepts = meaning(title).concepts
        is_other = unit.is_per_length or bool(
            re.search(r"(?i)\bper (shipment|order|delivery)", title)
        )
        if concepts & {"cost", "rate"} and (is_other or (unit.is_total and not unit.goods)):
            choice = "matrix * 1"
            flag = column_flag("lanes", "unit_cost", choice)
            question = f"lanes: '{title}' suggests that the matrix does not hold costs per unit."
            answers: dict[str, dict[str, Any]] = {
                "It does": {"columns": {"unit_cost": choice}},
                "Leave it out": {"role": SKIP},
            }
            return [Doubt(question, answers, f"If it does, add {flag}.")]
    return []
