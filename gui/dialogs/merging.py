"""The form that merges customers."""

from functools import lru_cache

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import count
from depotwise.engine.scenario.edits import Selection
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.merging import areas
from depotwise.engine.scenario.merging.stand_ins import is_merged, merge_error
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.dialogs.supply_chain.form import Edit, Form, Values, choice

BY_NEARNESS = "By nearness"
BY_POSTCODE = "By postcode area"
NOT_AT_ALL = "Not at all"
# Beyond a thousand areas, the error in distance is seldom worth the time.
USUAL_AREAS = 1000


def merging_form(scenario: Scenario, selection: Selection) -> Form:
    """Merge all the customers, with the error in distance shown as the values change."""
    num_customers = len(scenario.table("customers"))
    if num_customers < 2:
        raise InputError("Add or import the customers first.")
    columns = areas.postcode_columns(scenario)
    ways = [BY_NEARNESS, BY_POSTCODE, NOT_AT_ALL] if columns else [BY_NEARNESS, NOT_AT_ALL]
    fields = (
        choice("way", "Merge", "How customers are put in areas.", ways),
        _count("most", "Most areas", "More areas are more exact, and slower to solve."),
        choice("column", "Postcodes are in", "A column of the customers.", columns or ["place"]),
        _count("length", "First characters", "Postcodes that begin alike are one area."),
    )
    idle = {
        BY_NEARNESS: ("column", "length"),
        BY_POSTCODE: ("most",),
        NOT_AT_ALL: ("most", "column", "length"),
    }

    @lru_cache(maxsize=1)
    def merged(way: str, most: int, column: str, length: int) -> Scenario:
        if way == BY_NEARNESS:
            return areas.merge_by_nearness(scenario, most)
        if way == BY_POSTCODE:
            return areas.merge_by_postcode(scenario, column, length)
        return areas.unmerge(scenario)

    def result(values: Values) -> Scenario:
        return merged(*(values[field.name] for field in fields))

    def error(values: Values) -> str:
        try:
            return "" if values["way"] == NOT_AT_ALL else str(merge_error(result(values)))
        except InputError as fault:
            return str(fault)

    def apply(values: Values) -> Edit:
        is_undone = values["way"] == NOT_AT_ALL
        return Edit(
            "separate the customers" if is_undone else "merge the customers", result(values)
        )

    advice = (
        "Sites are chosen sooner when the customers of an area count as one. "
        "Your customers stay as they are, and the plan's flows and costs are theirs."
    )
    num_areas = min(USUAL_AREAS, max(1, num_customers // 5))
    if is_merged(scenario):
        num_areas = merge_error(scenario).num_after
        advice += f" At present they are merged into {count(num_areas, 'area')}."
    return Form(
        "Merge customers",
        advice,
        fields,
        {
            "way": BY_NEARNESS,
            "most": num_areas,
            "column": fields[2].choices[0],
            "length": 3,
        },
        apply,
        idle_fields=lambda values: idle[values["way"]],
        warning=error,
        is_honoured=lambda study, values: True,
    )


def _count(name: str, title: str, help: str) -> Field:
    return Field(name, "integer", help, minimum=1, required=True, title=title)
