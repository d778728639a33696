"""Choosing the records that a model is fitted to or tested on, from the database or a flatfile."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, get_args

import numpy as np

from smdb.core.errors import SmdbError
from smdb.core.event import Magnitude
from smdb.core.text import counted
from smdb.gmpe.measure import Measure, list_measures
from smdb.gmpe.model import Component
from smdb.gmpe.observations import Observations, margaris_rule
from smdb.gmpe.predictors import Distance, Mask, Predictors
from smdb.store import Connection, Store, gmpes
from smdb.store.rows import Row
from smdb.store.selection import Selection, select_records, view_rows
from smdb.workflows.observed.repeats import REPEATED, repeated_records

_COMPONENTS = get_args(Component)


@dataclass(frozen=True)
class DataRules:
    """`buildings` is whether records from inside them are kept: by default they are, but not by the preset."""

    selection: Selection = field(default_factory=Selection)
    min_depth_km: float | None = None
    max_depth_km: float | None = None
    preset: Literal["margaris"] | None = None
    buildings: bool | None = None
    mechanism: str | None = None


@contextmanager
def flatfile_store(paths: Sequence[Path], tell: Callable[[str], None] = lambda line: None) -> Iterator[Store]:
    """A database that holds only these files, and is gone afterwards. They are read as by `smdb ingest`."""
    from smdb.workflows.ingest.job_files import run_jobs

    with TemporaryDirectory() as folder, Store(Path(folder) / "flatfile.sqlite", create=True) as store:
        if not (report := run_jobs(store, paths)[0]).ok:
            raise SmdbError("\n".join(report.refused))
        for outcome in report.outcomes:
            tell("\n".join(outcome.messages))
        yield store


def load_observations(
    connection: Connection, rules: DataRules, measures: Sequence[Measure] | None = None
) -> tuple[Observations, list[str]]:
    """With the peaks, and PSA at the periods of `measures` or at all; and notes on what was left out or assumed."""
    wanted, notes = rules.selection, []
    # The preset looks at all of an earthquake's records, whichever of them are then chosen.
    of_events = replace(wanted, station=None, min_distance_km=None, max_distance_km=None, site_class=None)
    rows = list(select_records(connection, of_events if rules.preset else wanted, "v_observation")[1])
    if unlinked := sum(row["event_id"] is None for row in rows):
        notes.append(f"{counted(unlinked, 'record')} left out: no earthquake")
    if not (rows := [row for row in rows if row["event_id"] is not None]):
        raise SmdbError("no processed or reported record of an earthquake fits the selection; has `smdb process` run?")
    observations = _observations(connection, rows, measures, rules.mechanism)
    keep, depths = np.ones(len(rows), bool), observations.context.depth_km
    if rules.preset:
        keep = np.isin(observations.labels["record_id"], _ids(connection, wanted))

    def drop(unwanted: Mask, why: str) -> None:
        if count := int(np.sum(keep & unwanted)):
            notes.append(f"{counted(count, 'record')} left out: {why}")
        keep[unwanted] = False

    if rules.min_depth_km is not None:
        drop(~(depths >= rules.min_depth_km), "too shallow, or of unknown depth")
    if rules.max_depth_km is not None:
        drop(~(depths <= rules.max_depth_km), "too deep, or of unknown depth")
    if rules.preset:
        drop(~margaris_rule(observations), "below M 4.5, with no record of 0.05 g")
    ids = observations.labels["record_id"]
    with_components = np.any([np.isfinite(parts["geomean"]) for parts in observations.values.values()], axis=0)
    drop(np.isin(ids, list(repeated_records(connection, rows, set(np.extract(with_components, ids))))), REPEATED)
    drop(_column(rows, "placement", object) == "borehole", "in boreholes")
    if rules.buildings is False or (rules.preset and rules.buildings is None):
        drop(_column(rows, "placement", object) == "building", "in buildings, whose height is not known")
    if not keep.any():
        raise SmdbError("; ".join(["no record is left", *notes]))
    return observations.take(keep), notes + _cautions([row for row, kept in zip(rows, keep, strict=True) if kept])


def _ids(connection: Connection, wanted: Selection) -> list[int]:
    return [row["record_id"] for row in select_records(connection, wanted, "v_observation")[1]]


def _column(rows: Sequence[Row], name: str, kind: type = float) -> Any:
    return np.array([row[name] for row in rows], kind)


def _joined(connection: Connection, rows: Sequence[Row], view: str, key: str) -> list[Row]:
    by_key = {one[key]: one for one in view_rows(connection, view, key, sorted({row[key] for row in rows}))}
    return [by_key[row[key]] for row in rows]


def _observations(
    connection: Connection, rows: Sequence[Row], measures: Sequence[Measure] | None, mechanism: str | None
) -> Observations:
    events, stations = (
        _joined(connection, rows, "v_event", "event_id"),
        _joined(connection, rows, "v_station", "station_id"),
    )
    context = Predictors.of(
        _column(rows, "magnitude"),
        None,
        vs30=_column(rows, "vs30"),
        site_class=_column(rows, "site_class", object),
        mechanism=[event["mechanism"] or mechanism for event in events],
        rake=_column(events, "rake"),
        depth_km=_column(events, "depth_km"),
        arc=_column(stations, "arc", object),
    )
    labels = {name: _column(rows, name, int) for name in ("record_id", "event_id", "station_id")}
    labels["station"] = _column(rows, "station", object)
    distances = {name: _column(rows, f"{name}_km") for name in get_args(Distance)}

    place = {row["record_id"]: number for number, row in enumerate(rows)}
    periods = None if measures is None else [one.period_s for one in measures if one.period_s]
    tables: dict[str | float, Any] = defaultdict(lambda: np.full((len(rows), len(_COMPONENTS)), np.nan))
    for record_id, key, usable, vertical, *parts in gmpes.measured_values(
        connection, list(place), periods, _COMPONENTS
    ):
        tables[key][place[record_id]] = [
            value if (vertical if name == "v" else usable) else None
            for name, value in zip(_COMPONENTS, parts, strict=True)
        ]
    values = {
        Measure(key) if isinstance(key, str) else Measure("PSA", key): dict(zip(_COMPONENTS, table.T, strict=True))
        for key, table in tables.items()
    }
    return Observations(labels, context, distances, values)


def _cautions(rows: Sequence[Row]) -> list[str]:
    notes = []
    types = {row["event_id"]: row["magnitude_type"] for row in rows if row["magnitude"] is not None}
    if others := Counter(kind or "unstated" for kind in types.values() if not Magnitude(0, kind).is_moment):
        mix = ", ".join(f"{kind} {count}" for kind, count in others.most_common())
        notes.append(
            f"magnitudes that are not Mw are used as if they were, for {counted(others.total(), 'earthquake')} ({mix})"
        )
    if flagged := sum(bool(row["flags"]) and not row["review"] for row in rows):
        notes.append(f"quality flags wait for `smdb review` on {counted(flagged, 'record')} in use")
    if twins := len(rows) - len({(row["event_id"], row["station_id"]) for row in rows}):
        notes.append(f"a second sensor at a station counts as a record of its own, {counted(twins, 'time')}")
    return notes


def gathered(notes_by_measure: dict[Measure, list[str]]) -> list[str]:
    """Each note once, with the measures that it concerns unless it concerns all."""
    concerned = defaultdict(list)
    for measure, notes in notes_by_measure.items():
        for note in dict.fromkeys(notes):
            concerned[note].append(measure)
    return [
        note if len(measures) == len(notes_by_measure) else f"{list_measures(measures)}: {note}"
        for note, measures in concerned.items()
    ]
