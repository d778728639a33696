"""What was observed of one earthquake, in the form that a prediction can be set against."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from smdb.core.periods import DAMPING
from smdb.core.record import Band
from smdb.core.text import counted
from smdb.macroseismic.scales import GREEK_MM
from smdb.simulation.inversion import FeltReport
from smdb.simulation.observed import PERIODS, Value, fourier_values
from smdb.simulation.sites import Target
from smdb.store import Connection, products, records
from smdb.store.row_types import IntensityRow, RecordingRow, ValueRow
from smdb.store.selection import view_rows
from smdb.workflows.observed.choice import Choice, choose_observations


@dataclass(frozen=True)
class Recorded:
    """`row` is the recording as `v_observation` shows it."""

    row: RecordingRow
    target: Target
    values: list[Value]


@dataclass(frozen=True)
class Felt(FeltReport):
    row: IntensityRow


@dataclass
class EventObservations:
    recorded: list[Recorded] = field(default_factory=list)
    felt: list[Felt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def targets(self) -> list[Target]:
        return [one.target for one in self.recorded] + [one.target for one in self.felt]


def _station_target(row: RecordingRow) -> Target:
    return Target(row["station"], row["station_latitude"], row["station_longitude"], row["site_class"])


def _locality_target(row: IntensityRow) -> Target:
    return Target(row["matched_name"] or row["locality"], row["latitude"], row["longitude"], row["site_class"])


def station_targets(connection: Connection, event_id: int) -> list[Target]:
    """The stations that have a record of the earthquake, or a published filter for one."""
    rows = sorted(view_rows(connection, "v_recording", "event_id", [event_id]), key=lambda row: row["record_id"])
    targets = {row["station_id"]: _station_target(row) for row in rows}
    filtered = records.stations_with_published_band(connection, event_id)
    for one in view_rows(connection, "v_station", "station_id", filtered):
        targets.setdefault(
            one["station_id"], Target(one["station"], one["latitude"], one["longitude"], one["site_class"])
        )
    return [target for target in targets.values() if target.latitude is not None]


def locality_targets(connection: Connection, event_id: int) -> list[Target]:
    rows = sorted(view_rows(connection, "v_intensity", "event_id", [event_id]), key=lambda row: row["point_id"])
    return list(dict.fromkeys(_locality_target(row) for row in rows if row["latitude"] is not None))


def load_observations(
    connection: Connection,
    event_id: int,
    *,
    max_distance_km: float | None = None,
    periods: Sequence[float] = PERIODS,
    include_held_back: bool = False,
) -> EventObservations:
    """Every value that is usable, and a note for each kind of thing that is left out. The distance limits records."""
    rows = view_rows(connection, "v_observation", "event_id", [event_id])
    placed = Choice(sorted(rows, key=lambda row: (row["repi_km"] or 0, row["record_id"])))
    placed.drop({row["record_id"] for row in rows if row["station_latitude"] is None}, "without coordinates")
    if max_distance_km is not None:
        far = {row["record_id"] for row in rows if (row["repi_km"] or 0) > max_distance_km}
        placed.drop(far, f"beyond {max_distance_km:g} km")
    choice = choose_observations(connection, placed.rows, include_held_back)
    values = _stored_values(connection, [row["record_id"] for row in choice.rows], periods)
    choice.drop({row["record_id"] for row in choice.rows if not values[row["record_id"]]}, "without horizontal values")
    left_out = placed.left_out + choice.left_out
    for row in view_rows(connection, "v_record", "event_id", [event_id]):
        if row["status"] not in ("processed", "reported"):
            left_out["not processed yet" if row["status"] == "unprocessed" else row["status"]] += 1
    found = EventObservations(
        [_recorded(connection, event_id, row, values[row["record_id"]], periods) for row in choice.rows]
    )
    found.notes += [f"Left out: {counted(count, 'record')} {cause}." for cause, count in left_out.items()]
    found.notes += [f"{caution}." for caution in choice.cautions]
    _add_felt(found, view_rows(connection, "v_intensity", "event_id", [event_id]))
    return found


def _recorded(
    connection: Connection, event_id: int, row: RecordingRow, values: list[Value], periods: Sequence[float]
) -> Recorded:
    """With the filter that the record has been through."""
    band = records.published_band(connection, event_id, row["station_id"])
    if row["source"] == "waveform" and row["recipe"] and row["product_id"]:
        band, values = _with_fourier(connection, row["product_id"], values, periods)
    elif row["highpass_hz"]:
        band = Band(row["highpass_hz"], row["lowpass_hz"], "butterworth", 2)
    elif band and band.highpass_hz:
        values = [value for value in values if (value.period or 0) * band.highpass_hz <= 1]
    return Recorded(row, replace(_station_target(row), band=band), values)


def horizontals(row: ValueRow) -> dict[str, float]:
    """Those that the row has, in the order of their likeness to the one random horizontal of a simulation."""
    values = {"geomean": row["geomean"], "rotd50": row["rotd50"], "h1": row["h1"], "h2": row["h2"]}
    values |= {"horizontal": row["horizontal"], "larger": row["larger"]}
    return {name: value for name, value in values.items() if value and row["in_range"]}


def _stored_values(connection: Connection, record_ids: list[int], periods: Sequence[float]) -> dict[int, list[Value]]:
    found: list[tuple[str, float | None, ValueRow]] = []
    for peak in sorted(view_rows(connection, "v_measure", "record_id", record_ids), key=lambda row: row["measure"]):
        if peak["measure"] in ("PGA", "PGV"):
            found.append((peak["measure"], None, peak))
    for ordinate in sorted(view_rows(connection, "v_psa", "record_id", record_ids), key=lambda row: row["period_s"]):
        if ordinate["damping"] == DAMPING and ordinate["period_s"] in periods:
            found.append(("PSA", ordinate["period_s"], ordinate))
    values = defaultdict(list)
    for measure, period, row in found:
        if best := next(iter(horizontals(row).items()), None):
            values[row["record_id"]].append(Value(measure, period, *best))
    return values


def _with_fourier(
    connection: Connection, product_id: int, values: list[Value], periods: Sequence[float]
) -> tuple[Band, list[Value]]:
    """The record's filter, and its values with smoothed Fourier amplitudes added, all inside its usable band."""
    traces = {axis: trace for axis, (_, trace) in products.load_traces(connection, product_id).items() if axis != "v"}
    low = max(trace.usable_low_hz or 0 for trace in traces.values())
    high = min(trace.usable_high_hz or np.inf for trace in traces.values())
    curves = [trace.fourier for trace in traces.values() if trace.fourier is not None]
    amplitudes = fourier_values(curves, (low, high), "geomean" if len(traces) == 2 else next(iter(traces)), periods)
    in_band = [value for value in values if value.period is None or 1 / value.period <= high]
    return next(iter(traces.values())).band, in_band + amplitudes


def _add_felt(found: EventObservations, rows: list[IntensityRow]) -> None:
    degrees = [
        (row, row["intensity"]) for row in sorted(rows, key=lambda row: row["point_id"]) if row["intensity"] is not None
    ]
    if unfelt := sum(degree <= 1 for _, degree in degrees):
        found.notes.append(f"Left out: {counted(unfelt, 'intensity point')} of degree I, which only says 'not felt'.")
    found.felt = [
        Felt(_locality_target(row), degree, row["scale"] or GREEK_MM, row["weight"], row["place_id"], row)
        for row, degree in degrees
        if degree > 1 and row["latitude"] is not None
    ]
    if unplaced := len(degrees) - unfelt - len(found.felt):
        found.notes.append(
            f"Left out: {counted(unplaced, 'intensity point')} without coordinates; `smdb georef` finds them."
        )
    if unscaled := sum(felt.row["scale"] is None for felt in found.felt):
        found.notes.append(f"{GREEK_MM} is assumed for {counted(unscaled, 'intensity point')} of no stated scale.")
