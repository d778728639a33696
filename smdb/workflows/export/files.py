"""Records, earthquakes and stations as files. Everything comes as a stream of names and bytes."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from smdb.adapters.waveforms.names import correction_in_name
from smdb.adapters.writers import seismological, text
from smdb.core.errors import ProcessingError, SmdbError, UsageError
from smdb.core.record import Axis, Component
from smdb.core.text import counted
from smdb.core.units import Quantity
from smdb.signal.series import aligned
from smdb.store import Connection, events, files, records
from smdb.store.rows import Row
from smdb.store.selection import Selection, select_events, select_records, select_stations, view_rows
from smdb.workflows.records.streams import to_stream
from smdb.workflows.records.waveforms import RecordData, load_cleaned, load_raw

WAVEFORM_FORMATS = ("mseed", "sac", "dyna", "at2", "head", "csv", "original")
FORMATS = (*WAVEFORM_FORMATS, "quakeml", "stationxml")
Files = Iterator[tuple[str, bytes]]


def safe_name(name: str) -> str:
    """A name from a file must not lead out of the folder."""
    return re.sub(r"[^\w.+-]+", "_", name).lstrip(".")[:150] or "unnamed"


@dataclass
class Export:
    """`say` hears of each record or earthquake that is left out, and why."""

    connection: Connection
    wanted: Selection
    raw: bool = False
    quantity: Quantity = "acc"
    recipe: str | None = None
    say: Callable[[str], None] = lambda message: None
    _channels: dict[int, list[Any]] = field(default_factory=lambda: defaultdict(list))

    def files(self, format_name: str) -> Files:
        if format_name not in FORMATS:
            raise UsageError(f"{format_name!r} is no export format; choose from {', '.join(FORMATS)}")
        if format_name == "quakeml":
            yield from self._quakeml()
        elif format_name == "stationxml":
            yield from self._stationxml()
        elif format_name == "original":
            yield from self._originals()
        else:
            for data in self._records():
                try:
                    yield from self._waveforms(format_name, data)
                except ProcessingError as error:
                    self.say(f"record {data.row['record_id']} is left out: {error}")
            # miniSEED has no place for units, so they go beside it.
            if self._channels:
                stations = view_rows(self.connection, "v_station", "station_id", list(self._channels))
                yield (
                    "stations.xml",
                    seismological.stationxml((row, self._channels[row["station_id"]]) for row in stations),
                )

    def _rows(self) -> list[Row]:
        return [dict(row) for row in select_records(self.connection, self.wanted)[1]]

    def _records(self) -> Iterator[RecordData]:
        for row in self._rows():
            try:
                if row["status"] == "rejected" and not self.raw and self.wanted.record_ids is None:
                    raise SmdbError(f"record {row['record_id']} was rejected")
                yield (
                    load_raw(self.connection, row["record_id"])
                    if self.raw
                    else load_cleaned(self.connection, row["record_id"], self.recipe)
                )
            except SmdbError as error:
                self.say(f"Left out: {error}")

    def _waveforms(self, format_name: str, data: RecordData) -> Files:
        row, stream = data.row, to_stream(data, self.quantity)
        event = events.event_row(self.connection, row["event_id"]) if row["event_id"] else {}
        traces: dict[Axis, Component] = {
            axis: replace(trace, samples=own.data, start_s=trace.start_s if own.stats.smdb.timed else None)
            for (axis, trace), own in zip(data.traces.items(), stream, strict=True)
        }
        stem = safe_name(f"{row['station']}_{row['record_id']}")
        if format_name in ("head", "csv"):
            # Components start at different times even where the record has no clock.
            first = next(iter(traces.values()))
            series = aligned([replace(trace, samples=traces[axis].samples) for axis, trace in data.traces.items()])
            name = correction_in_name(stem, [trace.band for trace in traces.values()])
            if format_name == "head":
                yield f"{name}.{self.quantity[0]}.asc", text.head(list(traces), series, first.dt, self.quantity)
            else:
                letters = [
                    "Z" if axis == "v" else t.orientation if t.orientation in "NELT" else axis[1]
                    for axis, t in traces.items()
                ]
                yield f"{name}.{self.quantity}.csv", text.csv(letters, series, first.dt, self.quantity)
            return
        if format_name in ("mseed", "sac"):
            for own in stream:
                own.stats.network, own.stats.station, own.stats.location = seismological.seed_codes(row)
        if format_name == "mseed":
            for own in stream:
                span, about = (own.stats.starttime.timestamp, own.stats.endtime.timestamp), own.stats.smdb
                channel = seismological.channel_of(
                    row, own.stats.channel, about.axis, about.azimuth, span, own.stats.sampling_rate, self.quantity
                )
                self._channels[row["station_id"]].append(channel)
            yield f"{stem}.{self.quantity}.mseed", seismological.miniseed(stream)
            return
        for trace, own in zip(traces.values(), stream, strict=True):
            name = f"{stem}.{safe_name(own.stats.channel)}"
            if format_name == "sac":
                yield f"{name}.{self.quantity}.sac", seismological.sac(own, row, event)
            elif format_name == "dyna":
                yield (
                    f"{name}.{self.quantity.upper()}.ASC",
                    text.dyna(row, event, trace, own.stats.channel, self.quantity, own.stats.processing),
                )
            else:
                yield f"{name}.{self.quantity[0].upper()}T2", text.at2(row, trace, self.quantity)

    def _originals(self) -> Files:
        components = records.component_rows(self.connection, [row["record_id"] for row in self._rows()])
        taken: set[str] = set()
        for file_id in sorted({row["source_file_id"] for rows in components.values() for row in rows}):
            name, content = files.read_file(self.connection, file_id)
            name = f"{file_id}_{safe_name(name)}" if safe_name(name).lower() in taken else safe_name(name)
            taken.add(name.lower())
            yield name, content

    def _quakeml(self) -> Files:
        event_ids = [row["event_id"] for row in select_events(self.connection, self.wanted)[1]]
        if self.wanted != self.wanted.of_events:
            recorded = {row["event_id"] for row in select_records(self.connection, self.wanted, "v_recording")[1]}
            event_ids = [key for key in event_ids if key in recorded]
        found = events.load_events(self.connection, event_ids)
        fitting = {key: event for key, event in found.items() if seismological.fits_quakeml(event)}
        if len(fitting) < len(found):
            lost = counted(len(found) - len(fitting), "earthquake")
            self.say(f"Left out: {lost} BC or without a place, which QuakeML cannot hold")
        if fitting:
            yield "events.xml", seismological.quakeml(fitting)

    def _stationxml(self) -> Files:
        rows = [dict(row) for row in select_stations(self.connection)[1]]
        if self.wanted != Selection():
            recorded = {row["station_id"] for row in select_records(self.connection, self.wanted, "v_recording")[1]}
            rows = [row for row in rows if row["station_id"] in recorded or row["station"] == self.wanted.station]
        placed = [row for row in rows if row["latitude"] is not None]
        if len(placed) < len(rows):
            self.say(f"Left out: {counted(len(rows) - len(placed), 'station')} without coordinates")
        if placed:
            yield "stations.xml", seismological.stationxml((row, []) for row in placed)
