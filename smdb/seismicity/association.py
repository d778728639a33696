"""Which descriptions, from different sources, are of the same earthquake. The order of the sources never counts."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from smdb.core.event import Event, Origin
from smdb.core.geodesy import distance_km
from smdb.core.grouping import Tie, group
from smdb.core.text import fold
from smdb.core.time import DAY_S, EventTime

_WORLDWIDE_NETWORK_YEAR = 1964  # before it, agencies' times and places differ far more
LONGEST_GAP_S = 60.0
LOOK_BACK_S = 367 * DAY_S  # the widest span that a partly known time can cover
# No network tells two earthquakes apart that are this near, whatever their sizes and ids are said to be.
_SAME_INSTANT_S, _SAME_SPOT_KM = 1.0, 15.0
Span = tuple[float, float]


@dataclass(slots=True)
class Description:
    """`lists` are the catalogues that have it as a row. `order` breaks ties, and follows from the content alone.

    One that no file gives any more is not `current`. Those of two `frozen` numbers never come together by themselves.
    """

    event: Event
    order: str
    lists: frozenset[int] = frozenset()
    current: bool = True
    frozen: int | None = None
    timed: Origin = field(init=False)
    span: Span = field(init=False)

    def __post_init__(self) -> None:
        self.timed = best_timed(self.event)
        self.span = possible_span(self.timed.time)


def possible_span(time: EventTime) -> Span:
    """When it may have happened. Sources pad unknown seconds, or a whole unknown time of day, with zeros."""
    if time.hour == 0 and not time.minute and not time.second:
        return time.start_s, time.start_s + DAY_S
    if time.minute is not None and not time.second:
        return time.start_s - 30, time.start_s + 60
    return time.start_s, time.end_s


def best_timed(event: Event) -> Origin:
    def doubt(origin: Origin) -> tuple[bool, float]:
        start, end = possible_span(origin.time)
        return origin.rejected, end - start

    return event.origins[0] if len(event.origins) == 1 else min(event.origins, key=doubt)


def same_id(first: Origin, second: Origin) -> bool:
    """Small numbers recur from list to list, so a bare number counts only within one named agency."""
    key = first.agency_id
    if not key or key != second.agency_id:
        return False
    own = first.agency == second.agency and bool(first.agency or not key.isdigit())
    if not own and (len(key) < 8 or key.isdigit()):
        return False
    # An agency may revise the time, but not by a day.
    return _gap_s(possible_span(first.time), possible_span(second.time)) < DAY_S


def _gap_s(first: Span, second: Span) -> float:
    return max(first[0] - second[1], second[0] - first[1], 0)


def _nearest_km(first: Event, second: Event) -> float | None:
    return min(
        (
            distance_km(mine.latitude, mine.longitude, theirs.latitude, theirs.longitude)
            for mine in first.origins
            for theirs in second.origins
            if mine.latitude is not None and mine.longitude is not None
            if theirs.latitude is not None and theirs.longitude is not None
        ),
        default=None,
    )


def _share_id(first: Description, second: Description) -> bool:
    return any(same_id(mine, theirs) for mine in first.event.origins for theirs in second.event.origins)


def _same_instant(first: Description, second: Description) -> bool:
    if first.span[0] != first.span[1] or second.span[0] != second.span[1]:
        return False
    if abs(first.span[0] - second.span[0]) > _SAME_INSTANT_S:
        return False
    km = _nearest_km(first.event, second.event)
    return km is not None and km <= _SAME_SPOT_KM


def _told_apart(first: Description, second: Description) -> bool:
    """One agency has given them different ids."""
    return any(
        mine.agency and mine.agency == theirs.agency and mine.agency_id and theirs.agency_id
        for mine in first.event.origins
        for theirs in second.event.origins
    )


def _most_gap_s(first: Description, second: Description) -> float:
    if first.timed.agency is not None and first.timed.agency == second.timed.agency:
        return 3.0
    return LONGEST_GAP_S if min(first.timed.time.year, second.timed.time.year) < _WORLDWIDE_NETWORK_YEAR else 16.0


def _apart_in_time(first: Span, second: Span, most_s: float) -> bool:
    # Two days that only touch at midnight are different days.
    whole_days = min(first[1] - first[0], second[1] - second[0]) >= DAY_S
    return _gap_s(first, second) > most_s or (whole_days and min(first[1], second[1]) <= max(first[0], second[0]))


def mismatch(first: Description, second: Description, slack: float = 1.0) -> float | None:
    """How unlike two descriptions are, from below 0 for the same one; None if they cannot be one earthquake.

    `slack` widens every limit and overlooks ids that differ, to find what nearly fits.
    """
    one, other = first.event, second.event
    if any(origin in other.origins for origin in one.origins):
        return -2.0 if set(one.magnitudes) & set(other.magnitudes) else -1.5
    if _share_id(first, second):
        return -1.0
    most_s = slack * _most_gap_s(first, second)
    if _apart_in_time(first.span, second.span, most_s):
        return None
    gap = _gap_s(first.span, second.span)
    if _same_instant(first, second):
        return -0.9 + gap / 2
    if slack == 1 and _told_apart(first, second):
        return None

    coarse = max(first.span[1] - first.span[0], second.span[1] - second.span[0]) > 120
    early = min(first.timed.time.year, second.timed.time.year) < _WORLDWIDE_NETWORK_YEAR
    units = min(
        (abs(mine.value - theirs.value) for mine in one.magnitudes for theirs in other.magnitudes), default=None
    )
    # With no time of day to go by, only the size tells a mainshock from its aftershock.
    most_units = slack * ((0.7 if early else 0.45) if coarse else 1.0)
    same_name = bool(one.name and other.name and fold(one.name) == fold(other.name))
    if (units or 0) > most_units + 1e-9 or (coarse and units is None and not same_name):
        return None

    km = _nearest_km(one, other)
    largest = max((magnitude.value for magnitude in (*one.magnitudes, *other.magnitudes)), default=5.0)
    most_km = slack * (150.0 if early and not coarse else 100.0 if largest >= 4.5 else 50.0)
    if (km or 0) > most_km:
        return None
    return (
        gap / most_s + (1 if km is None else km / most_km) + (0.5 if units is None else units) / most_units + 3 * coarse
    )


def describe_gap(first: Description, second: Description) -> str:
    km = _nearest_km(first.event, second.event)
    units = [abs(mine.value - theirs.value) for mine in first.event.magnitudes for theirs in second.event.magnitudes]
    vague = max(one.span[1] - one.span[0] for one in (first, second)) > 120
    parts = ["one has no time of day" if vague else f"{_gap_s(first.span, second.span):.1f} s"]
    parts += [] if km is None else [f"{km:.0f} km"]
    return ", ".join(parts + ([f"{min(units):.1f} in magnitude"] if units else []))


class Neighbours:
    """Descriptions by time and by id. Vaguely timed ones are kept apart, so that they do not widen every search."""

    def __init__(self, described: Mapping[int, Description], gap_s: float = LONGEST_GAP_S) -> None:
        self._described, self._gap_s = described, gap_s
        self._starts: dict[float, list[tuple[float, int]]] = {120.0: [], DAY_S: [], LOOK_BACK_S: []}
        self._ids = defaultdict(list)
        for key, one in described.items():
            start, end = one.span
            next(starts for width, starts in self._starts.items() if end - start <= width).append((start, key))
            if one.event.origins[0].agency_id:
                self._ids[one.event.origins[0].agency_id].append(key)
        for starts in self._starts.values():
            starts.sort()

    def of(self, key: int) -> Iterator[int]:
        one = self._described[key]
        found = list(self._ids.get(one.event.origins[0].agency_id or "", ()))
        for width, starts in self._starts.items():
            if starts:
                first = bisect_left(starts, (one.span[0] - width - self._gap_s, -1))
                near = (other for _, other in starts[first : bisect_right(starts, (one.span[1] + self._gap_s, 2**62))])
                found += (other for other in near if _gap_s(one.span, self._described[other].span) <= self._gap_s)
        return (other for other in found if other != key)


def two_rows(first: Description, second: Description) -> bool:
    """Rows of one list are two earthquakes, unless they are two agencies' and the list gives them no ids of
    their own."""
    mine, theirs = first.event.origins[0], second.event.origins[0]
    own_ids = bool(mine.agency_id and theirs.agency_id)
    return not first.lists.isdisjoint(second.lists) and (own_ids or mine.agency == theirs.agency)


def _true_span(one: Description, company: Iterable[Description]) -> Span:
    """A copy may pad a time that is known to the month, and call it the first of the month."""
    vaguer = (
        other for other in company if other.timed.time.start_s == one.timed.time.start_s and _share_id(one, other)
    )
    return max((one.span, *(other.span for other in vaguer)), key=lambda span: span[1] - span[0])


def _conflict(first: Sequence[Description], second: Sequence[Description]) -> bool:
    """Whether two groups cannot be one, though a pair of their members fits."""
    frozen = [{one.frozen for one in side} - {None} for side in (first, second)]
    if all(frozen):
        return True
    first, second = ([one for one in side if one.current] for side in (first, second))
    pairs = [(one, other) for one in first for other in second]
    if any(_share_id(one, other) for one, other in pairs) and not any(
        two_rows(one, other) and not _share_id(one, other) for one, other in pairs
    ):
        return False
    return any(
        two_rows(one, other)
        or (_told_apart(one, other) and not _same_instant(one, other))
        or _apart_in_time(_true_span(one, first), _true_span(other, second), 2 * max(_most_gap_s(one, other), 16.0))
        for one, other in pairs
    )


def group_by_earthquake(
    keys: Iterable[int],
    described: Mapping[int, Description],
    scores: Mapping[tuple[int, int], float],
    ties: Iterable[Tie],
) -> list[list[int]]:
    """The best pairs go first. What is no longer current follows last, and never joins two earthquakes."""

    def turn(pair: tuple[int, int]) -> tuple[int, float, list[str]]:
        both = [described[key] for key in pair]
        return sum(not one.current for one in both), round(scores[pair], 9), sorted(one.order for one in both)

    def conflict(first: list[int], second: list[int]) -> bool:
        return _conflict(*([described[key] for key in side if key in described] for side in (first, second)))

    def both_current(first: list[int], second: list[int]) -> bool:
        sides = (first, second)
        return all(any(key in described and described[key].current for key in side) for side in sides)

    keys, ties, pairs = list(keys), list(ties), sorted(scores, key=turn)
    followers = [pair for pair in pairs if not all(described[key].current for key in pair)]
    groups = group(keys, ties, pairs[: len(pairs) - len(followers)], conflict)
    if not followers:
        return groups
    return group(
        keys, [*ties, *([one] for one in groups)], followers, lambda a, b: both_current(a, b) or conflict(a, b)
    )


def identity(event: Event) -> Hashable:
    """What the rows of one earthquake share in a table of recordings."""
    origin = event.origins[0]
    if origin.agency_id:
        return origin.agency_id, origin.time.year, origin.time.month, origin.time.day
    if origin.time.second is not None:
        return origin.time, origin.latitude, origin.longitude
    return event.origins, event.magnitudes, event.name


def combine(events: Sequence[Event]) -> Event:
    if len(events) == 1:
        return events[0]
    return replace(
        events[0],
        origins=tuple(dict.fromkeys(origin for event in events for origin in event.origins)),
        magnitudes=tuple(dict.fromkeys(magnitude for event in events for magnitude in event.magnitudes)),
        mechanisms=tuple(dict.fromkeys(mechanism for event in events for mechanism in event.mechanisms)),
        name=next((event.name for event in events if event.name), None),
    )
