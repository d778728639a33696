"""A curator's view of earthquakes and stations, and changes to them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from smdb.api.history import History
from smdb.api.result import Result, announce
from smdb.core.errors import ArgumentError
from smdb.core.event import Magnitude
from smdb.core.text import counted
from smdb.store import changes, curation, events, stations
from smdb.store.selection import time_limit, view_rows
from smdb.workflows.catalogue.changed import Changed

if TYPE_CHECKING:
    from smdb.seismicity.preference import PartName

_PART_COLUMNS = (
    *("part", "id", "preferred", "agency", "kind", "time", "latitude", "longitude", "depth_km", "value", "type"),
    *("strike", "dip", "rake", "style"),
)
_RECORD_COLUMNS = ("record_id", "event_id", "origin_time", "magnitude", "repi_km", "location", "instrument", "status")
_RANGES = {
    "latitude": (-90, 90), "longitude": (-180, 180), "depth_km": (-10, 800), "value": (-3, 10), "strike": (0, 360),
    "dip": (0, 90), "rake": (-180, 180), "elevation_m": (-11_000, 9000), "vs30": (30, 5000),
    "corner_latitude": (-90, 90), "corner_longitude": (-180, 180), "top_km": (0, 800),
    "length_km": (1e-3, 2000), "width_km": (1e-3, 1000),
}  # fmt: skip
_FAULT = ("corner_latitude", "corner_longitude", "top_km", "length_km", "width_km")


def _given(**values: Any) -> dict[str, Any]:
    for name, value in values.items():
        least, most = _RANGES.get(name, (-math.inf, math.inf))
        if isinstance(value, int | float) and not least <= value <= most:
            raise ArgumentError(
                f"{'magnitude' if name == 'value' else name} is {value:g}; it must be from {least:g} to {most:g}"
            )
    return {name: float(value) if name in _RANGES else value for name, value in values.items() if value is not None}


class Curation(History):
    """Every change takes `why`, which goes into the log, and `undo` takes it back."""

    def event(self, event: str | int) -> Result:
        """Every origin, magnitude and mechanism of an earthquake, with the ids that `prefer` and `split_event` take."""
        with self.store.read() as connection:
            event_id = events.find_event(connection, event)
            held = counted(len(curation.record_ids(connection, event_id=event_id)), "record")
            felt = counted(curation.intensity_count(connection, event_id), "intensity point")
            kind = events.event_row(connection, event_id)["event_type"]
            note = (
                f"{events.describe_event(connection, event_id)}: {f'{kind}, ' * (kind != 'earthquake')}{held}, {felt}"
            )
            parts = curation.event_parts(connection, event_id)
        rows = [
            row
            | {
                "part": part,
                "preferred": "chosen"
                if row["pinned"]
                else "yes"
                if row["preferred"]
                else "rejected"
                if row["rejected"]
                else None,
            }
            for part, own in parts.items()
            for row in own
        ]
        return Result.of(rows, _PART_COLUMNS, notes=[note])

    def edit_event(
        self,
        event: str | int,
        *,
        name: str | None = None,
        event_type: str | None = None,
        time: str | None = None,
        latitude: float | None = None,
        longitude: float | None = None,
        depth_km: float | None = None,
        magnitude: float | None = None,
        magnitude_type: str = "Mw",
        strike: float | None = None,
        dip: float | None = None,
        rake: float | None = None,
        fault: tuple[float, float, float, float, float] | None = None,
        why: str | None = None,
    ) -> Changed:
        """Name an earthquake, or give it your own origin, magnitude or fault plane, which then is preferred.

        `event_type` is one of QuakeML's, such as "quarry blast". `fault` is the latitude and longitude of the
        top corner
        from which the plane runs along strike, the depth of its top, its length and its width.
        """
        from smdb.workflows.catalogue.curate_events import edit_event

        said = {key: value or None for key, value in _given(name=name, event_type=event_type).items()}
        origin = _given(
            time=time_limit(time) if time else None, latitude=latitude, longitude=longitude, depth_km=depth_km
        )
        size = None if magnitude is None else Magnitude(**_given(value=magnitude, type=magnitude_type))
        plane = _given(strike=strike, dip=dip, rake=rake, **dict(zip(_FAULT, fault or (), strict=False)))
        return self._change(lambda at: edit_event(at, events.find_event(at, event), said, origin, size, plane, why))

    def prefer(
        self,
        event: str | int,
        *,
        origin: int | None = None,
        magnitude: int | None = None,
        mechanism: int | None = None,
        auto: bool = False,
        why: str | None = None,
    ) -> Changed:
        """Choose an earthquake's preferred origin, magnitude or mechanism by its id.

        `auto` leaves the others to the rules.
        """
        from smdb.workflows.catalogue.curate_events import prefer

        ids: dict[PartName, int | None] = {"origin": origin, "magnitude": magnitude, "mechanism": mechanism}
        if not (chosen := {name: key for name, key in ids.items() if auto or key is not None}):
            raise ArgumentError("give an origin, a magnitude, a mechanism or auto")
        return self._change(lambda at: prefer(at, events.find_event(at, event), chosen, why))

    def priority(self, agencies: Sequence[str] | None = None, *, why: str | None = None) -> list[str]:
        """The agencies whose values you prefer, the most trusted first. With `agencies` it is set; `[]` clears it."""
        if agencies is not None:
            from smdb.workflows.catalogue.curate_events import set_priority

            announce([self._change(lambda at: set_priority(at, agencies, why)).message])
        with self.store.read() as connection:
            return list(changes.get_setting(connection, events.AGENCY_PRIORITY) or [])

    def merge_events(self, event: str | int, *others: str | int, why: str | None = None) -> Changed:
        """Make one earthquake of several. The first keeps its id, and gains all that the others had."""
        from smdb.workflows.catalogue.curate_events import merge_events

        return self._change(
            lambda at: merge_events(
                at, events.find_event(at, event), [events.find_event(at, one) for one in others], why
            )
        )

    def split_event(
        self, event: str | int, origins: Sequence[int], *, records: Sequence[int] = (), why: str | None = None
    ) -> Changed:
        """Make a new earthquake of some origins, with all else that their sources say, and with these records."""
        from smdb.workflows.catalogue.curate_events import split_event

        return self._change(lambda at: split_event(at, events.find_event(at, event), origins, records, why))

    def keep_events_apart(self, *different: str | int, why: str | None = None) -> Changed:
        """Say that earthquakes which look alike are different ones."""
        from smdb.workflows.catalogue.curate_events import keep_apart

        return self._change(lambda at: keep_apart(at, [events.find_event(at, one) for one in different], why))

    def delete_event(self, event: str | int, *, force: bool = False, why: str | None = None) -> Changed:
        """Delete an earthquake; with `force`, even one that has data. Its waveforms stay, without an earthquake."""
        from smdb.workflows.catalogue.curate_events import delete_event

        return self._change(lambda at: delete_event(at, events.find_event(at, event), force, why))

    def station(self, station: str) -> Result:
        """A station's records. Its `tables` has its `epochs`, and the `sites` that the sources give for its ground."""
        with self.store.read() as connection:
            row = stations.station_row(connection, station_id := stations.find_station(connection, station))
            sites, epochs = stations.site_rows(connection, station_id), stations.epoch_rows(connection, station_id)
            recordings = view_rows(connection, "v_recording", "station_id", [station_id])

        def facts(described: Any, names: str) -> str:
            return ", ".join(f"{name} {described[name]}" for name in names.split() if described[name] is not None)

        notes = [
            f"Station {stations.label(row)} (#{station_id}): "
            f"{facts(row, 'name latitude longitude elevation_m arc') or 'nothing is known of it'}"
        ]
        notes += [
            f"Site{' (preferred)' * one['preferred']}: "
            f"{facts(one, 'vs30 vs30_method nehrp_class ec8_class source_file_id')}"
            for one in sites
        ]
        notes += [
            f"Epoch: {facts(one, 'start_time end_time latitude longitude vs30 sensors')}"
            for one in epochs
            if len(epochs) > 1
        ]
        return Result.of(
            recordings, _RECORD_COLUMNS, notes=notes, tables={"epochs": Result.of(epochs), "sites": Result.of(sites)}
        )

    def edit_station(
        self,
        station: str,
        *,
        code: str | None = None,
        network: str | None = None,
        name: str | None = None,
        latitude: float | None = None,
        longitude: float | None = None,
        elevation_m: float | None = None,
        vs30: float | None = None,
        site_class: Literal["A", "B", "C", "D", "E", "F"] | None = None,
        arc: Literal["back-arc", "along-arc"] | None = None,
        why: str | None = None,
    ) -> Changed:
        """Change a station, given as CODE, NETWORK.CODE or "#ID". New coordinates hold for all its records."""
        from smdb.workflows.catalogue.curate_stations import edit_station

        place = _given(latitude=latitude, longitude=longitude, elevation_m=elevation_m)
        described, ground = (
            _given(code=code or None, network=network, name=name, arc=arc) | place,
            _given(vs30=vs30, nehrp_class=site_class),
        )
        return self._change(lambda at: edit_station(at, stations.find_station(at, station), described, ground, why))

    def merge_stations(self, station: str, *others: str, why: str | None = None) -> Changed:
        """Make one station of several. The first keeps its code and place, and gains the others' records."""
        from smdb.workflows.catalogue.curate_stations import merge_stations

        return self._change(
            lambda at: merge_stations(
                at, stations.find_station(at, station), [stations.find_station(at, one) for one in others], why
            )
        )

    def split_station(
        self,
        station: str,
        records: Sequence[int],
        code: str,
        *,
        latitude: float | None = None,
        longitude: float | None = None,
        why: str | None = None,
    ) -> Changed:
        """Make a new station with this code for some records. By default it is where their headers put them."""
        from smdb.workflows.catalogue.curate_stations import split_station

        if not records or not code:
            raise ArgumentError("give the records of the new station, and its code")
        described = _given(code=code, latitude=latitude, longitude=longitude)
        return self._change(lambda at: split_station(at, stations.find_station(at, station), records, described, why))

    def keep_stations_apart(self, *different: str, why: str | None = None) -> Changed:
        """Say that stations which look alike are different sites."""
        from smdb.workflows.catalogue.curate_stations import keep_apart

        return self._change(lambda at: keep_apart(at, [stations.find_station(at, one) for one in different], why))

    def delete_station(self, station: str, *, force: bool = False, why: str | None = None) -> Changed:
        """Delete a station; with `force`, also its records."""
        from smdb.workflows.catalogue.curate_stations import delete_station

        return self._change(lambda at: delete_station(at, stations.find_station(at, station), force, why))

    def duplicates(self, subject: Literal["event", "station", "record"] | None = None) -> Result:
        """The earthquakes, stations and records that were kept apart but may be the same, for you to decide."""
        from smdb.workflows.catalogue.near_misses import NearMiss, near_misses

        with self.store.read() as connection:
            return Result.of(
                near_misses(connection, [subject] if subject else ["event", "station", "record"]),
                list(NearMiss.__annotations__),
            )
