"""Deriving records from waveforms and reported values, and from what people decided."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from smdb.core.station import Station
from smdb.core.time import EventTime
from smdb.gmpe.arrivals import LONG_S
from smdb.site.station_identity import epoch_number
from smdb.store import Connection, claims, records
from smdb.store.claims import Claim
from smdb.store.decisions import Decision, load_decisions
from smdb.store.files import corrected
from smdb.workflows.catalogue import combine_reports
from smdb.workflows.catalogue.components import assemble
from smdb.workflows.catalogue.derive_stations import DerivedStation, Stations
from smdb.workflows.catalogue.linking import Link, Linker
from smdb.workflows.catalogue.plan_records import Planned, Planner
from smdb.workflows.catalogue.recordings import Waveform, band_from, credit_of
from smdb.workflows.catalogue.save_records import Derived, RecordChanges, save_records

_TOUCHING_S = 1.5
_BY_HAND = "user"


class Records:
    """`derive` is called with a batch of claims at a time, and `changes` gathers what came of it."""

    def __init__(self, connection: Connection, stations: Stations, changes: RecordChanges) -> None:
        self.connection, self.stations, self.changes = connection, stations, changes
        self._linker = Linker(connection)
        self._decided: dict[tuple[str, str], list[Decision]] = defaultdict(list)
        for one in load_decisions(connection, "link", "mend"):
            for key in one.about:
                self._decided[one.kind, key].append(one)
        self._event_of: dict[int, int | None] = {}
        self._named: dict[str | None, list[Claim]] = {}

    def derive(self, claim_ids: Collection[int]) -> tuple[set[int], set[int]]:
        """Returns the claims that it has dealt with, and others that have turned out to need it."""
        scope, record_ids, left, more = self._scope(set(claim_ids))
        standing = [one for one in scope.values() if one.counts and one.owner_id]
        self._look_up(standing)
        self._save_filters({one.owner_id for one in scope.values() if one.kind == "filter"} | left)
        by_station = defaultdict(list)
        for one in standing:
            by_station[one.owner_id or 0].append(one)
        derived = [one for key, own in by_station.items() for one in self._of_station(self.stations.derived[key], own)]
        save_records(self.connection, derived, record_ids, scope, self.changes)
        return set(scope), more

    def _scope(self, frontier: set[int]) -> tuple[dict[int, Claim], set[int], set[int | None], set[int]]:
        """The claims that these may share a record with, and the records that all of them are in now."""
        scope: dict[int, Claim] = {}
        record_ids, left, more, whole = set[int](), set[int | None](), set[int](), set[int]()
        while frontier:
            own = claims.load_claims(self.connection, frontier)
            scope |= own
            more |= self.stations.derive(map(self.stations.claim_of, own.values()))
            left |= {one.owner_id for one in own.values() if one.kind == "filter"}
            station_ids = {one.owner_id or 0 for one in own.values()}
            claims.set_owners(
                self.connection, ((one, self.stations.owner[self.stations.claim_of(one)]) for one in own.values())
            )
            in_now = records.records_of_claims(self.connection, frontier) - record_ids
            record_ids |= in_now
            found = {key for keys in records.claims_of_records(self.connection, in_now).values() for key in keys}
            # A record without a clock is linked by all that its station has, so also what leaves it matters.
            station_ids |= {one.owner_id or 0 for one in own.values()}
            clockless = records.stations_without_clocks(self.connection, station_ids - whole)
            whole |= clockless
            found |= {key for kind in claims.OF_STATIONS for key in claims.claims_of(self.connection, kind, clockless)}
            frontier = (
                found | self._at_the_same_time(own.values()) | self._of_the_same_event(own.values())
            ) - scope.keys()
        return scope, record_ids, left, more

    def _at_the_same_time(self, own: Iterable[Claim]) -> set[int]:
        spans, shifted = defaultdict(list), dict[int, claims.Span]()
        for claim in own:
            if claim.kind == "waveform" and claim.owner_id and (span := self._waveform(claim).span):
                spans[claim.owner_id].append((span[0] - _TOUCHING_S, span[1] + _TOUCHING_S))
                shifted |= {claim.id: span} if span[0] != claim.start_s else {}
        claims.set_spans(self.connection, shifted)
        return {
            key
            for station_id, own in spans.items()
            for key in claims.claims_between(self.connection, "waveform", own, station_id)
        }

    def _of_the_same_event(self, own: Iterable[Claim]) -> set[int]:
        reports = [one for one in own if one.kind == "report" and one.owner_id]
        self._look_up(reports)
        wanted = {(self._report_link(one).event_id, one.owner_id) for one in reports}
        return records.claims_of_reports(self.connection, wanted)

    def _look_up(self, own: Sequence[Claim]) -> None:
        names = {one.content["record"].get("name") for one in own if one.kind == "waveform"} - self._named.keys()
        links = claims.load_claims(
            self.connection, claims.claims_with(self.connection, ["link"], "key", names)
        ).values()
        self._named |= {name: [] for name in names}
        for one in links:
            self._named[one.key] += [one] * one.counts
        wanted = {one.event_claim_id for one in (*own, *links)}
        wanted |= {decided.value["event"] for one in own for decided in self._decided.get(("link", one.key or ""), ())}
        self._event_of |= claims.owners(self.connection, wanted - self._event_of.keys())

    def _waveform(self, claim: Claim) -> Waveform:
        waveform = Waveform(claim)
        for one in self._decided.get(("mend", waveform.samples_key), ()):
            waveform = waveform.mended(one.value)
        return waveform

    def _link_to(self, claim_id: int | None, basis: str) -> Link:
        event_id = self._event_of[claim_id or 0]
        return Link(event_id, basis) if event_id else Link(event_note="its earthquake was deleted")

    def _report_link(self, claim: Claim) -> Link:
        decided = self._decided.get(("link", claim.key or ""))
        return (
            self._link_to(decided[-1].value["event"], _BY_HAND)
            if decided
            else self._link_to(claim.event_claim_id, "header")
        )

    def _decided_link(self, record: Planned) -> Link | None:
        headers = {one.claim.event_claim_id for one in record.waveforms} - {None}
        found = {
            one.id: one.value
            for own in record.waveforms
            for one in self._decided.get(("link", own.claim.key or ""), ())
        }
        for _, said in sorted(found.items(), reverse=True):
            in_part = said["at_s"] is None or not record.cut or record.cut[0] <= said["at_s"] <= record.cut[1]
            if in_part and (not headers or not said["headers"] or not headers.isdisjoint(said["headers"])):
                return self._link_to(said["event"], _BY_HAND)
        tables = self._named.get(record.first("name")) or []
        old = corrected({one.id: one.files for one in tables})
        named = {key for one in tables if one.id not in old and (key := self._event_of[one.event_claim_id or 0])}
        if not named or record.link.event_basis == _BY_HAND:
            return None
        if len(named) > 1:
            return Link(
                event_note="tables give it different earthquakes", candidates=[[key, None] for key in sorted(named)]
            )
        return Link(named.pop(), "table")

    def _save_filters(self, station_ids: Collection[int | None]) -> None:
        if not (station_ids := set(station_ids) - {None}):
            return
        found = claims.load_claims(self.connection, claims.claims_of(self.connection, "filter", station_ids))
        self._look_up(list(found.values()))
        by_pair = defaultdict(list)
        for one in found.values():
            if (
                one.counts
                and (event_id := self._event_of[one.event_claim_id or 0])
                and one.owner_id in self.stations.derived
            ):
                by_pair[event_id, one.owner_id or 0].append(one)
        bests = {pair: combine_reports.in_order(own)[0] for pair, own in by_pair.items()}
        wanted = {pair: (band_from(one.content["band"]), one.file_id) for pair, one in bests.items()}
        stored = records.bands_of_stations(self.connection, filter(None, station_ids))
        for pair in sorted(wanted.keys() | stored.keys()):
            if wanted.get(pair) != stored.get(pair):
                records.set_published_band(self.connection, *pair, *wanted.get(pair, (None, None)))

    def _of_station(self, station: DerivedStation, own: Sequence[Claim]) -> Iterator[Derived]:
        reported = list(self._reported(station, [one for one in own if one.kind == "report"]))
        yield from reported
        if not (waveforms := [self._waveform(one) for one in own if one.kind == "waveform"]):
            return
        peaks = {one.columns["event_id"]: one.report.values.get(("PGA", None), {}) for one in reported if one.report}
        larger = {
            key: parts.get("larger") or parts.get("horizontal") or parts.get("geomean") for key, parts in peaks.items()
        }
        published = {self._event_of[one.event_claim_id or 0] or 0 for one in own if one.kind == "filter"}
        place_of = partial(self._place_of, station)
        planner = Planner(
            self._linker,
            self._event_of,
            place_of,
            self._decided_link,
            {k: v for k, v in larger.items() if v},
            published,
        )
        planned, linked = planner.plan(waveforms), list[int]()
        while planned:
            assembled = [(one, assemble(self.connection, one)) for one in planned]
            yield from (self._recorded(station, one, parts.rows) for one, parts in assembled if parts.rows)
            # A short part that disagrees with its neighbours is a recording of its own, of some other earthquake.
            used = {key for _, parts in assembled for key in parts.used}
            spare = {one.claim.id: one for record in planned for one in record.waveforms if one.claim.id not in used}
            rest = [one for one in spare.values() if one.span and one.span[1] - one.span[0] <= LONG_S]
            linked += filter(
                None, (one.link.event_id for one in planned if any(own.claim.id in spare for own in one.waveforms))
            )
            planned = planner.plan_spare(rest, linked) if used else []

    def _place_of(self, station: DerivedStation, waveform: Waveform) -> Station:
        claim_id, time_s = self.stations.claim_of(waveform.claim), waveform.claim.start_s
        then = station.epochs[epoch_number(station.epochs, station.statements.get(claim_id), time_s)].station
        own = station.columns_of_record(claim_id, time_s)
        return then if own["latitude"] is None else replace(then, latitude=own["latitude"], longitude=own["longitude"])

    def _where(self, station: DerivedStation, members: Sequence[Claim], time_s: float | None) -> dict[str, object]:
        def merit(one: Claim) -> tuple[bool, bool, str]:
            said = station.statements.get(self.stations.claim_of(one))
            return not (said and said.placed), bool(said and said.lesser), said.order if said else ""

        return {
            "station_id": station.id,
            **station.columns_of_record(self.stations.claim_of(min(members, key=merit)), time_s),
        }

    def _reported(self, station: DerivedStation, own: Sequence[Claim]) -> Iterator[Derived]:
        by_event = defaultdict(list)
        for one in own:
            by_event[self._report_link(one).event_id].append(one)
        for event_id, of_event in by_event.items():
            time_s = (
                self._linker.event(event_id).origins[0].time.start_s if event_id and len(station.epochs) > 1 else None
            )
            for members in combine_reports.by_sensor(of_event) if event_id else ():
                report, at_odds = combine_reports.combine(members)
                link = Link(event_id, max(self._report_link(one).event_basis or "" for one in members))
                columns = {
                    name: getattr(report, name) for name in ("location", "instrument", "placement", "rjb_km", "rrup_km")
                }
                columns |= self._where(station, members, time_s)
                columns |= vars(link) | credit_of(members) | {"has_waveform": False}
                code = station.epochs[0].station.code
                notes = [f"reports of PGA differ by over a fifth at {code}; the one with most components is used"]
                yield Derived(members, columns, report=report, notes=notes * at_odds)

    def _recorded(self, station: DerivedStation, planned: Planned, rows: list[dict[str, Any]]) -> Derived:
        members = [one.claim for one in planned.waveforms]
        timed = [
            (row["start_s"], row["start_s"] + (row["npts"] - 1) * row["dt"])
            for row in rows
            if row["start_s"] is not None
        ]
        start_s, end_s = (min(one[0] for one in timed), max(one[1] for one in timed)) if timed else (None, None)
        columns = {name: planned.first(name) for name in ("name", "analogue", "placement", "sensor_depth_m")}
        columns |= {name: planned.first(name) or "" for name in ("location", "instrument")}
        columns |= {
            name: None if planned.first(name) is None else int(planned.first(name)) for name in ("year", "sequence")
        }
        columns |= {
            "start_s": start_s,
            "end_s": end_s,
            "start_time": None if start_s is None else EventTime.from_epoch(start_s).iso,
        }
        columns |= (
            self._where(station, members, start_s or members[0].start_s) | vars(planned.link) | credit_of(members)
        )
        return Derived(members, columns | {"has_waveform": True}, rows, cut=planned.cut is not None)
