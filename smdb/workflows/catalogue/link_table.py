"""Settling many records' earthquakes at once, through a table."""

from pathlib import Path
from typing import Any

from smdb.adapters.link_decisions import read_link_decisions
from smdb.core.errors import InputError, SmdbError
from smdb.site.station_identity import code_key
from smdb.store import Connection, doubts, events, records, stations
from smdb.workflows.catalogue.changed import Changed
from smdb.workflows.catalogue.curate_records import link_records


def unlinked_rows(connection: Connection) -> list[dict[str, Any]]:
    """With the columns of that table. `event` is left for the person."""
    rows = []
    for row in doubts.unlinked_records(connection):
        likeliest, probability = (row["candidates"] or [[None, None]])[0]
        rows.append(
            {**row, "event": None, "likeliest": likeliest, "probability": probability, "note": row["event_note"]}
        )
    return rows


def link_by_table(connection: Connection, path: Path, why: str | None = None) -> Changed:
    """All of its decisions, as one change, or none."""
    event_of = {}
    for one in read_link_decisions(path):
        try:
            code = stations.station_row(connection, records.record_row(connection, one.record_id)["station_id"])["code"]
            if code_key(code) != code_key(one.station.strip()):
                raise SmdbError(
                    f"record {one.record_id} is of {code} here, not of {one.station}; "
                    "is the table from another database?"
                )
            event_of[one.record_id] = events.find_event(connection, one.event)
        except SmdbError as error:
            raise InputError(str(error), one.line, str(path)) from None
    if not event_of:
        raise InputError(
            "no row has anything under `event`; write an earthquake's id, name or date there", path=str(path)
        )
    return link_records(connection, event_of, why)
