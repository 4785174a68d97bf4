"""What OpenStreetMap's tags mean for a truck: where it may go, which way, and how fast."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from depotwise.maps.distances import KM_PER_UNIT


class RoadClass(NamedTuple):
    """A truck's average speeds on one class of road, in km/h."""

    usual: float  # where no speed limit is mapped
    top: float  # however high the limit
    share_of_limit: float = 0.8  # Junctions, bends and traffic take the rest.


ROAD_CLASSES = {
    "motorway": RoadClass(85, 85, 0.95),
    "motorway_link": RoadClass(45, 60),
    "trunk": RoadClass(70, 80, 0.9),
    "trunk_link": RoadClass(40, 55),
    "primary": RoadClass(60, 70),
    "primary_link": RoadClass(30, 50),
    "secondary": RoadClass(50, 65),
    "secondary_link": RoadClass(25, 45),
    "tertiary": RoadClass(40, 55),
    "tertiary_link": RoadClass(20, 40),
    "unclassified": RoadClass(30, 45),
    "road": RoadClass(25, 40),
    "residential": RoadClass(25, 30),
    "service": RoadClass(15, 20),
    "living_street": RoadClass(10, 15),
}
# These are open only where a tag for motor vehicles says so.
CLOSED_CLASSES = {"track": RoadClass(10, 15), "pedestrian": RoadClass(5, 10)}
# By the tag `route`: km/h, where no duration is mapped.
CROSSING_SPEEDS = {"ferry": 20.0, "shuttle_train": 60.0}
UNPAVED_SPEED = 30.0
UNPAVED = {"unpaved", "compacted", "gravel", "fine_gravel", "dirt", "earth", "ground", "sand"}
UNPAVED |= {"grass", "mud", "pebblestone"}

# From the most particular to the most general. The first that is there decides.
MOTOR_KEYS = ("hgv", "motorcar", "motor_vehicle")
ACCESS_KEYS = (*MOTOR_KEYS, "vehicle", "access")
OPEN = {"yes", "designated", "permissive", "destination", "delivery", "customers", "discouraged"}
CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "military", "permit"}
CLOSED |= {"psv", "bus", "restricted"}
# Any other barrier, such as a gate or a toll booth, is passable unless its tags close it.
SOLID_BARRIERS = {"bollard", "block", "jersey_barrier", "bus_trap", "sump_buster", "debris", "log"}
SOLID_BARRIERS |= {"cycle_barrier", "motorcycle_barrier", "stile", "kissing_gate", "turnstile"}
SOLID_BARRIERS |= {"chain", "planter"}

# In km/h. A lower limit is a slip in the map.
LOWEST_LIMIT = 1.0
# Speed limits that are given by name, as in "DE:urban", in km/h.
NAMED_LIMITS = {"walk": 7.0, "living_street": 10.0, "urban": 50.0, "rural": 90.0}

# Every key that this module reads begins with one of these.
KEYS_READ: tuple[str, ...] = (
    *ACCESS_KEYS,
    "highway",
    "route",
    "duration",
    "oneway",
    "junction",
    "maxspeed",
)
KEYS_READ += ("surface", "tunnel", "area", "impassable", "barrier", "bollard")

Tags = Mapping[str, str]


class Passage(NamedTuple):
    """How a truck may use a way. A speed is in km/h, and is 0 in a closed direction."""

    forward_speed: float
    backward_speed: float
    minutes: float  # for the whole way, in place of its speed; 0 if unknown
    has_access: bool  # whether places beside it can get onto it


def passage_of(tags: Tags) -> Passage | None:
    """None if the way is no road or ferry, or is closed to trucks."""
    highway = tags.get("highway", "")
    road_class = ROAD_CLASSES.get(highway)
    if road_class is None and _is_allowed(tags, MOTOR_KEYS):
        road_class = CLOSED_CLASSES.get(highway)
    crossing_speed = CROSSING_SPEEDS.get(tags.get("route", ""))
    if road_class is None and crossing_speed is None:
        return None
    if tags.get("area") == "yes" or tags.get("impassable") == "yes":
        return None

    speeds = []
    for direction, is_open in zip(("forward", "backward"), _directions(tags), strict=True):
        if not is_open or _is_allowed(tags, ACCESS_KEYS, direction) is False:
            speeds.append(0.0)
        elif crossing_speed is not None:
            speeds.append(crossing_speed)
        elif road_class is not None:
            speeds.append(_speed(tags, road_class, direction))
    if not any(speeds):
        return None
    if crossing_speed is not None:
        return Passage(speeds[0], speeds[1], duration_minutes(tags.get("duration", "")), False)
    return Passage(speeds[0], speeds[1], 0.0, has_access=tags.get("tunnel") != "yes")


def blocks_trucks(tags: Tags) -> bool:
    """Whether a node with the tag `barrier` stops a truck."""
    is_allowed = _is_allowed(tags, ACCESS_KEYS)
    if is_allowed is not None:
        return not is_allowed
    return tags.get("barrier") in SOLID_BARRIERS and tags.get("bollard") != "rising"


def speed_limit(text: str) -> float | None:
    """A `maxspeed` in km/h: "50", "30 mph" or "DE:urban". None if it gives no limit."""
    if number := re.match(r"\s*(?:\w\w:zone:?)?(\d+(?:\.\d+)?)\s*(mph)?", text):
        limit = float(number[1]) * (KM_PER_UNIT["mi"] if number[2] else 1)
        return limit if limit >= LOWEST_LIMIT else None
    return NAMED_LIMITS.get(text.rpartition(":")[2])


def duration_minutes(text: str) -> float:
    """A `duration`: "45", "1:30", "01:30:00" or "PT1H30M". 0 if it cannot be read."""
    text = text.strip()
    if minutes_only := re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:min\w*)?", text):
        return float(minutes_only[1])
    parts = re.fullmatch(r"()(\d+):(\d\d?)(?::(\d\d?))?", text)
    parts = parts or re.fullmatch(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?", text)
    if parts is None:
        return 0.0
    days, hours, minutes, seconds = (float(part or 0) for part in parts.groups())
    return (days * 24 + hours) * 60 + minutes + seconds / 60


def _is_allowed(tags: Tags, keys: tuple[str, ...], direction: str = "") -> bool | None:
    """None if no tag says. Of a list such as "agricultural;delivery", one open value is enough."""
    for key in keys:
        if text := tags.get(f"{key}:{direction}") or tags.get(key):
            values = {value.strip() for value in text.split(";")}
            if values & OPEN:
                return True
            if values & CLOSED:
                return False
    return None


def _directions(tags: Tags) -> tuple[bool, bool]:
    """Whether the way may be driven in the order of its nodes, and against it."""
    keys = ("oneway:hgv", "oneway:motor_vehicle", "oneway")
    oneway = next((tags[key] for key in keys if key in tags), None)
    if oneway is None:
        is_roundabout = tags.get("junction") in ("roundabout", "circular")
        return True, not (is_roundabout or tags.get("highway") == "motorway")
    if oneway == "reversible":  # Its direction changes with the time of day.
        return False, False
    return oneway not in ("-1", "reverse"), oneway not in ("yes", "true", "1")


def _speed(tags: Tags, road_class: RoadClass, direction: str) -> float:
    general = speed_limit(tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", ""))
    speed = road_class.usual
    if general is not None:
        speed = min(road_class.top, road_class.share_of_limit * general)
    if for_trucks := speed_limit(tags.get("maxspeed:hgv", "")):
        speed = min(speed, road_class.share_of_limit * for_trucks)
    return min(speed, UNPAVED_SPEED) if tags.get("surface") in UNPAVED else speed
