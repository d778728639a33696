"""Tables that say which earthquake each named record, such as THEA7802, is of."""

from collections.abc import Collection

from smdb.adapters.entries import read_each
from smdb.adapters.source import Contents
from smdb.adapters.tables.common import EVENT_REFERENCE, PLACE, event_reference, has_time
from smdb.adapters.tables.events import EVENT, row_event
from smdb.adapters.tables.table import Layout, Row, Table
from smdb.adapters.waveforms.names import read_name
from smdb.core.record import RecordLink

_OWN = {
    "record": "record_name record recording file_name filename file καταγραφή όνομα_καταγραφής αρχείο",
    "name": "",
    "event": f"{EVENT_REFERENCE['event']} eq quake",
    "latitude": PLACE["latitude"],
}


def _link(row: Row) -> RecordLink:
    field = "record" if "record" in row.table else "name"
    written = row.required_text(field)
    # A file's name stands for the record in it.
    name = itsak.record_name if (itsak := read_name(written)) else written
    event = row_event(row) if row.text("event_latitude") and has_time(row.table.columns) else event_reference(row)
    if event is None:
        raise row.error("event", f"{written} needs an earthquake: its id, name or date")
    return RecordLink(name, event, row.line)


def _read(table: Table) -> Contents:
    return Contents(links=read_each(table.source, table, _link))


def _accepts(fields: Collection[str]) -> bool:
    # With a plain latitude it is a catalogue or a table of stations that also names files.
    refers = "event" in fields or has_time(fields)
    named = "record" in fields or ("name" in fields and "event" in fields and "event_latitude" not in fields)
    return named and refers and "latitude" not in fields


LAYOUT = Layout(
    "record table", "links", EVENT | _OWN, _accepts, "a record's name, and an earthquake's id, name or date", _read
)
