"""Finding the earthquake of a record whose file does not name it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from smdb.core.event import EARTHQUAKE_TYPES, Event
from smdb.core.geodesy import distance_km
from smdb.core.station import Station
from smdb.gmpe import attribution
from smdb.gmpe.arrivals import Cut, Shock, Span, cut_by_earthquake, expected_pga
from smdb.seismicity.association import best_timed, possible_span
from smdb.store import Connection, claims, events
from smdb.store.row_types import EventRow

_LONGEST_TRAVEL_S = 900.0
_UNKNOWN_MAGNITUDE, _UNKNOWN_DEPTH_KM = 4.0, 10.0
_LEAST_EXPECTED = -0.3  # log10 of cm/s²: twenty times below an accelerograph's trigger
_MOST_LISTED, _WORTH_LISTING = 5, 0.01


@dataclass(frozen=True)
class Link:
    """`candidates` are ids with their probabilities, where a person has to choose."""

    event_id: int | None = None
    event_basis: str | None = None
    event_note: str | None = None
    candidates: list[list[float | None]] | None = None


@dataclass
class Linker:
    """It keeps the earthquakes that it has looked up, since most stations ask for the same ones."""

    connection: Connection
    _events: dict[int, Event] = field(default_factory=dict)
    _years: dict[int, list[EventRow]] = field(default_factory=dict)

    def event(self, event_id: int) -> Event:
        return self._load([event_id])[event_id]

    def _load(self, event_ids: Sequence[int]) -> dict[int, Event]:
        self._events |= events.load_events(self.connection, set(event_ids) - self._events.keys())
        return {key: self._events[key] for key in event_ids}

    def shocks(self, event_ids: Sequence[int], place: Station) -> list[Shock]:
        rows = []
        for key, event in self._load(event_ids).items():
            origin = event.origins[0]
            if not (
                origin.latitude is None or origin.longitude is None or place.latitude is None or place.longitude is None
            ):
                span = min(map(possible_span, (origin.time, best_timed(event).time)), key=lambda one: one[1] - one[0])
                km = distance_km(origin.latitude, origin.longitude, place.latitude, place.longitude)
                size = event.magnitudes[0].value if event.magnitudes else _UNKNOWN_MAGNITUDE
                rows.append((key, span, size, km, _UNKNOWN_DEPTH_KM if origin.depth_km is None else origin.depth_km))
        strengths = expected_pga(*np.array([row[2:] for row in rows]).T) if rows else ()
        return [
            Shock(key, span, size, float(np.hypot(km, depth)), float(level))
            for (key, span, size, km, depth), level in zip(rows, strengths, strict=True)
        ]

    def by_time(
        self, span: Span, place: Station, *, whole: bool, but: Sequence[int] = ()
    ) -> list[tuple[Link, Cut | None]]:
        """A link for each earthquake that the span holds, or one that says why there is none."""
        if place.latitude is None:
            return [(_unplaced(place), None)]
        around = claims.claims_between(self.connection, "event", [(span[0] - _LONGEST_TRAVEL_S, span[1])])
        found = self._load(
            sorted({key for key in claims.owners(self.connection, around).values() if key and key not in but})
        )
        shocks = self.shocks([key for key, one in found.items() if one.event_type in (None, *EARTHQUAKE_TYPES)], place)
        vague = [one for one in shocks if one.origin[1] - one.origin[0] > 120]
        cuts = cut_by_earthquake(span, [one for one in shocks if one not in vague], whole=whole)
        if cuts:
            return [
                (
                    self._doubtful("its time fits", dict.fromkeys(one.key for one in (cut.shock, *cut.rivals)))
                    if cut.rivals
                    else Link(cut.shock.key, "time"),
                    cut,
                )
                for cut in cuts
            ]
        if felt := [one.key for one in sorted(vague, key=lambda one: -one.strength) if one.strength > -2]:
            return [(self._doubtful("only the date is known of", dict.fromkeys(felt)), None)]
        return [(Link(event_note="no earthquake in the catalogue fits its time and place"), None)]

    def by_name(
        self,
        year: int,
        records: Sequence[attribution.Numbered],
        place: Station,
        reported: dict[int, float],
        published: set[int],
    ) -> list[Link]:
        """For all of a station's numbered records of a year. `reported` and `published` are what tables say of it."""
        if place.latitude is None or place.longitude is None:
            return [_unplaced(place)] * len(records)
        if year not in self._years:
            self._years[year] = events.earthquakes_of_year(self.connection, year)
        everything = [
            attribution.Candidate(
                row["event_id"],
                row["magnitude"] or _UNKNOWN_MAGNITUDE,
                distance_km(row["latitude"] or 0, row["longitude"] or 0, place.latitude, place.longitude),
                _UNKNOWN_DEPTH_KM if row["depth_km"] is None else row["depth_km"],
                reported.get(row["event_id"]),
                row["event_id"] in published,
            )
            for row in self._years[year]
        ]
        expected = (
            dict(zip(everything, attribution.expected_peaks(everything, place.site.vs30), strict=True))
            if everything
            else {}
        )
        given = {one.given for one in records}
        near = [
            one
            for one, level in expected.items()
            if level > _LEAST_EXPECTED or one.reported or one.published or one.key in given
        ]
        if not near:
            return [Link(event_note=f"the catalogue has no earthquake of {year} near the station")] * len(records)
        links = []
        for record, shares in zip(
            records,
            attribution.weigh(
                records, near, place.site.vs30, attribution.listed_from([one.magnitude for one in everything])
            ),
            strict=True,
        ):
            ranked = sorted(zip(shares.tolist(), near, strict=True), key=lambda pair: -pair[0])
            share, best = ranked[0]
            if share >= attribution.CLEAR:
                links.append(Link(best.key, "name", _why(record, best, 10 ** expected[best], share)))
            else:
                listed = {one.key: round(own, 2) for own, one in ranked if own >= _WORTH_LISTING or one is best}
                links.append(self._doubtful("its name fits", listed))
        return links

    def _doubtful(self, cause: str, shares: dict[int, float | None]) -> Link:
        listed = list(shares.items())[:_MOST_LISTED]
        words = [
            events.describe_event(self.connection, key) + ("" if share is None else f" at {share:.0%}")
            for key, share in listed
        ]
        rest = 1 - sum(share or 0 for _, share in listed) if listed[0][1] is not None else 0
        words += [f"another earthquake at {rest:.0%}"] * (rest >= 0.05)
        return Link(event_note=f"{cause} {' or '.join(words)}", candidates=[list(pair) for pair in listed])


def _unplaced(place: Station) -> Link:
    return Link(event_note=f"station {place.code} has no coordinates yet")


def _why(record: attribution.Numbered, best: attribution.Candidate, expected: float, share: float) -> str:
    reasons = [
        f"its peak is {record.peak:.0f} cm/s², and about {expected:.0f} is expected at {best.epicentral_km:.0f} km"
    ]
    reasons += [f"a table reports {best.reported:.0f} cm/s²"] if best.reported else []
    reasons += ["a filter is published for this station and earthquake"] * best.published
    return f"{min(share, 0.99):.0%} likely for record {record.sequence} of the year: {'; '.join(reasons)}"
