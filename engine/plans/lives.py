"""When each site of a supply chain is open, and at which size."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.words import listing
from depotwise.engine.plans.site_states import SiteStates

MOST_SPANS = 4  # that the story of a life names


class Span(NamedTuple):
    """A run of periods, by their places, in which a site is open at one size."""

    first: int
    last: int
    size: str  # empty if the site has no sizes
    capacity: float  # in each period

    def when(self, periods: list[str]) -> str:
        """Such as "from 2028 to 2030", given the names of all periods."""
        if self.first == self.last:
            return f"in {periods[self.first]}"
        return f"from {periods[self.first]} to {periods[self.last]}"


class Life(NamedTuple):
    """A site, by its table and row, with its spans in order of time."""

    role: str
    row: int
    is_existing: bool  # It is part of today's network.
    spans: list[Span]

    def story(self, periods: list[str]) -> str:
        """Such as "small in 2027 and large from 2028 to 2030", given the periods' names."""
        parts = [f"{span.size} {span.when(periods)}".strip() for span in self.spans]
        return listing(parts, most=MOST_SPANS)

    def in_brief(self, periods: list[str]) -> str:
        """The story, or for a site that is alike in all periods just its size or "open"."""
        first = self.spans[0]
        if first.last - first.first + 1 == len(periods):
            return first.size or "open"
        return self.story(periods)


def lives_of(states: Mapping[str, SiteStates]) -> list[Life]:
    """Those of the sites that are open today or in any period, given their states by table."""
    return [
        Life(role, row, bool(state.was_open[0, row]), _spans(state, row))
        for role, state in states.items()
        for row in np.flatnonzero(state.is_ever_open | state.was_open[0]).tolist()
    ]


def _spans(state: SiteStates, row: int) -> list[Span]:
    spans: list[Span] = []
    for period in np.flatnonzero(state.is_open[:, row]).tolist():
        size = state.size[period, row]
        if spans and spans[-1].last == period - 1 and spans[-1].size == size:
            spans[-1] = spans[-1]._replace(last=period)
        else:
            spans.append(Span(period, period, size, float(state.capacity[period, row])))
    return spans
