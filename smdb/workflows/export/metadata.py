"""Earthquakes and stations as ObsPy's objects, which QuakeML and StationXML are written from."""

from dataclasses import replace

from obspy import Catalog, Inventory

from smdb.adapters.writers import seismological
from smdb.core.text import counted
from smdb.store import Connection, events
from smdb.store.selection import Selection, select_events, select_records, select_stations


def catalog(connection: Connection, wanted: Selection) -> tuple[Catalog, list[str]]:
    """With notes on what is left out. A condition on records asks for the earthquakes that have such a record."""
    event_ids = [row["event_id"] for row in select_events(connection, wanted)[1]]
    if replace(wanted, include_held_back=False) != wanted.of_events:
        recorded = {row["event_id"] for row in select_records(connection, wanted, "v_recording")[1]}
        event_ids = [key for key in event_ids if key in recorded]
    found = events.load_events(connection, event_ids)
    fitting = {key: event for key, event in found.items() if seismological.fits_quakeml(event)}
    lost = counted(len(found) - len(fitting), "earthquake")
    notes = [f"Left out: {lost} BC or without a place, which QuakeML cannot hold"] * (len(fitting) < len(found))
    return seismological.catalog(fitting), notes


def inventory(connection: Connection, wanted: Selection) -> tuple[Inventory, list[str]]:
    """With notes on what is left out."""
    rows = list(select_stations(connection)[1])
    if replace(wanted, include_held_back=False) != Selection():
        recorded = {row["station_id"] for row in select_records(connection, wanted, "v_recording")[1]}
        rows = [row for row in rows if row["station_id"] in recorded or row["station"] == wanted.station]
    placed = [row for row in rows if row["latitude"] is not None]
    notes = [f"Left out: {counted(len(rows) - len(placed), 'station')} without coordinates"] * (len(placed) < len(rows))
    return seismological.inventory((row, []) for row in placed), notes
