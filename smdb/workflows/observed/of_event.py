"""What was observed of one earthquake, in the form that a prediction can be set against."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from smdb.core.periods import DAMPING
from smdb.core.record import Band
from smdb.core.text import counted
from smdb.macroseismic.scales import GREEK_MM
from smdb.simulation.sites import Target
from smdb.store import Connection, products, records
from smdb.store.rows import Row
from smdb.store.selection import view_rows
from smdb.workflows.observed.repeats import REPEATED, repeated_records

PERIODS = (0.05, 0.1, 0.2, 0.3, 0.6, 1.0, 2.0, 3.0, 5.0)
# In the order of their likeness to the one random horizontal that a simulation gives.
_COMPONENTS = ("geomean", "rotd50", "h1", "h2", "horizontal", "larger")
# The larger horizontal over the geometric mean, at periods of 0 (PGA), 0.1, 0.3, 1 and 3 s, and for PGV:
# the mean in logs of 1,279 records in ESM's flatfiles, nearly all from Greece.
_LARGER = ((0.01, 0.1, 0.3, 1.0, 3.0), (1.10, 1.11, 1.14, 1.16, 1.17))
_LARGER_PGV = 1.12
_DAMAGING_FLAGS = {"clipping", "spikes", "gaps"}


@dataclass(frozen=True)
class Value:
    """`measure` is PGA, PGV, PSA or FAS."""

    measure: str
    period: float | None
    component: str
    observed: float

    @property
    def over_geomean(self) -> float:
        """What a predicted geometric mean is multiplied by, to be the same thing as this value."""
        if self.measure == "FAS":  # smoothed amplitudes of noise average √π / 2 of their root mean square
            return float(np.sqrt(np.pi) / 2)
        if self.component != "larger":
            return 1.0
        return (
            _LARGER_PGV
            if self.measure == "PGV"
            else float(np.interp(np.log(self.period or 0.01), np.log(_LARGER[0]), _LARGER[1]))
        )


@dataclass(frozen=True)
class Recorded:
    """`row` is the recording as `v_observation` shows it."""

    row: Row
    target: Target
    values: list[Value]


@dataclass(frozen=True)
class Felt:
    """The reports of one place share a weight of 1."""

    row: Row
    target: Target
    intensity: float
    scale: str
    weight: float


@dataclass
class Observations:
    recorded: list[Recorded] = field(default_factory=list)
    felt: list[Felt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def targets(self) -> list[Target]:
        return [one.target for one in self.recorded] + [one.target for one in self.felt]


def _station_target(row: Row) -> Target:
    return Target(row["station"], row["station_latitude"], row["station_longitude"], row["site_class"])


def _locality_target(row: Row) -> Target:
    return Target(row["matched_name"] or row["locality"], row["latitude"], row["longitude"], row["site_class"])


def station_targets(connection: Connection, event_id: int) -> list[Target]:
    """The stations that have a record of the earthquake, or a published filter for one."""
    rows = sorted(view_rows(connection, "v_recording", "event_id", [event_id]), key=lambda row: row["record_id"])
    targets = {row["station_id"]: _station_target(row) for row in rows}
    for row in view_rows(
        connection, "v_station", "station_id", records.stations_with_published_band(connection, event_id)
    ):
        targets.setdefault(
            row["station_id"], Target(row["station"], row["latitude"], row["longitude"], row["site_class"])
        )
    return [target for target in targets.values() if target.latitude is not None]


def locality_targets(connection: Connection, event_id: int) -> list[Target]:
    rows = sorted(view_rows(connection, "v_intensity", "event_id", [event_id]), key=lambda row: row["point_id"])
    return list(dict.fromkeys(_locality_target(row) for row in rows if row["latitude"] is not None))


def load_observations(
    connection: Connection, event_id: int, *, max_distance_km: float | None = None, periods: Sequence[float] = PERIODS
) -> Observations:
    """Every value that is usable, and a note for each kind of thing that is left out. The distance limits records."""
    found = Observations()
    rows = sorted(
        view_rows(connection, "v_observation", "event_id", [event_id]),
        key=lambda row: (row["repi_km"] or 0, row["record_id"]),
    )
    left_out: dict[str, int] = defaultdict(int)
    values = _stored_values(connection, [row["record_id"] for row in rows], periods)
    repeats = repeated_records(connection, rows)
    flags = view_rows(connection, "v_flag", "record_id", [row["record_id"] for row in rows])
    damaged = {one["record_id"] for one in flags if one["flag"] in _DAMAGING_FLAGS and one["axis"] != "v"}
    for row in rows:
        own = values[row["record_id"]]
        if (
            cause := _unfit(row, row["record_id"] in damaged, max_distance_km)
            or (REPEATED if row["record_id"] in repeats else None)
            or (None if own else "without horizontal values")
        ):
            left_out[cause] += 1
            continue
        band = records.published_band(connection, event_id, row["station_id"])
        if row["source"] == "waveform":
            band, own = _with_fourier(connection, row["product_id"], own, periods)
        elif row["highpass_hz"]:
            band = Band(row["highpass_hz"], row["lowpass_hz"], "butterworth", 2)
        elif band and band.highpass_hz:
            own = [value for value in own if (value.period or 0) * band.highpass_hz <= 1]
        found.recorded.append(Recorded(row, replace(_station_target(row), band=band), own))
    for row in view_rows(connection, "v_record", "event_id", [event_id]):
        if row["status"] != "processed":
            left_out["not processed yet" if row["status"] == "unprocessed" else row["status"]] += 1
    found.notes += [f"Left out: {counted(count, 'record')} {cause}." for cause, count in left_out.items()]
    _add_felt(found, view_rows(connection, "v_intensity", "event_id", [event_id]))
    return found


def _unfit(row: Row, damaged: bool, max_distance_km: float | None) -> str | None:
    if row["station_latitude"] is None:
        return "without coordinates"
    if row["placement"] == "borehole":
        return "from boreholes"
    if damaged and row["review"] != "accepted":
        return "with clipping, spikes or gaps on a horizontal, until `smdb review` accepts them"
    if max_distance_km is not None and (row["repi_km"] or 0) > max_distance_km:
        return f"beyond {max_distance_km:g} km"
    return None


def _stored_values(connection: Connection, record_ids: list[int], periods: Sequence[float]) -> dict[int, list[Value]]:
    peaks = [
        row for row in view_rows(connection, "v_measure", "record_id", record_ids) if row["measure"] in ("PGA", "PGV")
    ]
    spectra = view_rows(connection, "v_psa", "record_id", record_ids)
    ordinates = [row for row in spectra if row["damping"] == DAMPING and row["period_s"] in periods]
    values = defaultdict(list)
    for row in sorted(peaks, key=lambda row: row["measure"]) + sorted(ordinates, key=lambda row: row["period_s"]):
        if row["usable"] and (component := next((name for name in _COMPONENTS if row[name]), None)):
            values[row["record_id"]].append(
                Value(row.get("measure", "PSA"), row.get("period_s"), component, row[component])
            )
    return values


def _with_fourier(
    connection: Connection, product_id: int, values: list[Value], periods: Sequence[float]
) -> tuple[Band, list[Value]]:
    """The record's filter, and its values with smoothed Fourier amplitudes added, all inside its usable band."""
    traces = {axis: trace for axis, (_, trace) in products.load_traces(connection, product_id).items() if axis != "v"}
    low = max(trace.usable_low_hz or 0 for trace in traces.values())
    high = min(trace.usable_high_hz or np.inf for trace in traces.values())
    component = "geomean" if len(traces) == 2 else next(iter(traces))
    curves = [trace.fourier for trace in traces.values() if trace.fourier is not None]
    for period in periods:
        if low <= 1 / period <= high and all(curve[0, 0] <= 1 / period <= 0.8 * curve[0, -1] for curve in curves):
            amplitude = np.exp(np.mean([np.log(np.interp(1 / period, curve[0], curve[1])) for curve in curves]))
            values = [*values, Value("FAS", period, component, float(amplitude))]
    return next(iter(traces.values())).band, [
        value for value in values if value.period is None or 1 / value.period <= high
    ]


def _add_felt(found: Observations, rows: list[Row]) -> None:
    valued = sorted((row for row in rows if row["intensity"] is not None), key=lambda row: row["point_id"])
    if unfelt := sum(row["intensity"] <= 1 for row in valued):
        found.notes.append(f"Left out: {counted(unfelt, 'intensity point')} of degree I, which only says 'not felt'.")
    valued = [row for row in valued if row["intensity"] > 1]
    located = [row for row in valued if row["latitude"] is not None]
    found.felt = [
        Felt(row, _locality_target(row), row["intensity"], row["scale"] or GREEK_MM, row["weight"]) for row in located
    ]
    if unplaced := len(valued) - len(located):
        found.notes.append(
            f"Left out: {counted(unplaced, 'intensity point')} without coordinates; `smdb georef` finds them."
        )
    if unscaled := sum(row["scale"] is None for row in located):
        found.notes.append(f"{GREEK_MM} is assumed for {counted(unscaled, 'intensity point')} of no stated scale.")
