"""Which of a station's waveforms make a record, and of which earthquake."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from smdb.core.record import assign_axes
from smdb.core.station import Station
from smdb.gmpe.arrivals import LONG_S, Span, cut_by_earthquake
from smdb.gmpe.attribution import Numbered
from smdb.workflows.catalogue.linking import Link, Linker
from smdb.workflows.catalogue.recordings import Sensor, Waveform

_SAME_PEAK = 0.15
_SAME_START_S = 2.0
_DELETED = Link(event_note="its earthquake was deleted")


@dataclass
class Planned:
    """A record to be. `cut` is its part of waveforms that hold more, and `shaking` is when its earthquake arrives."""

    waveforms: list[Waveform]
    link: Link
    cut: Span | None = None
    shaking: Span | None = None

    @property
    def span(self) -> Span | None:
        return self.cut or span_of(self.waveforms)

    def first(self, name: str) -> Any:
        ordered = sorted(
            self.waveforms, key=lambda one: (one.record.get("location", ""), one.version, one.claim.digest)
        )
        return next((value for one in ordered if (value := one.record.get(name)) not in (None, "")), None)


def span_of(waveforms: Sequence[Waveform]) -> Span | None:
    spans = [one.span for one in waveforms if one.span]
    return (min(start for start, _ in spans), max(end for _, end in spans)) if spans else None


def _takes(waveforms: Sequence[Waveform], longest_s: float = math.inf) -> list[list[Waveform]]:
    """Those that overlap or adjoin. A take grows beyond `longest_s` only by parts that begin with it."""
    takes: list[list[Waveform]] = []
    first = last = -math.inf
    for one in sorted(waveforms, key=lambda one: (one.span, one.claim.digest)):
        assert one.span
        too_long = one.span[1] - first > longest_s and one.span[0] - first > 0.5 * (last - first)
        if one.span[0] > last + 1.5 * one.component["dt"] or too_long:
            takes.append([])
            first = last = one.span[0]
        takes[-1].append(one)
        last = max(last, one.span[1])
    return takes


def _sensors(waveforms: Sequence[Waveform]) -> list[list[Waveform]]:
    groups: list[tuple[set[Sensor], list[Waveform]]] = []
    for one in sorted(waveforms, key=lambda one: (one.sensor.order, one.claim.digest)):
        if own := next((own for own in groups if all(one.sensor.fits(other) for other in own[0])), None):
            own[0].add(one.sensor)
            own[1].append(one)
        else:
            groups.append(({one.sensor}, [one]))
    return _across_locations([own for _, own in groups])


def _across_locations(groups: list[list[Waveform]]) -> list[list[Waveform]]:
    """Some networks give each channel of a sensor a location code. They join if they fit together in just one way."""
    alike = defaultdict(list)
    for own in groups:
        if len(orientations := {one.component["orientation"] for one in own}) < 3 and own[0].span:
            first = own[0]
            depth, place = first.record.get("sensor_depth_m"), first.claim.station_claim_id
            alike[first.sensor.instrument, first.sensor.placement, depth, first.component["dt"], place].append(
                (own, orientations)
            )
    for parts in alike.values():
        letters = [letter for _, orientations in parts for letter in orientations]
        starts = [min(one.span[0] for one in own if one.span) for own, _ in parts]
        coded = all(len(own[0].sensor.location) <= 2 for own, _ in parts)
        if (
            coded
            and len(parts) > 1
            and len(set(assign_axes(letters).values())) == len(letters)
            and max(starts) - min(starts) < _SAME_START_S
        ):
            groups = [own for own in groups if not any(own is part for part, _ in parts)]
            groups.append([one for own, _ in parts for one in own])
    return groups


@dataclass
class Planner:
    """`event_of` gives the earthquake of each claim that a file refers to, and `decided` what a person or a table says.

    `place_of` gives the station as it was for a waveform.
    """

    linker: Linker
    event_of: Mapping[int, int | None]
    place_of: Callable[[Waveform], Station]
    decided: Callable[[Planned], Link | None]
    reported: dict[int, float] = field(default_factory=dict)
    published: set[int] = field(default_factory=set)

    def plan(self, waveforms: Sequence[Waveform]) -> list[Planned]:
        timed = [
            record
            for at_once in _takes([one for one in waveforms if one.span])
            for of_sensor in _sensors(at_once)
            for take in _takes(of_sensor)
            for record in self.of_take(take)
        ]
        untimed = [
            record for own in _sensors([one for one in waveforms if not one.span]) for record in self._by_name(own)
        ]
        self._link_numbered(untimed)
        return _with_twins_joined(timed, untimed)

    def plan_spare(self, waveforms: Sequence[Waveform], but: Sequence[int]) -> list[Planned]:
        """For parts that found no place in the records of the earthquakes `but`."""
        return [record for own in _sensors(waveforms) for take in _takes(own) for record in self.of_take(take, but)]

    def _stated(self, waveforms: Sequence[Waveform]) -> tuple[list[Planned], list[Waveform]]:
        """The records of those that name their earthquake, and the others."""
        by_event = defaultdict(list)
        for one in waveforms:
            if one.claim.event_claim_id:
                by_event[self.event_of[one.claim.event_claim_id]].append(one)
        planned = [
            Planned(own, Link(key, max(one.claim.content["basis"] for one in own)) if key else _DELETED)
            for key, own in by_event.items()
        ]
        return planned, [one for one in waveforms if not one.claim.event_claim_id]

    def of_take(self, take: Sequence[Waveform], but: Sequence[int] = ()) -> list[Planned]:
        """`but` are earthquakes that it cannot be of."""
        planned, rest = self._stated(take)
        span = span_of(rest)
        if span and len(planned) == 1 and span[1] - span[0] <= LONG_S:
            planned[0].waveforms += rest
        elif rest:
            planned += [record for own in _takes(rest) for record in self._by_time(own, but)]
        for record in planned:
            record.link = self.decided(record) or record.link
            if record.link.event_id and record.link.event_basis != "time":
                self._aim(record)
        return _merged(planned)

    def _by_time(self, take: Sequence[Waveform], but: Sequence[int]) -> Iterator[Planned]:
        span, raw = span_of(take), [one for one in take if "band" not in one.component]
        assert span
        for number, (link, cut) in enumerate(self.linker.by_time(span, self.place_of(take[0]), whole=not raw, but=but)):
            if cut is None:
                yield from (Planned(own, link) for own in _takes(take, LONG_S))
                continue
            # A corrected waveform cannot be cut, so it is the strongest earthquake's alone.
            own = [
                one
                for one in (raw if number else take)
                if one.span and one.span[0] < cut.span[1] and one.span[1] > cut.span[0]
            ]
            if own:
                yield Planned(own, link, None if cut.span == span else cut.span, (cut.shock.first_s, cut.shock.end_s))

    def _aim(self, record: Planned) -> None:
        """A long recording that is said to be of an earthquake is cut to it, if that can be found in it."""
        span = record.span
        assert span and record.link.event_id
        long = span[1] - span[0] > LONG_S
        if long or len({one.span for one in record.waveforms}) > 1:
            shocks = self.linker.shocks([record.link.event_id], self.place_of(record.waveforms[0]))
            for cut in cut_by_earthquake(span, [replace(one, strength=0) for one in shocks]):
                record.shaking = cut.shock.first_s, cut.shock.end_s
                record.cut = cut.span if long and cut.span != span else record.cut

    def _by_name(self, waveforms: Sequence[Waveform]) -> Iterator[Planned]:
        by_name = defaultdict(list)
        for one in waveforms:
            by_name[one.record.get("name")].append(one)
        for own in by_name.values():
            planned, rest = self._stated(own)
            if len(planned) == 1:
                planned[0].waveforms += rest
            elif rest:
                planned.append(Planned(rest, Link(event_note="the file gives no time")))
            for record in planned:
                record.link = self.decided(record) or record.link
            yield from _merged(planned)

    def _link_numbered(self, planned: Sequence[Planned]) -> None:
        by_year = defaultdict(list)
        for record in planned:
            if (year := record.first("year")) is not None and record.link != _DELETED:
                by_year[int(year)].append(record)
        for year, own in by_year.items():
            if all(record.link.event_id for record in own):
                continue
            own.sort(key=lambda record: (str(record.first("name")), larger_peak(record.waveforms)))
            numbered = [
                Numbered(
                    max(int(one.waveforms[0].record.get("sequence", 1)), 1),
                    larger_peak(one.waveforms),
                    one.link.event_id,
                )
                for one in own
            ]
            links = self.linker.by_name(
                year, numbered, self.place_of(own[0].waveforms[0]), self.reported, self.published
            )
            for record, link in zip(own, links, strict=True):
                if record.link.event_id is None and not record.link.candidates:
                    record.link = link


def larger_peak(waveforms: Sequence[Waveform]) -> float:
    horizontal = [one for one in waveforms if one.component["orientation"] != "Z"] or waveforms
    return float(max(one.claim.content["peak"] * abs(one.scale) for one in horizontal))


def _merged(planned: Sequence[Planned]) -> list[Planned]:
    """Those of one earthquake are one record, unless they are different parts of a long recording."""
    kept: list[Planned] = []
    strongest_word = ["user", "table", "header", "time", "name", None]
    for record in sorted(planned, key=lambda one: (strongest_word.index(one.link.event_basis), one.span or (0, 0))):
        same = (one for one in kept if record.link.event_id and one.link.event_id == record.link.event_id)
        if first := next((one for one in same if not (one.cut and record.cut) or one.cut == record.cut), None):
            first.waveforms += [one for one in record.waveforms if not any(one is other for other in first.waveforms)]
            first.cut, first.shaking = first.cut or record.cut, first.shaking or record.shaking
        else:
            kept.append(record)
    return kept


def _with_twins_joined(timed: list[Planned], untimed: list[Planned]) -> list[Planned]:
    """Without clocks to compare, the witnesses that two are one recording are the sensor, the earthquake and
    the peak."""
    kept = sorted(timed, key=lambda one: (one.span, one.waveforms[0].sensor.order))
    for record in sorted(
        untimed, key=lambda one: (-len(one.waveforms), min(own.claim.digest for own in one.waveforms))
    ):
        if twin := next((one for one in kept if record.link.event_id and _are_twins(one, record)), None):
            twin.waveforms += record.waveforms
            twin.link = record.link if record.link.event_basis == "user" else twin.link
        else:
            kept.append(record)
    return kept


def _are_twins(first: Planned, second: Planned) -> bool:
    if first.link.event_id != second.link.event_id or (first.first("year") and second.first("year")):
        return False
    pairs = [(one, other) for one in first.waveforms for other in second.waveforms]
    if not all(one.sensor.fits(other.sensor) for one, other in pairs):
        return False
    if any(
        (one.version, one.component["orientation"]) == (other.version, other.component["orientation"])
        for one, other in pairs
    ):
        return False
    peaks = ([own.claim.content["peak"] * abs(own.scale) for own in pair] for pair in pairs)
    return any(math.isclose(*pair, rel_tol=_SAME_PEAK) for pair in peaks)
