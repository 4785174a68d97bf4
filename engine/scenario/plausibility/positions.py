"""Tables that lie at sea because latitude and longitude are swapped, or a sign is lost."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.errors import Finding, Fix
from depotwise.engine.core.words import listing, number
from depotwise.engine.scenario.declarations import PLACES
from depotwise.engine.scenario.plausibility.sampling import sample_of
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags, Floats, Ints
from depotwise.maps.distances import great_circle_km
from depotwise.maps.gazetteer import towns
from depotwise.maps.shore import ANTARCTIC_LATITUDE, is_ashore

SAMPLE_SIZE = 60
# A correction must bring this share of a table ashore.
ASHORE_SHARE = 0.85
# A table that is far from towns is suspect with this share at sea, if a swap takes it to towns.
SOME_AT_SEA = 0.2
# Fewer places than this could come ashore by chance, unless they also join another table.
FEWEST_PLACES = 3
# A table joins another if a correction cuts the distance between them to this share.
JOINING_SHARE = 0.25
# Places at sea may really be there if those of another table are ashore this near.
OFFSHORE_KM = 400
# A message names the largest town this near, and so a city and not its district.
CITY_REACH_KM = 10


class Correction(NamedTuple):
    """A way in which a whole table's coordinates may be put right."""

    name: str
    label: str
    condition: str
    swaps: bool = False
    signs: tuple[int, int] = (1, 1)  # of longitude and latitude, after any swap

    def of(self, positions: Floats) -> Floats:
        """The corrected rows of (lon, lat)."""
        ordered = positions[:, ::-1] if self.swaps else positions
        return ordered * np.array(self.signs) + 0.0  # Adding zero turns -0 into 0.


# The commonest mistakes come first, and win a tie.
CORRECTIONS = (
    Correction("swap", "Swap lat and lon", "lat and lon were swapped", swaps=True),
    Correction("negate-lon", "Change the sign of lon", "lon had the other sign", signs=(-1, 1)),
    Correction("negate-lat", "Change the sign of lat", "lat had the other sign", signs=(1, -1)),
    Correction("negate-both", "Change both signs", "both had the other sign", signs=(-1, -1)),
)


class Sample(NamedTuple):
    """Some rows of a table that have a position."""

    role: str
    rows: Ints
    positions: Floats


class Proposal(NamedTuple):
    """A correction, and the tables that need it."""

    correction: Correction
    samples: list[Sample]
    merit: tuple[bool, float]  # whether they join another table; their share near towns


def position_warnings(scenario: Scenario) -> list[Finding]:
    """A warning for each group of tables that one correction would bring ashore."""
    if not scenario.is_geographic:
        return []
    samples = [sample for role in PLACES if len((sample := _sample(scenario, role)).rows)]
    warnings: list[Finding] = []
    while True:
        attempts = (_proposal(correction, samples) for correction in CORRECTIONS)
        proposals = sorted(filter(None, attempts), key=lambda each: each.merit, reverse=True)
        if not proposals:
            return warnings
        warnings.append(_warning(scenario, proposals))
        covered = {sample.role for sample in proposals[0].samples}
        samples = [sample for sample in samples if sample.role not in covered]


def _sample(scenario: Scenario, role: str) -> Sample:
    lat = scenario.table(role).column("lat")
    lon = scenario.table(role).column("lon")
    is_placed = np.isfinite(lat) & ((lat != 0) | (lon != 0))  # 0, 0 has its own warning.
    rows = sample_of(np.flatnonzero(is_placed), SAMPLE_SIZE)
    return Sample(role, rows, scenario.positions(role, rows))


@lru_cache(maxsize=64)
def _ashore_cached(coordinates: bytes) -> Flags:
    return is_ashore(np.frombuffer(coordinates).reshape(-1, 2))


def _ashore(positions: Floats) -> Flags:
    """Most edits leave the sample as it was, so the answers are kept."""
    return _ashore_cached(positions.tobytes())


def _share_near_towns(positions: Floats) -> float:
    return float(towns().has_town_nearby(positions).mean())


def _share_at_sea(positions: Floats) -> float:
    return 1 - float(_ashore(positions).mean())


def _needs(correction: Correction, sample: Sample, samples: list[Sample]) -> bool:
    """Whether a table looks wrong as it is, and right when corrected."""
    if _share_near_towns(sample.positions) >= 0.5:
        return False  # This settles nearly every table, and is far quicker than the test for land.
    at_sea = _share_at_sea(sample.positions)
    if at_sea > 0.5:
        return _comes_ashore(correction, sample)
    # Swapped, Germany lies half in Somalia, and Poland wholly in Arabia. That takes more evidence.
    corrected = correction.of(sample.positions)
    if not correction.swaps or not _comes_ashore(correction, sample):
        return False
    others = [other for other in samples if other is not sample]
    is_supported = at_sea >= SOME_AT_SEA or any(
        _joins(sample.positions, corrected, each) for each in others
    )
    return is_supported and _share_near_towns(corrected) >= ASHORE_SHARE


def _comes_ashore(correction: Correction, sample: Sample) -> bool:
    corrected = correction.of(sample.positions)
    is_valid = (np.abs(corrected[:, 1]) <= 90).all()
    return bool(is_valid and _ashore(corrected).mean() >= ASHORE_SHARE)


def _gap(positions: Floats, others: Floats) -> float:
    """The median distance from one of `positions` to the nearest of `others`."""
    return float(np.median(great_circle_km(positions[:, None], others[None]).min(axis=1)))


def _joins(before: Floats, after: Floats, other: Sample) -> bool:
    return _gap(after, other.positions) < JOINING_SHARE * _gap(before, other.positions)


def _proposal(correction: Correction, samples: list[Sample]) -> Proposal | None:
    """What a correction would mend, unless the other tables speak against it."""
    mended = [sample for sample in samples if _needs(correction, sample, samples)]
    if not mended:
        return None
    others = [sample for sample in samples if all(sample is not each for each in mended)]
    before = np.concatenate([sample.positions for sample in mended])
    after = correction.of(before)
    joins_another = False
    for other in others:
        if _joins(before, after, other):
            joins_another = True
        elif _shares_the_mistake(correction, other):
            mended.append(other)
        elif _gap(before, other.positions) < OFFSHORE_KM and _share_at_sea(other.positions) <= 0.5:
            return None  # Such as offshore platforms, with the ports that supply them.
    if not joins_another and sum(len(sample.rows) for sample in mended) < FEWEST_PLACES:
        return None
    mended.sort(key=lambda sample: PLACES.index(sample.role))
    return Proposal(correction, mended, (joins_another, _share_near_towns(after)))


def _shares_the_mistake(correction: Correction, sample: Sample) -> bool:
    """Whether a table is ashore only by chance, as corrected it would lie nearer to towns."""
    if not _comes_ashore(correction, sample):
        return False
    corrected = correction.of(sample.positions)
    return _share_near_towns(corrected) > _share_near_towns(sample.positions)


def _warning(scenario: Scenario, proposals: list[Proposal]) -> Finding:
    best = proposals[0]
    first = max(best.samples, key=lambda sample: _share_at_sea(sample.positions))
    place = int(np.argmin(_ashore(first.positions)))
    row = int(first.rows[place])
    lon, lat = first.positions[place]
    corrected = best.correction.of(first.positions)[place]
    table = scenario.table(first.role)
    if _share_at_sea(first.positions) <= 0.5:
        fault = "far from any town, and would lie near one"
    elif lat < ANTARCTIC_LATITUDE:
        fault = "in or off Antarctica, and would lie on inhabited land"
    else:
        fault = "at sea, and would lie on land"
    town = towns().name(towns().near(corrected, CITY_REACH_KM))
    message = (
        f"{listing([sample.role for sample in best.samples])}: most places lie {fault} if "
        f"{best.correction.condition}. Row {table.row_numbers[row]} of {first.role}, "
        f"{table.mention(row)}, would move from {number(lat)}, {number(lon)} to "
        f"{number(corrected[1])}, {number(corrected[0])}, near {town}."
    )
    fixes = tuple(_fix(proposal) for proposal in proposals if proposal.merit == best.merit)
    return Finding("warning", message, first.role, row, "lat", fixes)


def _fix(proposal: Proposal) -> Fix:
    roles = [sample.role for sample in proposal.samples]
    correction = proposal.correction
    name = "-".join([correction.name, *roles])
    label = f"{correction.label} in {listing(roles)}"
    return Fix(name, label, partial(_corrected, correction, roles))


def _corrected(correction: Correction, roles: list[str], scenario: Scenario) -> Scenario:
    for role in roles:
        table = scenario.table(role)
        lon, lat = correction.of(scenario.positions(role)).T
        corrected = table.with_cells(np.arange(len(table)), {"lat": lat, "lon": lon})
        scenario = scenario.with_table(corrected)
    return scenario
