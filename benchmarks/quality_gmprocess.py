"""gmprocess on one folder of records and its catalogue, for quality.py. It runs in the peers' environment."""

import csv
import gzip
import logging
import pickle
import shutil
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZipFile

from gmprocess.core.scalar_event import ScalarEvent
from gmprocess.core.streamcollection import StreamCollection
from gmprocess.io.read import read_data
from gmprocess.utils.config import get_config
from gmprocess.waveform_processing.processing import process_streams
from obspy import UTCDateTime, read_inventory

CONFIG = get_config()


def earthquakes(folder: Path, stream: Any) -> list[Any]:
    """gmprocess must be told the earthquake. It gets the largest of the record's time, and any nearly as large."""
    start, end = stream[0].stats.starttime, stream[0].stats.endtime
    with (folder / "catalogue.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if start - 120 <= UTCDateTime(row["time"]) <= end]
    largest = max((float(row["magnitude"]) for row in rows), default=0)
    names = ("latitude", "longitude", "depth_km", "magnitude")
    return [
        ScalarEvent.from_params(f"e{number}", UTCDateTime(row["time"]), *(float(row[name]) for name in names))
        for number, row in enumerate(rows)
        if float(row["magnitude"]) > largest - 1
    ]


def unpack(folder: Path, into: Path) -> Path:
    """gmprocess reads no archives, and wants a file of metadata for each station."""
    shutil.copytree(folder, into, copy_function=shutil.copyfile)
    for path in [into, *into.rglob("*")]:
        path.chmod(0o700)
    for path in list(into.rglob("*.zip")):
        with ZipFile(path) as archive:
            for member in (one for one in archive.infolist() if not one.is_dir()):
                path.with_name(Path(member.filename).name).write_bytes(archive.read(member))
        path.unlink()
    for path in list(into.rglob("*.gz")):
        path.with_suffix("").write_bytes(gzip.decompress(path.read_bytes()))
        path.unlink()
    for path in list(into.rglob("*.xml")):
        inventory = read_inventory(path)
        for network, station in {(group.code, one.code) for group in inventory for one in group}:
            if not (own := path.with_name(f"{network}.{station}.xml")).exists():
                inventory.select(network, station).write(own, "STATIONXML")
    return into


def streams_in(folder: Path) -> list[Any]:
    """Grouped by station and by overlap in time."""
    groups: dict[tuple[str, str], list[list[Any]]] = {}
    for path in sorted(folder.iterdir()):
        if ".xml" in path.suffixes or path.suffix == ".csv":
            continue
        try:
            found = read_data(str(path), CONFIG)
        except Exception as error:
            print(f"gmprocess cannot read {path.name}: {error}", file=sys.stderr)
            continue
        for stream in found:
            stats = stream[0].stats
            own = groups.setdefault((stats.network, stats.station), [])
            group = next((one for one in own if abs(one[0][0].stats.starttime - stats.starttime) < 300), None)
            own.append([stream]) if group is None else group.append(stream)
    return [one for own in groups.values() for group in own for one in StreamCollection(group, config=CONFIG)]


def record_of(stream: Any, event: Any) -> dict[str, Any]:
    stats = stream[0].stats
    record = {"network": stats.network, "station": stats.station, "instrument": stats.channel[:2], "horizontals": []}
    record |= {"origin_time": str(event.time), "start_time": str(stats.starttime), "p_time": None}
    try:
        (done,) = process_streams(StreamCollection([stream.copy()], config=CONFIG), event, CONFIG)
    except Exception as error:
        print(f"gmprocess broke on {stats.station}: {error!r}", file=sys.stderr)
        return record
    if done[0].has_parameter("signal_split"):
        # It parts noise from signal a little before its pick.
        split = done[0].get_parameter("signal_split")["split_time"]
        record["p_time"] = str(split - CONFIG["pickers"]["p_arrival_shift"])
    if done.passed:
        traces = [trace for trace in done if trace.stats.channel[-1] != "Z"]
        record["highpass_hz"] = max(trace.get_parameter("corner_frequencies")["highpass"] for trace in traces)
        record["horizontals"] = [(trace.data.tolist(), trace.stats.delta) for trace in traces]
    return record


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.CRITICAL)
    with TemporaryDirectory() as scratch:
        folders = [path.parent for path in unpack(Path(sys.argv[1]), Path(scratch, "in")).rglob("catalogue.csv")]
        records = [record_of(s, event) for own in folders for s in streams_in(own) for event in earthquakes(own, s)]
    Path(sys.argv[2]).write_bytes(pickle.dumps(records))
