"""Putting a file's intensity points into the store."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from statistics import median

from smdb.adapters.source import Contents, Source
from smdb.core.errors import InputError
from smdb.core.event import Event, Origin
from smdb.core.geodesy import distance_km
from smdb.core.intensity import IntensityPoint
from smdb.core.text import counted
from smdb.macroseismic.plausibility import FAR_KM, objection
from smdb.store import Connection, events
from smdb.store.claim_content import event_from
from smdb.store.claims import Claim, owners
from smdb.store.intensities import add_intensities, felt_by, settle_intensities, standing_points

# The claim of the earthquake that the row on a line describes or refers to. Raises InputError.
EventFinder = Callable[[Event | str | None, int | None], Claim]


@dataclass
class Felt:
    """`added` counts what was new, by its name in the singular. `said` stands for all the points."""

    added: Counter[str] = field(default_factory=Counter)
    said: str = ""
    has_news: bool = False


def save_intensities(
    connection: Connection, contents: Contents, source: Source, file_id: int, event_for: EventFinder
) -> Felt:
    by_claim, found, felt = defaultdict(list), {}, Felt()
    for point in contents.intensities:
        claim = event_for(point.event, point.line)
        found[claim.id] = claim
        by_claim[claim.id].append(point)
    kept, event_of, known = 0, owners(connection, by_claim), felt_by(connection, file_id) if by_claim else set()
    for claim_id, points in by_claim.items():
        if (event_id := event_of[claim_id]) is None:
            source.note("its earthquake was deleted, so its points are not shown; `smdb undo` brings it back")
        origin = (
            events.load_event(connection, event_id) if event_id else event_from(found[claim_id].content["event"])
        ).origins[0]
        if event_id and _of_another_day(points[0].event, origin):
            taken_for = events.describe_event(connection, event_id)
            raise InputError(f"its earthquake is of another day than {taken_for}; ingest a catalogue that has it first")
        plausible, before = _plausible(points, origin, source), standing_points(connection, event_id)
        kept += len(plausible)
        add_intensities(connection, (claim_id, event_id), plausible, file_id)
        settle_intensities(connection, [event_id or 0])
        after = standing_points(connection, event_id)
        felt.added["intensity point"] += (after - before).total()
        if revised := (before - after).total():
            source.note(f"it corrects {counted(revised, 'point')} that the database had")
            felt.added["correction"] += revised
        felt.said += repr(
            [found[claim_id].digest, *sorted(repr(replace(one, event=None, line=None)) for one in plausible)]
        )
        felt.has_news |= claim_id not in known
    if by_claim and not kept and not contents.reports:
        first = source.refused_rows[-1]
        raise InputError(f"no point can be used; the last: {first.cause}", first.line)
    if without := sum(point.value is None and point.code is None for point in contents.intensities):
        source.note(f"{counted(without, 'point')} without an intensity: kept, and left out of fits")
    source.refused_rows.sort(key=lambda error: error.line or 0)
    return felt


def _of_another_day(described: Event | str | None, stored: Origin) -> bool:
    """A shock known only by its date must not pass for that of the day before."""
    if not isinstance(described, Event) or (time := described.origins[0].time).hour is not None:
        return False
    return stored.time.start_s >= time.end_s or (
        stored.time.start_s < time.start_s and stored.time.end_s <= time.start_s
    )


def _plausible(points: Sequence[IntensityPoint], origin: Origin, source: Source) -> list[IntensityPoint]:
    """The points that can lie where they say. The others are refused."""
    places = [(one.latitude, one.longitude) for one in points if one.latitude is not None and one.longitude is not None]
    if not places:
        return list(points)
    if origin.latitude is not None and origin.longitude is not None:
        centre = origin.latitude, origin.longitude
    else:
        centre = median(latitude for latitude, _ in places), median(longitude for _, longitude in places)
    kept, far = [], 0
    for point in points:
        if cause := objection(point, *centre):
            source.refused_rows.append(InputError(f"{point.locality or 'a point'} {cause}", point.line))
            continue
        kept.append(point)
        if point.latitude is not None and point.longitude is not None:
            far += distance_km(*centre, point.latitude, point.longitude) > FAR_KM
    if far:
        source.note(f"{counted(far, 'point')} over {FAR_KM:.0f} km from the epicentre; check the event and coordinates")
    return kept
