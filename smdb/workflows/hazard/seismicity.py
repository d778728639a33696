"""Statistics of the database's catalogue, or of a table of counts, and their tables and files."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from smdb.adapters.point_features import write_points
from smdb.adapters.spreadsheet import write_table
from smdb.adapters.tables.magnitude_counts import read_counts
from smdb.core.errors import UsageError
from smdb.seismicity.analysis import Seismicity, analyse, analyse_counts, passed_over
from smdb.seismicity.catalogue import Study, year_of
from smdb.seismicity.completeness import curvature_through_time, maximum_curvature
from smdb.seismicity.scan import Scan, SeismicityMap, scan_map
from smdb.store import Connection
from smdb.store.catalogue import load_catalogue

Columns = dict[str, Any]
_YEARS = np.array([1, 10, 25, 50, 100, 475])


def study_catalogue(connection: Connection, study: Study) -> Seismicity:
    catalogue = load_catalogue(connection, study.agency, study.magnitude_type)
    result = analyse(catalogue, study)
    if study.agency:
        everything = load_catalogue(connection)
        result.notes.extend(passed_over(everything.take(~np.isin(everything.event_id, catalogue.event_id)), result))
    return result


def study_table(path: Path, study: Study) -> Seismicity:
    return analyse_counts(*read_counts(path), study)


def map_seismicity(result: Seismicity, scan: Scan) -> SeismicityMap:
    if result.complete is None or result.study.region is None:
        raise UsageError("a map needs the database's earthquakes and a region; give --box or --polygon")
    return scan_map(result.complete, result.counts.completeness, result.study.region, result.study.method, scan)


def _columns(names: str, rows: Sequence[Sequence[Any]]) -> Columns:
    return {name: [row[n] for row in rows] for n, name in enumerate(names.split())}


def tables(result: Seismicity) -> dict[str, Columns]:
    """Bounds are one standard error either way."""
    line, counts, completeness = result.line, result.counts, result.counts.completeness
    years, occur = completeness.span_years, counts.counts > 0
    fit = {"method": line.method, "events": int(counts.counts.sum()), "mc": completeness.mc, "bin": completeness.step}
    fit |= {"years": years, "a": line.a, "a_sigma": float(line.log_rate_sigma(0)), "b": line.b, "b_sigma": line.b_sigma}
    fit |= {"a_total": line.a + math.log10(years), "return_period_m6": float(line.return_period(6))}
    sizes = np.arange(math.ceil(2 * completeness.mc), math.ceil(2 * max(counts.magnitudes[-1], 7)) + 1) / 2
    periods, factor, maxima = (
        line.return_period(sizes),
        10 ** line.log_rate_sigma(sizes),
        line.most_probable_maximum(_YEARS),
    )
    found: dict[str, Columns] = {
        "fit": {name: [value] for name, value in fit.items()},
        "counts": {
            "magnitude": counts.magnitudes[occur],
            "count": counts.counts[occur].astype(int),
            "years": completeness.years(counts.magnitudes[occur]),
            "annual_rate_at_or_above": counts.cumulative_rates[occur],
        },
        "periods": {
            "magnitude": sizes,
            "return_period_years": periods,
            "low": periods / factor,
            "high": periods * factor,
        },
        "maxima": {"years": _YEARS, "magnitude": maxima, "sigma": line.log_rate_sigma(maxima) / line.b},
    }
    if (selected := result.selected) is not None and result.complete is not None:
        whole = (
            *year_of(selected.time_s[[0, -1]]),
            len(selected),
            maximum_curvature(selected.magnitude, completeness.step),
        )
        windows = curvature_through_time(selected, completeness.step)
        spans = [("whole", *whole), *(("window", *window) for window in windows if len(windows) > 1)]
        found["completeness"] = _columns("span first_year last_year events maximum_curvature", spans)
        by_type = [(kind, count, result.complete.types[kind]) for kind, count in selected.types.most_common()]
        found["types"] = _columns("magnitude_type selected counted", by_type)
    return found


def map_nodes(mapped: SeismicityMap) -> Columns:
    """Those that have a value."""
    longitude, latitude = np.meshgrid(mapped.longitudes, mapped.latitudes)
    known = np.isfinite(mapped.values["b"])
    return {
        name: grid[known] for name, grid in ({"latitude": latitude, "longitude": longitude} | mapped.values).items()
    }


def write_results(folder: Path, result: Seismicity, mapped: SeismicityMap | None) -> None:
    for name, columns in tables(result).items():
        write_table(folder / f"{name}.csv", list(columns), zip(*columns.values(), strict=True))
    if result.complete is not None:
        placed = result.complete.take(np.isfinite(result.complete.latitude))
        columns = {name: values for name, values in vars(placed).items() if name != "time_s"}
        write_points(folder / "earthquakes.geojson", columns | {"year": year_of(placed.time_s)})
    if mapped:
        nodes = map_nodes(mapped)
        write_table(folder / "map.csv", list(nodes), zip(*nodes.values(), strict=True))
        write_points(folder / "map.geojson", nodes)
