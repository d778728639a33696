"""Which of an earthquake's origins, magnitudes, mechanisms and names is preferred."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal

from smdb.core.event import WITHDRAWN, Event, Magnitude, Mechanism, Origin, faulting_style
from smdb.core.text import fold
from smdb.core.time import DAY_S
from smdb.seismicity.association import same_id

Part = Origin | Magnitude | Mechanism
PartName = Literal["origin", "magnitude", "mechanism"]
PART_NAMES: tuple[PartName, ...] = ("origin", "magnitude", "mechanism")
# A catalogue is more often revised than the copy of it in a table of peaks, or in a record's header.
ROLES = ("catalogue", "rupture", "table", "header", "person", "kept")

_SAME_PLANE_DEGREES = 30.0

_SPELLINGS = {
    "ISC-GEM": "iscgem", "ISC-EHB": "ehb", "NOA": "ath hl noa-ig gi-noa", "AUTH": "the ht", "UOA": "atu ha nkua",
    "UPSL": "hp", "EMSC": "csem", "AFAD": "dda tk", "KOERI": "isk ko", "USGS": "us neic neis pde", "INGV": "rom iv",
    "GFZ": "geofon ge", "GCMT": "hrvd cmt", "ISC": "",
}  # fmt: skip
_AGENCY = {word: name for name, words in _SPELLINGS.items() for word in (fold(name), *words.split())}
# Reviewed relocations, then the networks of Greece, then those around it. "" is any other. A centroid is no hypocentre.
_OF_GREECE = ("NOA", "AUTH", "UOA", "UPSL")
_FOR_ORIGINS = ("ISC-GEM", "ISC-EHB", "ISC", *_OF_GREECE, "EMSC", "AFAD", "KOERI", "USGS", "INGV", "GFZ", "", "GCMT")
# Moment tensors that are made alike for all earthquakes come first.
_FOR_SIZES = ("GCMT", "ISC-GEM", *_OF_GREECE, "USGS", "INGV", "GFZ", "EMSC", "ISC", "ISC-EHB", "AFAD", "KOERI", "")


@dataclass(slots=True)
class Statement:
    """One source's word. `inherited` numbers its parts that an older format preferred. `file_name` orders revisions."""

    event: Event
    role: str
    order: str
    corrected: bool = False
    file_name: str = ""
    inherited: Mapping[str, int] = field(default_factory=dict)


@dataclass(slots=True)
class Choice:
    """Each distinct part with the number of the statement that gives it, the best first."""

    parts: dict[PartName, list[tuple[Any, int]]]
    names: list[str]
    event_type: str | None
    region: str | None


@lru_cache(4096)
def agency_name(agency: str | None) -> str:
    """
    >>> agency_name("ATH"), agency_name("us"), agency_name("Papazachos")
    ('NOA', 'USGS', 'papazachos')
    """
    return _AGENCY.get(key := fold(agency or ""), key)


def _usual_place(order: Sequence[str], agency: str | None) -> int:
    return order.index(name if (name := agency_name(agency)) in order else "")


def _curators_place(priority: Sequence[str], agency: str | None) -> int:
    named = [agency_name(one) for one in priority]
    return named.index(own) if (own := agency_name(agency)) in named else len(named)


def agency_rank(name: PartName, agency: str | None, priority: Sequence[str]) -> tuple[int, int]:
    """Its place in the curator's `priority`, and then in the usual order."""
    return _curators_place(priority, agency), _usual_place(_FOR_ORIGINS if name == "origin" else _FOR_SIZES, agency)


def parts_of(event: Event, name: PartName) -> Sequence[Any]:
    if name != "mechanism":
        return event.origins if name == "origin" else event.magnitudes
    return [
        one if one.style or one.rake is None else replace(one, style=faulting_style(one.rake))
        for one in event.mechanisms
    ]


def merit(part: Part, priority: Sequence[str], company: Sequence[Origin] = ()) -> tuple[Any, ...]:
    """What sets a part before another, whoever gives it. Lower is better. `priority` is the curator's."""
    agency = _curators_place(priority, part.agency)
    if isinstance(part, Magnitude):
        return not part.is_moment, agency
    if isinstance(part, Mechanism):
        return part.corner_latitude is None and not part.segments, part.strike is None, agency
    # Spreadsheets write a bare date as its midnight, and copies write a month as its first day.
    times = [part.time, *(one.time for one in company if one.time.start_s == part.time.start_s and same_id(one, part))]
    vagueness = max(*(one.end_s - one.start_s for one in times), DAY_S * (part.time.start_s % DAY_S == 0))
    return agency, part.kind != "instrumental", vagueness


def _revised(statements: Sequence[Statement]) -> set[int]:
    """Those that their own agency has since replaced or withdrawn, under the same id."""

    def age(one: Statement) -> tuple[Any, ...]:
        return not one.corrected, one.event.revised_s or 0, one.event.event_type == WITHDRAWN, one.file_name

    def revises(new: Statement, old: Statement) -> bool:
        mine, theirs = new.event.origins[0], old.event.origins[0]
        by_agency = new.role == "catalogue" and (old.role == "catalogue" or new.event.event_type == WITHDRAWN)
        return (
            by_agency
            and not old.inherited
            and mine.agency == theirs.agency
            and same_id(mine, theirs)
            and age(new) > age(old)
        )

    keyed = [(n, one) for n, one in enumerate(statements) if one.event.origins and one.event.origins[0].agency_id]
    return {n for n, old in keyed if any(revises(new, old) for _, new in keyed if new is not old)}


def _with_slip(fault: Mechanism, others: Sequence[Mechanism]) -> Mechanism:
    """A file of a rupture may not say how it slipped. A rake is taken only from a nodal plane that is like it."""
    donor = next((one for one in others if one.style), None)
    if fault.style or donor is None or not (fault.corner_latitude is not None or fault.segments):
        return fault
    known = fault.strike is not None and donor.strike is not None
    alike = known and abs(((fault.strike or 0) - (donor.strike or 0) + 180) % 360 - 180) <= _SAME_PLANE_DEGREES
    return replace(fault, style=donor.style, rake=donor.rake if alike else None)


def _plainness(name: str) -> tuple[Any, ...]:
    """ "Aigio" is a better name than "GREECE" or "15 km NNE of Aigio"."""
    return any(letter.isdigit() for letter in name), name.isupper(), len(name.split()), len(name), name


def choose(
    statements: Sequence[Statement], priority: Sequence[str], is_pinned: Callable[[PartName, Part], bool]
) -> Choice:
    revised = _revised(statements) if len(statements) > 1 else set()
    old = [one.corrected or n in revised or one.role == "kept" for n, one in enumerate(statements)]
    origins = [origin for one in statements for origin in one.event.origins]

    def rank(name: PartName, part: Any, n: int, place: int) -> tuple[Any, ...]:
        one = statements[n]
        first = not is_pinned(name, part), part.rejected, name == "origin" and part.latitude is None
        stale = old[n] or one.event.event_type == WITHDRAWN
        whose = one.inherited.get(name) != place, ROLES.index(one.role)
        usual: tuple[Any, ...]
        if name == "origin":
            usual = part.time.second == 0, place > 0, _usual_place(_FOR_ORIGINS, part.agency), part.depth_km is None
        elif name == "mechanism" and part.corner_latitude is not None:
            # A fault around a centroid may lie 50 km off, and one around an assumed depth lies too deep.
            centroid = agency_name(part.agency) == "GCMT"
            usual = False, centroid, _usual_place(_FOR_SIZES, part.agency), part.top_km or 0
        else:
            usual = False, False, _usual_place(_FOR_SIZES, part.agency), name == "magnitude" and not part.type
        return *first, stale, *merit(part, priority, origins), *whose, *usual, place, one.order

    parts: dict[PartName, list[tuple[Any, int]]] = {}
    for name in PART_NAMES:
        given = [
            (part, n, place) for n, one in enumerate(statements) for place, part in enumerate(parts_of(one.event, name))
        ]
        if len(given) > 1:
            given.sort(key=lambda one: rank(name, *one))
            if name == "mechanism":
                others = [part for part, n, _ in given if not (old[n] or part.rejected)]
                given = [
                    (part if statements[n].inherited else _with_slip(part, others), n, place)
                    for part, n, place in given
                ]
                given.sort(key=lambda one: rank(name, *one))
        distinct: dict[Any, int] = {}
        for part, n, _ in given:
            distinct.setdefault(part, n)
        parts[name] = list(distinct.items())

    def standing(n: int) -> tuple[Any, ...]:
        return old[n], "name" not in statements[n].inherited, ROLES.index(statements[n].role)

    names = sorted((standing(n), _plainness(one.event.name)) for n, one in enumerate(statements) if one.event.name)
    regions = sorted((standing(n), one.event.region) for n, one in enumerate(statements) if one.event.region)
    located = [
        (n, one.event) for n, one in enumerate(statements) if one.event.origins and not old[n] and one.role != "person"
    ]
    # One agency's withdrawal does not undo what another has located.
    standing_types = sorted(
        (*standing(n), _usual_place(_FOR_ORIGINS, event.origins[0].agency), event.event_type)
        for n, event in located
        if event.event_type not in (None, WITHDRAWN)
    )
    withdrawn = bool(located) and all(event.event_type == WITHDRAWN for _, event in located)
    event_type = WITHDRAWN if withdrawn else str(standing_types[0][-1]) if standing_types else None
    return Choice(
        parts, list(dict.fromkeys(key[-1] for _, key in names)), event_type, regions[0][1] if regions else None
    )
