"""The plans that no other beats in both figures, in rising order of both."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel
from depotwise.maps.arrays import Floats, Ints

BEATEN, TWIN, NEW = range(3)
# Figures that differ by less than this share of the most that they can be are the same, but for
# rounding.
SAME = 1e-13


class Scale(NamedTuple):
    demand: float
    own: float  # what our stores have before


class Found(NamedTuple):
    """An archive at rest."""

    captured: Floats
    cannibalised: Floats
    plans: Floats  # by plan and store


class Archive(NamedTuple):
    """It changes in place. Its arrays have one place more than it keeps."""

    scale: Scale
    size: Ints  # one number
    captured: Floats
    cannibalised: Floats
    slots: Ints  # where each lies in `plans`; the rest are free
    plans: Floats


def archive_of(found: Found, scale: Scale, capacity: int) -> Archive:
    size, plans = len(found.plans), np.empty((capacity + 1, *found.plans.shape[1:]))
    figures = np.empty((2, capacity + 1))
    figures[0, :size], figures[1, :size], plans[:size] = found
    return Archive(scale, np.array([size]), figures[0], figures[1], np.arange(capacity + 1), plans)


def found_in(archive: Archive) -> Found:
    size = archive.size[0]
    return Found(
        archive.captured[:size], archive.cannibalised[:size], archive.plans[archive.slots[:size]]
    )


@inner_step
def copy_plan(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@inner_step
def count_up_to(values: Floats, size: int, limit: float) -> int:
    low, high = 0, size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if values[middle] <= limit else (low, middle)
    return low


@inner_step
def _remove(archive: Archive, place: int) -> None:
    size, slot = archive.size[0] - 1, archive.slots[place]
    for at in range(place, size):
        to, source = np.uint64(at), np.uint64(at + 1)
        archive.captured[to] = archive.captured[source]
        archive.cannibalised[to] = archive.cannibalised[source]
        archive.slots[to] = archive.slots[source]
    archive.size[0], archive.slots[size] = size, slot


@inner_step
def _least_missed(archive: Archive) -> int:
    """The plan that adds least to the hypervolume."""
    size, least, chosen = archive.size[0], np.inf, 0
    for at in range(size):
        width = (
            archive.cannibalised[at + 1] if at + 1 < size else archive.scale.own
        ) - archive.cannibalised[at]
        area = width * (archive.captured[at] - (archive.captured[at - 1] if at else 0.0))
        if area < least:
            least, chosen = area, at
    return chosen


@inner_step
def offer(archive: Archive, captured: float, cannibalised: float, plan: Floats) -> int:
    """A plan with the figures of another takes its place, so that a search can cross
    level ground.
    """
    size, same, as_lost = archive.size[0], SAME * archive.scale.demand, SAME * archive.scale.own
    place = count_up_to(archive.cannibalised, size, cannibalised + as_lost)
    if place and archive.captured[place - 1] >= captured - same:
        if (
            archive.captured[place - 1] > captured + same
            or archive.cannibalised[place - 1] < cannibalised - as_lost
        ):
            return BEATEN
        copy_plan(plan, archive.plans[archive.slots[place - 1]])
        return TWIN
    while place and archive.cannibalised[place - 1] >= cannibalised - as_lost:
        place -= 1
    while place + 1 < archive.size[0] and archive.captured[place + 1] <= captured + same:
        _remove(archive, place)
    size = archive.size[0]
    if place == size or archive.captured[place] > captured + same:
        slot = archive.slots[size]
        for at in range(size, place, -1):
            to, source = np.uint64(at), np.uint64(at - 1)
            archive.captured[to] = archive.captured[source]
            archive.cannibalised[to] = archive.cannibalised[source]
            archive.slots[to] = archive.slots[source]
        archive.size[0], archive.slots[place] = size + 1, slot
    archive.captured[place], archive.cannibalised[place] = captured, cannibalised
    copy_plan(plan, archive.plans[archive.slots[place]])
    if archive.size[0] == len(archive.slots):
        dropped = _least_missed(archive)
        _remove(archive, dropped)
        return BEATEN if dropped == place else NEW
    return NEW


@kernel
def merge(archive: Archive, found: Found) -> None:
    for place in range(len(found.plans)):
        offer(archive, found.captured[place], found.cannibalised[place], found.plans[place])
