"""Which descriptions are of one station, where it stood at each time, and which stations are one site."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, NamedTuple

from smdb.core.geodesy import distance_km
from smdb.core.grouping import Tie, group
from smdb.core.station import Site, Station

# Published tables round coordinates to a hundredth of a degree, and name a town for its station.
SAME_PLACE_KM = 5.0
_MOVED_KM, _SAME_GROUND_KM = 0.2, 0.5
_SAME_SPOT_KM, _SAME_TOWN_KM = 0.07, 2.0
# Whose word on a place is best: StationXML's, a station table's, a header's, smdb's own tables', a table of peaks'.
ROLES = ("person", "epoch", "table", "header", "shipped", "report")
Span = tuple[float, float]


@dataclass(slots=True)
class Statement:
    """One source's word. `seen` is when it holds. `paths` are its files', and `order` follows from its content.

    `lesser` marks one that was corrected, or merged into another station. `turn` orders a person's edits, and
    `near` is where the station stood when one was made.
    """

    key: int
    station: Station
    role: str
    order: str
    seen: Span | None = None
    paths: frozenset[str] = frozenset()
    lesser: bool = False
    inherited: bool = False
    turn: int = 0
    near: Station | None = None

    @property
    def placed(self) -> bool:
        return self.station.latitude is not None and self.station.longitude is not None


@dataclass
class Epoch:
    """A time at one place. `station` has its best values. One without a `span` is known only from tables."""

    statements: list[Statement]
    span: Span | None = None
    station: Station = field(default_factory=lambda: Station(""))


def code_key(code: str) -> str:
    """Spreadsheets drop the leading zeros of AFAD's four-digit codes."""
    return (code.lstrip("0") or "0") if code.isdigit() else code.upper()


def apart_km(first: Station, second: Station) -> float | None:
    if first.latitude is None or first.longitude is None or second.latitude is None or second.longitude is None:
        return None
    return distance_km(first.latitude, first.longitude, second.latitude, second.longitude)


def _km(first: Station, second: Station) -> float:
    return km if (km := apart_km(first, second)) is not None else float("inf")


def _decimals(station: Station) -> int:
    degrees = station.latitude or 0, station.longitude or 0
    return next((n for n in range(4) if all(abs(round(one, n) - one) < 1e-9 for one in degrees)), 4)


def _rounding_km(station: Station) -> float:
    return 70 / 10 ** max(_decimals(station), 2)


def standing(one: Statement) -> tuple[Any, ...]:
    """Lower is better."""
    return one.lesser, -one.turn, not one.inherited, ROLES.index(one.role), -_decimals(one.station), one.order


def group_by_station(statements: Sequence[Statement]) -> list[list[int]]:
    """Among those of one code. One network is one station, and one without a network joins a station at its place.

    A bare code joins the station that is best known, where the others are likely to be misplaced copies of it.
    """
    networks: dict[str, list[Statement]] = defaultdict(list)
    ordered = sorted(statements, key=lambda one: (not one.placed, standing(one)))
    for one in ordered:
        if one.station.network:
            networks[one.station.network].append(one)
    groups, bare = [networks[name] for name in sorted(networks)], []
    for one in (one for one in ordered if not one.station.network):
        if not one.placed:
            bare.append(one)
            continue
        near = [(min(_km(one.station, other.station) for other in own), n) for n, own in enumerate(groups)]
        fitting = [groups[n] for km, n in sorted(near) if km <= SAME_PLACE_KM]
        fitting = fitting or [own for own in groups if one.lesser and any(one.paths & other.paths for other in own)]
        fitting = fitting or [own for own in groups if not any(other.placed for other in own)]
        if fitting:
            fitting[0].append(one)
        else:
            groups.append([one])
    if bare and (best := _best_known(groups)):
        best += bare
    elif bare:
        groups.append(bare)
    return [[one.key for one in own] for own in groups]


def _best_known(groups: Sequence[list[Statement]]) -> list[Statement] | None:
    def support(own: list[Statement]) -> tuple[bool, bool, bool, int]:
        tabled = any(one.role != "report" for one in own)
        return own[0].placed, bool(own[0].station.network), tabled, sum(not one.lesser for one in own)

    if not (ranked := sorted(groups, key=support, reverse=True)):
        return None
    best = ranked[0]
    rivals = [own for own in ranked[1:] if own[0].placed and _km(own[0].station, best[0].station) > SAME_PLACE_KM]
    # Two networks far apart are two real stations.
    return None if any(own[0].station.network or support(own) == support(best) for own in rivals) else best


def epochs(statements: Sequence[Statement]) -> list[Epoch]:
    """The present one first, and then the others, the latest first. A person's coordinates hold for all time."""
    ordered, found = sorted(statements, key=standing), list[Epoch]()
    if any(one.role == "person" and one.placed and not one.lesser for one in ordered):
        return _described([Epoch(ordered)])
    dated = [one for one in ordered if one.seen and one.placed and not one.lesser]
    for one in sorted(dated, key=lambda one: one.seen or (0, 0)):
        assert one.seen
        if epoch := next((own for own in reversed(found) if _continues(own, one, own is found[-1])), None):
            assert epoch.span
            epoch.statements.append(one)
            epoch.span = epoch.span[0], max(epoch.span[1], one.seen[1])
        else:
            found.append(Epoch([one], one.seen))
    found.sort(key=lambda epoch: (epoch.span or (0, 0))[::-1], reverse=True)
    loose = []
    for one in (one for one in ordered if not any(one is other for other in dated)):
        if not one.placed or one.lesser:
            loose.append(one)
            continue
        km, number = min(
            ((_km(one.station, own.statements[0].station), n) for n, own in enumerate(found)), default=(0, -1)
        )
        if number < 0 or km > SAME_PLACE_KM:
            found.append(Epoch([one]))
            continue
        # A table says nothing of time, so it holds for every epoch at that place.
        for epoch in found:
            if _km(one.station, epoch.statements[0].station) <= km + _rounding_km(one.station):
                epoch.statements.append(one)
    found = found or [Epoch([])]
    if found[0].span is None and len(found) > 1:
        found.sort(key=lambda own: (standing(own.statements[0])[:4], -len(own.statements)))
    for one in loose:
        near = one.near or Station("")
        min(
            found, key=lambda own: min((_km(near, other.station) for other in own.statements), default=0)
        ).statements.append(one)
    return _described(found)


def _continues(epoch: Epoch, one: Statement, latest: bool) -> bool:
    """Sources that differ a little on one time are careless. Those that differ on two times tell of a change."""
    assert epoch.span and one.seen
    first, at_once = epoch.statements[0].station, one.seen[0] < epoch.span[1] - 1
    if at_once:
        return _km(first, one.station) <= SAME_PLACE_KM
    stated = {other.station.sensors for other in epoch.statements} - {None}
    refitted = bool(one.station.sensors and stated and one.station.sensors not in stated)
    return (
        latest
        and not refitted
        and _km(first, one.station) <= _MOVED_KM + _rounding_km(first) + _rounding_km(one.station)
    )


def site_rank(site: Site) -> tuple[bool, bool, bool]:
    """A measured Vs30 or a stated class is better than an inferred Vs30, which is better than a Eurocode class."""
    measured = site.vs30 is not None and site.vs30_method in (None, "measured")
    return measured, site.nehrp_class is not None, site.vs30 is not None


def ranked_sites(statements: Sequence[Statement]) -> list[Statement]:
    """Those that describe the ground, the best first."""

    def merit(one: Statement) -> tuple[Any, ...]:
        site = one.station.site
        rank = [not part for part in site_rank(site)]
        return one.lesser, -one.turn, not one.inherited, rank, ROLES.index(one.role), -(site.vs30 or 0), one.order

    return sorted((one for one in statements if one.station.site != Site()), key=merit)


def _first(statements: Sequence[Statement], name: str) -> Any:
    return next((value for one in statements if (value := getattr(one.station, name)) is not None), None)


def _described(found: list[Epoch]) -> list[Epoch]:
    everything = sorted((one for epoch in found for one in epoch.statements), key=standing)
    code = everything[0].station.code
    if code.isdigit():
        code = max((one.station.code for one in everything if code_key(one.station.code) == code_key(code)), key=len)
    for epoch in found:
        own = sorted(epoch.statements, key=standing)
        place = next((one.station for one in own if one.placed), Station(code))
        near = [one for one in everything if _km(one.station, place) <= _SAME_GROUND_KM]
        sites = ranked_sites(own) or ranked_sites(near)
        sensors = "; ".join(sorted({one.station.sensors for one in own if one.station.sensors and not one.lesser}))
        epoch.station = Station(
            code,
            _first(everything, "network") or None,
            _first(own, "name") or _first(everything, "name") or None,
            place.latitude,
            place.longitude,
            _first(own, "elevation_m"),
            sites[0].station.site if sites else Site(),
            _first(everything, "arc"),
            sensors=sensors or None,
        )
    return found


def epoch_number(found: Sequence[Epoch], statement: Statement | None, time_s: float | None) -> int:
    """The epoch of a record that came with this statement of its station, at this time."""
    if len(found) == 1:
        return 0
    numbers = range(len(found))
    if statement and statement.placed and not statement.lesser:
        numbers = [n for n in numbers if any(one.key == statement.key for one in found[n].statements)] or numbers  # type: ignore[assignment]

    def distance_s(number: int) -> float:
        span = found[number].span
        if span is None or time_s is None:
            return float("inf")
        return max(span[0] - time_s, time_s - span[1], 0)

    return min(numbers, key=distance_s)


class Place(NamedTuple):
    code: str
    latitude: float
    longitude: float


def neighbours(places: Mapping[int, Place], most_km: float) -> Iterator[tuple[float, int, int]]:
    keys = sorted(places, key=lambda key: places[key].latitude)
    for n, one in enumerate(keys):
        for other in (keys[m] for m in range(n + 1, len(keys))):
            if places[other].latitude - places[one].latitude > most_km / 110:
                break
            if (km := distance_km(*places[one][1:], *places[other][1:])) <= most_km:
                yield km, one, other


def alike_codes(first: str, second: str) -> bool:
    """
    >>> alike_codes("KOZ", "KOZ1"), alike_codes("KAL1", "KALA")
    (True, False)
    """
    short, long = sorted((code_key(first), code_key(second)), key=len)
    return short == long or (short == long[:-1] and not long.isdigit())


def group_by_site(places: Mapping[int, Place], apart: Sequence[Tie] = ()) -> list[list[int]]:
    """Stations on one spot, or in one town under codes that are alike. PAT joins PAT1 or PAT2, but not both."""

    def conflict(first: list[int], second: list[int]) -> bool:
        return not all(frozenset(pair) in fitting for pair in combinations(first + second, 2))

    pairs = [
        (km, *sorted((places[one], places[other])), one, other)
        for km, one, other in neighbours(places, _SAME_TOWN_KM)
        if km < _SAME_SPOT_KM or alike_codes(places[one].code, places[other].code)
    ]
    fitting = {frozenset(pair[-2:]) for pair in pairs}
    return group(places, apart, [(pair[-2], pair[-1]) for pair in sorted(pairs)], conflict)  # type: ignore[misc]
