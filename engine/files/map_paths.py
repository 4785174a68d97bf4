"""The setting `road_map` is a whole path in memory, and in a file is relative to that file."""

import os
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from depotwise.engine.scenario.scenario import Scenario


def whole_path(road_map: str, folder: Path) -> str:
    """The path that a file in this folder means. One from another kind of system stays as it is."""
    if PureWindowsPath(road_map).is_absolute():
        return road_map
    return os.path.normpath(folder.absolute() / road_map.replace("\\", "/"))


def read_in(scenario: Scenario, folder: Path) -> Scenario:
    """The scenario of a file in this folder, as it is held in memory."""
    if (road_map := scenario.setting("road_map")) is None:
        return scenario
    return _with_map(scenario, whole_path(road_map, folder))


def written_in(scenario: Scenario, folder: Path) -> Scenario:
    """The scenario as a file in this folder holds it."""
    if (road_map := scenario.setting("road_map")) is None:
        return scenario
    if PureWindowsPath(road_map).is_absolute() and not Path(road_map).is_absolute():
        return scenario
    try:
        return _with_map(scenario, Path(os.path.relpath(road_map, folder)).as_posix())
    except ValueError:  # It is on another drive.
        return scenario


def _with_map(scenario: Scenario, road_map: str) -> Scenario:
    return replace(scenario, settings={**scenario.settings, "road_map": road_map})
