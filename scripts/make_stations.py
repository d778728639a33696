"""Make the tables of Greek accelerograph stations in ingest/published from the test data.

python scripts/make_stations.py ../shared/data
"""

import csv
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

PUBLISHED = Path(__file__).parents[1] / "ingest" / "published"
NETWORKS = ("HI", "HL", "HP", "HT", "HA", "HC", "CL")  # the permanent ones
ESM = """\
# Accelerograph stations in Greece. Made by scripts/make_stations.py.
# Source: the Engineering Strong-Motion database (Luzi et al., 2020, doi:10.13127/ESM.2), by its flatfiles
# and its station lists in https://github.com/INGV/shakemap-input-eu.
"""
GHEAD = """\
# Stations of ITSAK's analogue network. Made by scripts/make_stations.py.
# Source: the GHEAD tables of GEM's Earthquake Scenario Database (https://github.com/gem/earthquake-scenarios).
"""


def rows_of(path: Path) -> Iterator[dict[str, str]]:
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
    return csv.DictReader(lines, delimiter=";" if ";" in lines[0] else ",")


def in_flatfiles(folder: Path) -> Iterator[tuple[str, ...]]:
    for path in sorted(folder.glob("esm_*.csv")):
        for row in rows_of(path):
            yield tuple(row[name] for name in ("network_code", "station_code", "st_latitude", "st_longitude"))


def in_shakemaps(path: Path) -> Iterator[tuple[str, ...]]:
    """Those that ESM gives an accelerometer's channel."""
    with tarfile.open(path) as archive:
        lists = {one.name: archive.extractfile(one).read() for one in archive if one.name.endswith("ESM_dat.xml")}
    for name in sorted(lists):
        for station in ElementTree.fromstring(lists[name]).iterfind("{*}station"):
            if any(one.get("name", "")[-2:-1] in ("N", "G") for one in station):
                yield tuple(station.attrib[name] for name in ("netid", "code", "lat", "lon"))


def write(name: str, credit: str, columns: str, rows: set[tuple[str, ...]]) -> None:
    lines = [columns, *(",".join(row) for row in sorted(rows))]
    (PUBLISHED / name).write_text(credit + "\n".join(lines) + "\n", encoding="utf-8")


def main(data: Path) -> None:
    """A code is given once: by HEAD's own table, or else by ESM, or else by GHEAD."""
    known = {row["code"] for row in rows_of(PUBLISHED / "head_stations.csv")}
    found = [*in_shakemaps(data / "shakemap_eu" / "greece_to_2022.tar.gz"), *in_flatfiles(data / "flatfile")]
    esm = {(one[0], one[1]): one[2:] for one in found if one[0] in NETWORKS and one[1] not in known}
    write("esm_stations.csv", ESM, "network,code,lat,lon", {(*name, *place) for name, place in esm.items()})
    known |= {code for _, code in esm}
    ghead = {
        (row["STATION_ID"], row["LATITUDE"], row["LONGITUDE"])
        for path in data.glob("intensity/shakemap_atlas/*/Stations_GHEAD.csv")
        for row in rows_of(path)
        if row["STATION_ID"] not in known
    }
    write("ghead_stations.csv", GHEAD, "code,lat,lon", ghead)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
