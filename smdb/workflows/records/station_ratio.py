"""H/V of a station, from several of its records."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smdb.core.errors import SmdbError
from smdb.core.record import Array
from smdb.store import Connection
from smdb.workflows.records.curves import horizontal_over_vertical, window_of
from smdb.workflows.records.waveforms import load_cleaned

Curve = tuple[Array, Array]


@dataclass(frozen=True)
class StationRatio:
    """Frequencies and ratios by record id. Their geometric `mean` is given where half or more of them are usable."""

    curves: dict[int, Curve]
    mean: Curve
    notes: list[str]


def station_ratio(connection: Connection, record_ids: Sequence[int]) -> StationRatio:
    curves, notes, logs = {}, [], defaultdict(list)
    for record_id in record_ids:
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
        if data.row["flags"] and not data.row["review"]:
            notes.append(f"Record {record_id} counts, though it waits for review ({data.row['flags']}).")
        curves[record_id] = ratios["frequency_hz"], ratios["geomean"]
        for hz, ratio in zip(*curves[record_id], strict=True):  # all records share one grid of frequencies
            logs[round(hz, 9)].append(np.log(ratio))
    shared = sorted(hz for hz, own in logs.items() if 2 * len(own) >= len(curves))
    return StationRatio(curves, (np.array(shared), np.exp([np.mean(logs[hz]) for hz in shared])), notes)
