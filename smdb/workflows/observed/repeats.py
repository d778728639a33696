"""One recording that compilations give under different station codes, which must count once."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

from smdb.core.geodesy import distance_km
from smdb.store import Connection
from smdb.store.reports import report_files
from smdb.store.rows import Row

REPEATED = "reported again under another station code"
_SAME_SPOT_KM, _SAME_TOWN_KM = 0.07, 2.0
_NEAR_DEGREES = 0.02


def repeated_records(connection: Connection, rows: Sequence[Row], fuller: Collection[int] = ()) -> set[int]:
    """Among rows of `v_observation`. The waveform counts, else one of `fuller`, the longer code, or the first."""

    def merit(row: Row) -> tuple[bool, bool, int, int]:
        return row["source"] == "waveform", row["record_id"] in fuller, len(row["station"]), -row["record_id"]

    pairs = sorted(_neighbours(rows), key=lambda pair: pair[0])
    files = report_files(connection, {row["record_id"] for _, pair in pairs for row in pair})
    repeats: set[int] = set()
    for _, pair in pairs:
        lesser, better = sorted(pair, key=merit)
        gone, kept = lesser["record_id"], better["record_id"]
        # Two rows of one table are two instruments, however near.
        if lesser["source"] == "reported" and not {gone, kept} & repeats and not files[gone] & files[kept]:
            repeats.add(gone)
            files[kept] |= files[gone]
    return repeats


def _neighbours(rows: Sequence[Row]) -> Iterator[tuple[float, tuple[Row, Row]]]:
    """Records of one earthquake at one spot, or in one town as KOR and KORA with rounded coordinates."""
    by_event = defaultdict(list)
    for row in rows:
        if row["station_latitude"] is not None:
            by_event[row["event_id"]].append(row)
    for a, b in (pair for own in by_event.values() for pair in combinations(own, 2)):
        if abs(a["station_latitude"] - b["station_latitude"]) < _NEAR_DEGREES and a["station_id"] != b["station_id"]:
            km = distance_km(*(one[name] for one in (a, b) for name in ("station_latitude", "station_longitude")))
            alike = a["station"] in (b["station"], b["station"][:-1]) or a["station"][:-1] == b["station"]
            if km < (_SAME_TOWN_KM if alike else _SAME_SPOT_KM):
                yield km, (a, b)
