"""Stations with the channels of their cleaned records, as the FDSN service describes them."""

from collections.abc import Sequence

from obspy import Inventory

from smdb.adapters.writers.seismological import inventory
from smdb.core.text import counted
from smdb.store import Connection
from smdb.store.selection import view_rows
from smdb.workflows.export.seed_channels import channel_epochs


def channel_inventory(connection: Connection, station_ids: Sequence[int]) -> tuple[Inventory, list[str]]:
    """With a note on the stations that are left out."""
    rows = sorted(view_rows(connection, "v_station", "station_id", station_ids), key=lambda row: row["station"])
    placed = {row["station_id"]: row for row in rows if row["latitude"] is not None}
    epochs = channel_epochs(connection, placed)
    found = inventory((row, [epoch.as_channel(row) for epoch in epochs[key]]) for key, row in placed.items())
    unplaced = len(rows) - len(placed)
    return found, [f"Left out: {counted(unplaced, 'station')} without coordinates"] * bool(unplaced)
