"""H/V of a station, from several of its records."""

from collections.abc import Sequence
from dataclasses import dataclass

from smdb.core.errors import SmdbError
from smdb.core.record import Array
from smdb.signal.ratios import mean_ratio
from smdb.store import Connection
from smdb.store.selection import view_rows
from smdb.workflows.observed.choice import sound_records
from smdb.workflows.records.curves import horizontal_over_vertical, window_of
from smdb.workflows.records.waveforms import load_cleaned

Curve = tuple[Array, Array]


@dataclass(frozen=True)
class StationRatio:
    """Frequencies and ratios by record id. Their geometric `mean` is given where half or more of them are usable."""

    curves: dict[int, Curve]
    mean: Curve
    notes: list[str]


def station_ratio(connection: Connection, record_ids: Sequence[int], include_held_back: bool = False) -> StationRatio:
    choice = sound_records(connection, view_rows(connection, "v_record", "record_id", record_ids), include_held_back)
    curves, notes = {}, [f"{note}." for note in choice.notes]
    for record_id in sorted((row["record_id"] for row in choice.rows), key=record_ids.index):
        try:
            data = load_cleaned(connection, record_id)
            if data.row["placement"] in ("borehole", "building"):
                raise SmdbError(
                    f"record {record_id} is from a {data.row['placement']}, and not from the ground's surface"
                )
            ratios = horizontal_over_vertical(data, window_of(data, "konno-ohmachi"))
            if "geomean" not in ratios:
                raise SmdbError(f"record {record_id} has only one horizontal")
        except SmdbError as error:
            notes.append(f"Left out: {error}.")
            continue
        if data.row["flags"] and not data.row["review"] and not data.row["grade"]:
            notes.append(f"Record {record_id} counts, though it waits for review ({data.row['flags']}).")
        curves[record_id] = ratios["frequency_hz"], ratios["geomean"]
    return StationRatio(curves, mean_ratio(list(curves.values())), notes)
