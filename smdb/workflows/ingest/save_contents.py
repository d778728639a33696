"""Keeping what one file says, as claims. Earthquakes follow in the same transaction, stations and records later."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from smdb.adapters.source import Contents, Source
from smdb.core.errors import InputError, SmdbError
from smdb.core.event import Event
from smdb.core.record import Record, Report
from smdb.core.station import Station
from smdb.core.time import DAY_S
from smdb.seismicity.association import combine, identity
from smdb.store import Connection, claims, events, files
from smdb.store.claim_content import to_json
from smdb.store.claims import Claim
from smdb.store.engine import StoreError
from smdb.store.hazard import add_sources
from smdb.store.localities import add_settlements
from smdb.store.samples import save_samples
from smdb.workflows.catalogue.derive_events import CLAIMS_AT_A_TIME, anchor_of, event_claim
from smdb.workflows.catalogue.derive_stations import station_claim
from smdb.workflows.catalogue.recordings import claim_on, report_claim, waveform_claim
from smdb.workflows.ingest.overruled import note_overruled_options
from smdb.workflows.ingest.pending_events import PendingEvents
from smdb.workflows.ingest.save_intensities import save_intensities


class UnresolvedError(InputError):
    """The file refers to an earthquake that the database lacks, or has several of."""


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
    """Loads one file inside one transaction. `added` counts what was new, by its name in the singular.

    `fingerprint` stands for all that the file says, and `has_news` tells whether it
    says anything that it was not known to say. With `revising`, it is a later version of another file.
    """

    def __init__(
        self,
        connection: Connection,
        source: Source,
        format_name: str,
        file_id: int,
        events: PendingEvents,
        *,
        shipped: bool,
        revising: bool,
    ) -> None:
        self.connection, self.source, self.format_name, self.file_id = connection, source, format_name, file_id
        self.added: Counter[str] = Counter()
        self._events, self.has_news = events, False
        self._shipped, self._revising, self._sum = shipped, revising, 0
        self._cited: set[int] = set()
        self._references: dict[Event | str, Claim] = {}
        self._stations: dict[tuple[Station, str], Claim] = {}

    @property
    def fingerprint(self) -> str | None:
        return f"{self._sum % 2**128:032x}" if self._sum else None

    def load(self, contents: Contents, cited: Iterable[int]) -> None:
        """`cited` are the claims that the file is known to say."""
        self._cited.update(cited)
        note_overruled_options(self.source, contents)
        self._save_catalogue(contents.events)
        self._save_stations(contents.stations, "shipped" if self._shipped else "table")
        self.added["response"] += files.add_responses(self.connection, contents.responses, self.file_id)
        for record in contents.records:
            with _at_line(None):
                self._save_record(record)
        self._save_reports(contents.reports)
        self._save_references(contents)
        self.added["settlement"] += add_settlements(self.connection, contents.settlements, self.file_id)
        self.added["seismic source"] += add_sources(self.connection, contents.sources, self.file_id)
        felt = save_intensities(self.connection, contents, self.source, self.file_id, self._derived_event_for)
        self.added += felt.added
        self._sum += int(hashlib.sha256(felt.said.encode()).hexdigest()[:32], 16) if felt.said else 0
        self.has_news |= bool(self.added) or felt.has_news

    def _say(self, said: Sequence[Claim]) -> list[Claim]:
        """They are of one kind. Returns those that were not stored before."""
        if not said:
            return []
        new = claims.save_claims(self.connection, said, unsettled=said[0].kind != "event")
        uncited = [key for key in dict.fromkeys(one.id for one in said) if key not in self._cited]
        claims.cite(self.connection, uncited, self.file_id)
        self._cited.update(uncited)
        self.has_news |= bool(uncited)
        self._sum += sum(int(digest, 16) for digest in {one.digest for one in said})
        return new

    def _save_catalogue(self, described: list[Event]) -> None:
        """It may be long, so the list is emptied, and no claim is kept in memory."""
        while batch := described[:CLAIMS_AT_A_TIME]:
            del described[:CLAIMS_AT_A_TIME]
            self._say(said := [event_claim(event, "catalogue") for event in batch])
            self._events.add(one.id for one in said)

    def _save_events(self, described: Sequence[Event], role: str) -> list[Claim]:
        self._say(kept := [event_claim(event, role) for event in described])
        ids = [one.id for one in kept]
        # The files of one earthquake's records all repeat its origin.
        if (
            role != "header"
            or self._revising
            or not all(claims.said_by_others(self.connection, key, self.file_id) for key in ids)
        ):
            self._events.add(ids)
        return kept

    def _save_stations(self, described: Sequence[Station], role: str) -> list[Claim]:
        new = {(one, role): station_claim(one, role) for one in described if (one, role) not in self._stations}
        self._say(list(new.values()))
        self._stations |= new
        return [self._stations[one, role] for one in described]

    def _event_for(self, reference: Event | str | None, line: int | None) -> Claim:
        """The claim of the earthquake that a row describes or refers to."""
        with _at_line(line):
            if not isinstance(reference, Event):
                return self._event_of(reference)
            if reference not in self._references:
                chosen, time = self.source.options.event, reference.origins[0].time
                found = self._chosen_event(time.start_s) if chosen else self._save_events([reference], "header")[0]
                self._references[reference] = found
            return self._references[reference]

    def _derived_event_for(self, reference: Event | str | None, line: int | None) -> Claim:
        found = self._event_for(reference, line)
        self._events.derive()
        return found

    def _chosen_event(self, own_time_s: float | None, year: int | None = None) -> Claim:
        """The user's, unless the file's own time rules it out."""
        chosen = self._event_of(None)
        self._events.derive()
        time = events.load_event(self.connection, chosen.owner_id or 0).origins[0].time
        if own_time_s is not None and not time.start_s - DAY_S <= own_time_s <= time.end_s + DAY_S:
            name = events.describe_event(self.connection, chosen.owner_id or 0)
            raise SmdbError(f"the file's own time is more than a day from {name}; ingest it without --event")
        if year not in (None, time.year):
            self.source.note(f"tied to an earthquake of {time.year} as asked, though its name says {year}")
        return chosen

    def _event_of(self, reference: str | None) -> Claim:
        """A row's own reference if it has one, else the user's."""
        wanted = reference or self.source.options.event
        if wanted is None:
            raise SmdbError("the file does not say which earthquake this is; pass --event, or add a date column")
        if wanted not in self._references:
            self._events.derive()
            event_id = self._resolve(wanted, by_user=reference is None)
            self._references[wanted] = anchor_of(self.connection, event_id, wanted)
            if events.is_whole_day(wanted):
                self._say([claim_on("reference", {"words": wanted}, None, self._references[wanted])])
        return self._references[wanted]

    def _resolve(self, reference: str, by_user: bool) -> int:
        if by_user or self.source.options.event is None:
            return events.find_event(self.connection, reference, own_ids=by_user)
        # The user's word settles what a row leaves open, and never overrules what it makes plain.
        chosen_id = self._event_of(None).owner_id or 0
        fitting = events.events_called(self.connection, reference, own_ids=False)
        if chosen_id in fitting or not (fitting or events.is_date(reference)):
            return chosen_id
        raise SmdbError(f"this row is of {reference}, not of {events.describe_event(self.connection, chosen_id)}")

    def _save_record(self, record: Record) -> None:
        event, basis = None, None
        if self.source.options.event is not None:
            starts = [one.start_s for one in record.components if one.start_s is not None]
            own_time_s = record.event.origins[0].time.start_s if record.event else min(starts, default=None)
            event, basis = self._chosen_event(own_time_s, record.year), "user"
        elif record.event:
            event, basis = self._event_for(record.event, None), "header"
        (station,) = self._save_stations([record.station], "header")
        said = [waveform_claim(record, one, self.format_name, station, event, basis) for one in record.components]
        self._say(said)
        for claim, component in zip(said, record.components, strict=True):
            self.added["component"] += save_samples(self.connection, claim.id, component.samples)

    def _save_reports(self, reports: Sequence[Report]) -> None:
        if not reports:
            return
        # A flatfile repeats its earthquake on every row, and not always with the same magnitude.
        repeats: dict[Hashable, list[Event]] = defaultdict(list)
        for event in (report.event for report in reports):
            if isinstance(event, Event):
                repeats[identity(event)].append(event)
        role = "table" if len(repeats) > 1 else "header"
        described = dict(
            zip(repeats, self._save_events([combine(rows) for rows in repeats.values()], role), strict=True)
        )
        said, seen = [], dict[Hashable, Report]()
        for report, station in zip(
            reports, self._save_stations([one.station for one in reports], "report"), strict=True
        ):
            event = report.event
            claim = described[identity(event)] if isinstance(event, Event) else self._event_for(event, report.line)
            if not report.values:
                self.source.note(f"line {report.line} has no values; only its station is kept")
                continue
            first = seen.setdefault(
                (claim.id, report.station.network, station.key, report.location, report.instrument), report
            )
            if first is not report and isinstance(event, str) and event != first.event:
                taken_for = events.describe_event(self.connection, claim.owner_id or 0)
                cause = f"this row and line {first.line} are of different times, and both fit only {taken_for}"
                raise InputError(f"{cause}; ingest a catalogue that has both shocks first", report.line)
            if first is not report:
                self.source.note(f"line {report.line} is the same recording as line {first.line}; they are combined")
            said.append(report_claim(report, station, claim))
        self._say(said)

    def _save_references(self, contents: Contents) -> None:
        """What a file says of earthquakes that others describe: filters, the records' names, and faults."""
        stations = self._save_stations([one.station for one in contents.filters], "report")
        filters = [
            claim_on("filter", {"band": to_json(one.band)}, station, self._event_for(one.event, one.line))
            for one, station in zip(contents.filters, stations, strict=True)
        ]
        self.added["filter"] += len(self._say(filters))
        links = [
            claim_on("link", {"name": one.name}, None, self._event_for(one.event, one.line), key=one.name)
            for one in contents.links
        ]
        self.added["record name"] += len(self._say(links))
        faults = [
            event_claim(Event((), mechanisms=(one.mechanism,)), "rupture", self._event_for(one.event, None))
            for one in contents.ruptures
        ]
        self.added["rupture"] += len(self._say(faults))
        self._events.add(one.id for one in faults)
