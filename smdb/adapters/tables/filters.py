"""Tables of the filter that was applied to each station's record of each earthquake."""

from collections.abc import Collection

from smdb.adapters.entries import read_each
from smdb.adapters.fields import FREQUENCY_HZ
from smdb.adapters.source import Contents
from smdb.adapters.tables.common import EVENT_REFERENCE, STATION, event_reference, row_station
from smdb.adapters.tables.table import Layout, Row, Table
from smdb.core.record import Band, PublishedFilter

_CORNERS = {
    "highpass_cutoff_hz": "highpass_cutoff",
    "highpass_hz": "highpass_rolloff highpass high_pass low_cut",
    "lowpass_hz": "lowpass_rolloff lowpass low_pass high_cut",
    "lowpass_cutoff_hz": "lowpass_cutoff",
}


def _band(row: Row) -> Band:
    row.required_number("highpass_hz", (1e-4, FREQUENCY_HZ[1]))
    corners = [row.number(field, FREQUENCY_HZ) for field in _CORNERS]
    given = [corner for corner in corners if corner is not None]
    if given != sorted(set(given)):
        raise row.error("highpass_hz", "the frequencies must rise from the high-pass cut-off to the low-pass cut-off")
    low_cutoff, highpass, lowpass, high_cutoff = corners
    return Band(highpass, lowpass, None if low_cutoff is None else "ramp", None, None, low_cutoff, high_cutoff)


def _accepts(fields: Collection[str]) -> bool:
    return "code" in fields and "highpass_hz" in fields


def _read(table: Table) -> Contents:
    def read(row: Row) -> PublishedFilter:
        return PublishedFilter(row_station(row), event_reference(row), _band(row), row.line)

    return Contents(filters=read_each(table.source, table, read))


LAYOUT = Layout(
    "filter table", "filters", STATION | EVENT_REFERENCE | _CORNERS, _accepts, "a station and highpass_hz", _read
)
