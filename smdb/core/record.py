"""Ground motion at one station: its waveforms, or only the values that someone reported."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from smdb.core.event import Event
from smdb.core.station import Station

Array = NDArray[np.floating[Any]]
Axis = Literal["h1", "h2", "v"]
AXES: tuple[Axis, ...] = ("h1", "h2", "v")
Placement = Literal["free-field", "borehole", "building"]


@dataclass(frozen=True)
class Band:
    """The filter that a trace has been through. An unknown or absent corner is None.

    A ramp has gain 1 at `highpass_hz` and `lowpass_hz` (the roll-offs) and gain 0 at the cut-offs.
    """

    highpass_hz: float | None = None
    lowpass_hz: float | None = None
    filter: Literal["butterworth", "ramp"] | None = None
    order: int | None = None
    causal: bool | None = None
    highpass_cutoff_hz: float | None = None
    lowpass_cutoff_hz: float | None = None


@dataclass(frozen=True, eq=False)
class Component:
    """Acceleration in cm/s² along one direction. `start_s` is in seconds since 1970, UTC.

    `orientation` is N, E, Z, L, T, 1, 2 or 3. `band` is None for a raw trace, else the provider's correction.
    `defects` are quality flags, with their reasons, that only the reader could see: a gap, clipped counts, or
    `provider` for the provider's own problem flag.
    """

    orientation: str
    samples: Array
    dt: float
    start_s: float | None = None
    azimuth: float | None = None
    band: Band | None = None
    channel: str | None = None
    sensor_period: float | None = None
    sensor_damping: float | None = None
    defects: dict[str, str] = field(default_factory=dict)

    @property
    def duration(self) -> float:
        return (len(self.samples) - 1) * self.dt


@dataclass(frozen=True)
class Credit:
    """Who made the data, how to cite them, and on what terms they may be used."""

    licence: str | None = None
    citation: str | None = None
    creator: str | None = None


@dataclass(frozen=True)
class Record:
    """The components that one file holds of one sensor's recording.

    `name` identifies a recording that has no clock time. `year` and `sequence` come from ITSAK's file names.
    """

    station: Station
    components: tuple[Component, ...]
    event: Event | None = None
    location: str = ""
    instrument: str = ""
    name: str | None = None
    year: int | None = None
    sequence: int | None = None
    analogue: bool | None = None
    placement: Placement | None = None
    sensor_depth_m: float | None = None
    credit: Credit = Credit()


@dataclass(frozen=True)
class Report:
    """Values without a waveform, keyed by measure and period (None but for PSA), then by component.

    `event` is the earthquake itself, or an id, name or date that refers to one.
    `method` says how the spectrum differs from pseudo-acceleration, where it does. `directions` has each axis's
    orientation and azimuth. `defects` are as a component's.
    """

    station: Station
    values: dict[tuple[str, float | None], dict[str, float]]
    event: Event | str | None = None
    damping: float = 0.05
    method: str | None = None
    bands: dict[Axis, Band] = field(default_factory=dict)
    location: str = ""
    instrument: str = ""
    placement: Placement | None = None
    rjb_km: float | None = None
    rrup_km: float | None = None
    line: int | None = None
    directions: dict[Axis, tuple[str | None, float | None]] = field(default_factory=dict)
    defects: dict[str, str] = field(default_factory=dict)
    credit: Credit = Credit()


@dataclass(frozen=True)
class PublishedFilter:
    """The band that a publication gives for one station's record of one earthquake."""

    station: Station
    event: str | None
    band: Band
    line: int | None = None


@dataclass(frozen=True)
class RecordLink:
    """A table's word that the record of this name, such as THEA7802, is of this earthquake."""

    name: str
    event: Event | str
    line: int | None = None


def assign_axes(orientations: Iterable[str]) -> dict[str, Axis]:
    """The axis of each orientation in one record.

    Numbered channels depend on their company: beside 1, channel 3 is the vertical; without it,
    2 and 3 are the horizontals, as in ESM's analogue records.

    >>> assign_axes("23Z"), assign_axes("123")
    ({'2': 'h1', '3': 'h2', 'Z': 'v'}, {'1': 'h1', '2': 'h2', '3': 'v'})
    """
    present = list(orientations)
    axes: dict[str, Axis] = {"N": "h1", "L": "h1", "1": "h1", "E": "h2", "T": "h2", "2": "h2", "Z": "v", "3": "v"}
    if "3" in present and ("Z" in present or "1" not in present):
        axes |= {"2": "h1", "3": "h2"}
    return {orientation: axes[orientation] for orientation in present}
