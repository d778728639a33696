"""Putting one file's contents into the store, joined to what is already there."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from smdb.adapters.source import Contents, Source
from smdb.core.errors import InputError, SmdbError
from smdb.core.event import Event
from smdb.core.record import Record, Report
from smdb.core.station import Station
from smdb.core.time import DAY_S
from smdb.seismicity.association import associate, combine, group_by_earthquake, identity, possible_span
from smdb.store import Connection, events, files, records, stations
from smdb.store.distances import refresh_distances
from smdb.store.engine import StoreError
from smdb.store.reports import add_report, disagreeing
from smdb.store.rows import Row
from smdb.workflows.catalogue.linking import Link, infer_link, join_twins, relink, same_sensor, set_link
from smdb.workflows.ingest.save_intensities import load_macroseismic
from smdb.workflows.ingest.save_sources import load_sources

_DISAGREEMENT = 1.2
_SAME_SPOT_KM = 0.01


class UnresolvedError(InputError):
    """The file refers to an earthquake or a station that the database lacks, or has several of."""


@contextmanager
def _at_line(line: int | None) -> Iterator[None]:
    """A failed look-up is the fault of the row that asked for it."""
    try:
        yield
    except (InputError, StoreError):
        raise
    except SmdbError as error:
        raise UnresolvedError(str(error), line) from None


class Loader:
    """Loads one file inside one transaction. `added` counts what was new, by its name in the singular."""

    def __init__(self, connection: Connection, source: Source, format_name: str, file_id: int) -> None:
        self.connection, self.source, self.format_name, self.file_id = connection, source, format_name, file_id
        self.added: Counter[str] = Counter()
        self._changed_times: list[float] = []
        self._changed_stations: set[int] = set()
        self._references: dict[Event | str, int] = {}
        self._stations: dict[Station, stations.SavedStation] = {}

    def load(self, contents: Contents) -> Counter[str]:
        groups = group_by_earthquake(contents.events) if contents.events else []
        self._save_events([combine([contents.events[row] for row in group]) for group in groups])
        for station in contents.stations:
            with _at_line(None):
                saved = self._save_station(station)
            if (moved := saved.moved_km) > 0.1:
                self.source.note(f"{station.code} is stored {moved:.1f} km from here; `smdb station edit` moves it")
            if station.site.vs30 and (kept := stations.vs30_in_use(self.connection, saved.id)) != station.site.vs30:
                self.source.note(f"{station.code} keeps its Vs30 of {kept or 'none'}; `smdb station edit` changes it")
        self.added["response"] += files.add_responses(self.connection, contents.responses, self.file_id)
        for record in contents.records:
            with _at_line(None):
                self._save_record(record)
        self._save_reports(contents.reports)
        self._save_filters(contents)
        self.added += load_macroseismic(self.connection, contents, self.source, self.file_id, self._event_for)
        self.added += load_sources(self.connection, contents, self.file_id)

        span = (min(self._changed_times), max(self._changed_times)) if self._changed_times else None
        refresh_distances(self.connection, stations=self._changed_stations)
        self.added["link"] += relink(self.connection, span, self._changed_stations)
        return +self.added

    def _save_events(self, described: Sequence[Event]) -> list[int]:
        if not described:
            return []
        spans = [possible_span(origin.time) for event in described for origin in event.origins]
        first, last = min(start for start, _ in spans), max(end for _, end in spans)
        known = events.load_events(
            self.connection, events.event_ids_between(self.connection, first - DAY_S, last + DAY_S)
        )
        ids = associate(described, known)
        matched = [(event_id, known[event_id], described[position]) for position, event_id in ids.items()]
        changed = events.extend_events(self.connection, matched, self.file_id)
        refresh_distances(self.connection, events=changed)
        new = [position for position in range(len(described)) if position not in ids]
        ids.update(zip(new, events.add_events(self.connection, [described[p] for p in new], self.file_id), strict=True))
        self.added.update({"event": len(new), "event update": len(changed)})
        if new or changed:
            self._changed_times += [first, last]
        return [ids[position] for position in range(len(described))]

    def _save_station(self, station: Station) -> stations.SavedStation:
        if station not in self._stations:
            saved = self._stations[station] = stations.save_station(self.connection, station, self.file_id)
            self.added.update(["station"] if saved.new else ["station update"] * bool(saved.filled))
            if saved.namesake_km:
                self.source.note(
                    f"another station {station.code} is stored {saved.namesake_km:.0f} km away; check the coordinates,"
                    " and `smdb station merge` joins them"
                )
            if "latitude" in saved.filled:
                self._changed_stations.add(saved.id)
        return self._stations[station]

    def _sensor(self, described: Record | Report) -> dict[str, Any]:
        """The columns of a record that say where its sensor is."""
        saved = self._save_station(described.station)
        own_place = saved.moved_km > _SAME_SPOT_KM
        return {
            "station_id": saved.id,
            "location": described.location,
            "instrument": described.instrument,
            "placement": described.placement,
            "latitude": described.station.latitude if own_place else None,
            "longitude": described.station.longitude if own_place else None,
        }

    def _event_for(self, reference: Event | str | None, line: int | None) -> int:
        """The id of the earthquake that a row describes or refers to."""
        with _at_line(line):
            if not isinstance(reference, Event):
                return self._event_of(reference)
            if reference not in self._references:
                chosen = self.source.options.event
                time = reference.origins[0].time
                found = self._chosen_event(time.start_s) if chosen else self._save_events([reference])[0]
                self._references[reference] = found
            return self._references[reference]

    def _chosen_event(self, own_time_s: float | None) -> int:
        """The user's, unless the file's own time rules it out."""
        event_id = self._event_of(None)
        time = events.load_event(self.connection, event_id).origins[0].time
        if own_time_s is not None and not time.start_s - DAY_S <= own_time_s <= time.end_s + DAY_S:
            chosen = events.describe_event(self.connection, event_id)
            raise SmdbError(f"the file's own time is more than a day from {chosen}; ingest it without --event")
        return event_id

    def _event_of(self, reference: str | None) -> int:
        """A row's own reference if it has one, else the user's."""
        wanted = reference or self.source.options.event
        if wanted is None:
            raise SmdbError("the file does not say which earthquake this is; pass --event, or add a date column")
        if wanted not in self._references:
            self._references[wanted] = self._resolve(wanted, by_user=reference is None)
        return self._references[wanted]

    def _resolve(self, reference: str, by_user: bool) -> int:
        chosen = self.source.options.event
        if by_user or chosen is None:
            return events.find_event(self.connection, reference, own_ids=by_user)
        # The user's word settles what a row leaves open, and never overrules what it makes plain.
        chosen_id, fitting = self._event_of(None), events.events_called(self.connection, reference, own_ids=False)
        if chosen_id in fitting or not (fitting or events.is_date(reference)):
            return chosen_id
        raise SmdbError(f"this row is of {reference}, not of {events.describe_event(self.connection, chosen_id)}")

    def _stated_link(self, record: Record, span: tuple[float, float] | None) -> Link | None:
        if self.source.options.event is None:
            return Link(self._save_events([record.event])[0], "header") if record.event else None
        event_id = self._chosen_event(record.event.origins[0].time.start_s if record.event else span and span[0])
        time = events.load_event(self.connection, event_id).origins[0].time
        if record.year not in (None, time.year):
            self.source.note(f"tied to an earthquake of {time.year} as asked, though its name says {record.year}")
        return Link(event_id, "user")

    def _save_record(self, record: Record) -> None:
        timed = [(one.start_s, one.start_s + one.duration) for one in record.components if one.start_s is not None]
        span = (min(start for start, _ in timed), max(end for _, end in timed)) if timed else None
        link = self._stated_link(record, span)
        values = self._sensor(record) | {"has_waveform": True}
        values |= {name: getattr(record, name) for name in ("name", "year", "sequence", "analogue", "sensor_depth_m")}

        known = self._same_recording(values, link, span)
        if span:
            spans = [span, (known["start_s"], known["end_s"])] if known and known["start_s"] is not None else [span]
            values |= records.span_columns(min(start for start, _ in spans), max(end for _, end in spans))
        if known is None:
            record_id = records.add_record(self.connection, **values)
        else:
            record_id = known["id"]
            news = {k: v for k, v in values.items() if known[k] in (None, "") or k.startswith(("start_", "end_"))}
            records.update_record(self.connection, record_id, **news)

        count, supersedes = records.add_components(
            self.connection, record_id, record.components, self.format_name, self.file_id
        )
        if supersedes:
            self.source.note(f"record {record_id} already had other samples for this component; the new ones are used")
        row = records.record_row(self.connection, record_id)
        if row["event_basis"] == "user" and (link is None or link.event_basis != "user"):
            link = Link(row["event_id"], "user")
        elif link is None:
            stated = row["event_basis"] == "header"
            link = Link(row["event_id"], "header") if stated else infer_link(self.connection, row)
        relinked = set_link(self.connection, row, link)
        stands_alone = link.event_id is None or join_twins(self.connection, record_id) == record_id
        self.added.update({"record": int(known is None and stands_alone), "component": count})
        self.added["link"] += bool(known and relinked and link.event_id)

        if link.event_id is None:
            self.source.note(f"kept without an event: {link.event_note}; --event settles it")
        elif link.event_basis == "name":
            self.source.note(f"tied by its name to {events.describe_event(self.connection, link.event_id)}")

    def _same_recording(self, values: Row, link: Link | None, span: tuple[float, float] | None) -> Row | None:
        event_id, name = link.event_id if link else None, values["name"]
        for row in records.records_of_station(
            self.connection, values["station_id"], event_id=event_id, name=name, span=span
        ):
            if not row["has_waveform"] or not same_sensor(row, values):
                continue
            # Two headers that name different earthquakes are two records, even where their windows overlap.
            if link and link.event_basis == row["event_basis"] == "header" and row["event_id"] != event_id:
                continue
            if span and row["start_s"] is not None:
                if row["start_s"] <= span[1] and span[0] <= row["end_s"]:
                    return row
            elif row["name"] == name and (name or not (span or row["start_s"])):
                return row
        return None

    def _save_reports(self, reports: Sequence[Report]) -> None:
        # A flatfile repeats its earthquake on every row, and not always with the same magnitude.
        repeats: dict[Hashable, list[Event]] = defaultdict(list)
        for event in (report.event for report in reports):
            if isinstance(event, Event):
                repeats[identity(event)].append(event)
        event_ids = dict(zip(repeats, self._save_events([combine(rows) for rows in repeats.values()]), strict=True))
        record_ids = []
        seen: dict[int, tuple[tuple[str, str], Report]] = {}
        for report in reports:
            if not report.values:
                self.source.note(f"line {report.line} has no values; only its station is kept")
            with _at_line(report.line):
                values = self._sensor(report) | {"has_waveform": False}
                event = report.event
                event_id = event_ids[identity(event)] if isinstance(event, Event) else self._event_of(event)
            if not report.values:
                continue
            rows = records.records_of_station(self.connection, values["station_id"], event_id=event_id)
            # Rows of one file with codes of their own are sensors of their own.
            fitting = (row["id"] for row in rows if not row["has_waveform"] and same_sensor(row, values))
            sensor = (report.location, report.instrument)
            record_id = next((key for key in fitting if seen.get(key, (sensor, 0))[0] == sensor), None)
            if record_id is None:
                link = {
                    "event_id": event_id,
                    "event_basis": "header",
                    "rjb_km": report.rjb_km,
                    "rrup_km": report.rrup_km,
                }
                record_id = records.add_record(self.connection, **values, **link)
                record_ids.append(record_id)
            elif record_id in seen:
                first = seen[record_id][1]
                if isinstance(event, str) and event != first.event:
                    taken_for = events.describe_event(self.connection, event_id)
                    cause = f"this row and line {first.line} are of different times, and both fit only {taken_for}"
                    raise InputError(f"{cause}; ingest a catalogue that has both shocks first", report.line)
                self.source.note(f"line {report.line} is the same recording as line {first.line}; they are combined")
            seen[record_id] = sensor, report
            self.added["reported record"] += add_report(self.connection, record_id, report, self.file_id)
        refresh_distances(self.connection, records=record_ids)
        if at_odds := disagreeing(self.connection, seen.keys() - record_ids, _DISAGREEMENT):
            codes = ", ".join(sorted(seen[key][1].station.code for key in at_odds))
            self.source.note(f"reports of PGA differ by over a fifth at {codes}; the fullest, or the newest, is used")

    def _save_filters(self, contents: Contents) -> None:
        for one in contents.filters:
            with _at_line(one.line):
                event_id, saved = self._event_of(one.event), self._save_station(one.station)
            if saved.new and one.station.latitude is None:
                self.source.note(f"line {one.line}: station {one.station.code} is in no station table yet")
            if records.published_band(self.connection, event_id, saved.id) != one.band:
                records.save_published_band(self.connection, event_id, saved.id, one.band, self.file_id)
                self._changed_stations.add(saved.id)
                self.added["filter"] += 1
