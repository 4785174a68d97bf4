"""Sets a tariff, or the figures of one lane."""

import math
from collections.abc import Sequence

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.scenario import edits
from depotwise.engine.scenario.declarations import SETTINGS, SITES, TABLES
from depotwise.engine.scenario.lanes import listed_both_ways, listed_lanes
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.supply_chain.rows import (
    Row,
    change_cells,
    read_rows,
    replace_rows,
    require_id,
)
from depotwise.maps.arrays import Flags, Ints

BAND_COLUMNS = ("above", "up_to", "unit_cost", "rate", "min_charge", "co2_rate")
LANE_FIGURES = ("capacity", "fixed_cost", "unit_cost")


def _is_band_of(scenario: Scenario, mode: str | None, leg: str | None) -> Flags:
    tariffs = scenario.table("tariffs")
    return tariffs.is_among("mode", [mode or ""]) & tariffs.is_among("leg", [leg or ""])


def bands_of(scenario: Scenario, mode: str | None, leg: str | None) -> list[Row]:
    """The rows of one tariff. A `leg` of None stands for the tariff that is for every leg."""
    rows = np.flatnonzero(_is_band_of(scenario, mode, leg))
    return read_rows(scenario.table("tariffs"), rows, BAND_COLUMNS)


def set_tariff(
    scenario: Scenario, mode: str | None, leg: str | None, bands: Sequence[Row]
) -> Scenario:
    """Give a mode these bands on a leg, in place of those that it has."""
    for number, band in enumerate(bands, 1):
        above = band.get("above")
        up_to = band.get("up_to")
        if above is not None and above >= (math.inf if up_to is None else up_to):
            raise InputError(f"Row {number}: Up to must be more than Above.")
    rows = [{**band, "mode": mode, "leg": leg} for band in bands]
    return replace_rows(scenario, "tariffs", _is_band_of(scenario, mode, leg), rows)


def honours_tariff(study: str, leg: str | None, bands: Sequence[Row]) -> bool:
    """Whether a study costs lanes by tariffs, has this leg, and counts any CO2 that is given."""
    kind = TABLES["tariffs"]
    needed = [SETTINGS[LEGS[leg].rate]] if leg else []
    needed += [
        field for field in kind.fields if any(band.get(field.name) is not None for band in bands)
    ]
    return study in kind.studies and all(field.is_used_by(study) for field in needed)


def _rows_of_lane(scenario: Scenario, leg: str, start: str, end: str) -> Ints:
    """The row of the lanes table that is for all products and periods, if there is one."""
    origin = require_id(scenario, LEGS[leg].origin, start, "From")
    destination = require_id(scenario, LEGS[leg].destination, end, "To")
    lanes = scenario.table("lanes")
    is_general = lanes.is_blank("product") & lanes.is_blank("period")
    against, along = listed_both_ways(listed_lanes(scenario), leg)
    for listed in (along,) if LEGS[leg].is_lateral else (along, against):
        rows = listed.rows[(listed.origin == origin) & (listed.destination == destination)]
        if is_general[rows].any():
            return rows[is_general[rows]]
    return np.zeros(0, int)


def lane_figures(scenario: Scenario, leg: str, start: str, end: str) -> Row:
    """What is listed for the lane between two sites, given by their ids."""
    rows = _rows_of_lane(scenario, leg, start, end)
    listed = read_rows(scenario.table("lanes"), rows, LANE_FIGURES)
    return listed[-1] if listed else dict.fromkeys(LANE_FIGURES)


def set_lane(scenario: Scenario, leg: str, start: str, end: str, figures: Row) -> Scenario:
    """Give a lane these figures, and list it if it is not listed yet."""
    rows = _rows_of_lane(scenario, leg, start, end)
    if LEGS[leg].is_lateral and start == end:
        raise InputError("From and To are the same site.")
    if not len(rows):
        cells = {"from": start, "to": end}
        tables_with = [
            sum(scenario.table(role).rows_of([site])[0] >= 0 for role in SITES)
            for site in (start, end)
        ]
        if max(tables_with) > 1:
            cells["leg"] = leg
        rows = np.array([len(scenario.table("lanes"))])
        scenario = edits.add_rows(scenario, "lanes", 1, cells)
    return change_cells(scenario, "lanes", rows, figures)
