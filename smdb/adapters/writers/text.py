"""Waveforms as text: AT2, HEAD's columns and CSV. Values keep eight digits."""

from collections.abc import Sequence

import numpy as np

from smdb.adapters.writers.rows import Recording
from smdb.core.record import Array, Component
from smdb.core.units import G_CM_S2, UNIT, Quantity

WORDS = {"acc": "ACCELERATION", "vel": "VELOCITY", "dis": "DISPLACEMENT"}


def one_line(value: object) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else " ".join(str(value).split())


def block(rows: Array | Sequence[Array], formats: str) -> str:
    return "".join(formats % tuple(row) + "\n" for row in np.asarray(rows).tolist())


def at2(row: Recording, trace: Component, quantity: Quantity) -> bytes:
    day = (row["origin_time"] or "")[:10].split("-")
    date = f"{int(day[1])}/{int(day[2])}/{day[0]}" if len(day) == 3 and day[0] else "0/0/0000"
    direction = (
        "UP" if trace.orientation == "Z" else f"{trace.azimuth or 360:03.0f}" if trace.azimuth is not None else None
    )
    direction = direction or {"1": "H1", "2": "H2", "3": "H2"}.get(trace.orientation, trace.orientation)
    kind = f"{WORDS[quantity]} TIME SERIES IN UNITS OF {'G' if quantity == 'acc' else UNIT[quantity].upper()}"
    corners = (
        [f"{end}={hz:g} Hz" for end, hz in (("HP", trace.band.highpass_hz), ("LP", trace.band.lowpass_hz)) if hz]
        if trace.band
        else []
    )
    remark = f". FILTER POINTS: {' '.join(corners)}" if corners else "" if trace.band else ". UNCORRECTED"
    values = trace.samples / (G_CM_S2 if quantity == "acc" else 1)
    credit = row["creator"], row["citation"], row["licence"]
    lines = [
        one_line("; ".join(filter(None, ("STRONG MOTION RECORD IN PEER'S FORMAT", *credit)))),
        one_line(f"{row['event_name'] or 'Record'} {row['record_id']}, {date}, {row['station']}, {direction}"),
        kind + remark,
        f"NPTS={len(values):7d}, DT={trace.dt:10.6f} SEC"
        if round(trace.dt, 6) == trace.dt
        else f"NPTS={len(values):7d}, DT= {trace.dt:.10f} SEC",
        *("".join(f"{value:15.7E}" for value in values[first : first + 5]) for first in range(0, len(values), 5)),
    ]
    return ("\n".join(lines) + "\n").encode()


def _with_time(series: Array, dt: float) -> Array:
    return np.column_stack([np.arange(series.shape[1]) * dt, *series])


def head(axes: Sequence[str], series: Array, dt: float, quantity: Quantity) -> bytes:
    """Time, then L, V and T: the vertical stands in the middle."""
    order = [axis for axis in ("h1", "v", "h2") if axis in axes]
    letters = {"h1": "L", "v": "V", "h2": "T"}
    titles = "".join(f"{f'{quantity.title()}{letters[axis]}({UNIT[quantity]})':>16}" for axis in order)
    rows = _with_time(series[[axes.index(axis) for axis in order]], dt)
    return (f"{'Time(s)':>16}{titles}\n" + block(rows, "%16.7E" * rows.shape[1])).encode()


def csv(letters: Sequence[str], series: Array, dt: float, quantity: Quantity) -> bytes:
    names = [f"{quantity}_{f'H{letter}' if letter in '12' else letter} ({UNIT[quantity]})" for letter in letters]
    rows = _with_time(series, dt)
    return (",".join(["time (s)", *names]) + "\n" + block(rows, ",".join(["%.10g", *["%.8g"] * len(letters)]))).encode()
