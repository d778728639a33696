"""A record's traces, and the curves that are worked out from them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from smdb.api.base import Base
from smdb.api.result import Result, announce, drawing
from smdb.core.errors import SmdbError
from smdb.core.periods import DAMPING
from smdb.core.record import AXES
from smdb.core.units import Quantity
from smdb.store.selection import Selection, select_records

if TYPE_CHECKING:
    from obspy import Stream

    from smdb.workflows.records.waveforms import RecordData

Smoothing = Literal["konno-ohmachi", "parzen"]
_SPECTRUM_UNIT = {"psa": "cm/s²", "sa": "cm/s²", "psv": "cm/s", "sv": "cm/s", "sd": "cm"}


class Waveforms(Base):
    def waveforms(
        self,
        record_id: int | Sequence[int],
        quantity: Quantity = "acc",
        raw: bool = False,
        *,
        recipe: str | None = None,
        azimuth: float | Literal["radial"] | None = None,
    ) -> "Stream":
        """The cleaned traces of one record or of several, as an ObsPy Stream; with `raw`, the ingested ones.

        Traces have `stats.units`, `stats.processing` and `stats.smdb`, which holds their `record_id`. `recipe` names
        a result other than the current one. `azimuth` rotates h1 to that direction, in degrees from north.
        """
        from obspy import Stream

        from smdb.workflows.records.streams import to_stream
        from smdb.workflows.records.waveforms import rotated

        stream, notes = Stream(), []
        for one in [record_id] if isinstance(record_id, int) else dict.fromkeys(record_id):
            data = self._record(one, recipe, raw)
            stream += to_stream(data, quantity, None if azimuth is None else rotated(data, azimuth))
            notes += [] if raw else _cautions(data)
        announce(notes)
        return stream

    def response_spectra(
        self,
        record_id: int,
        periods: Sequence[float] | None = None,
        damping: float = DAMPING,
        *,
        kind: Literal["psa", "psv", "sd", "sa", "sv"] = "psa",
        method: Literal["band-limited", "piecewise-linear"] = "band-limited",
        recipe: str | None = None,
    ) -> Result:
        """Of each component and each combination of the horizontals, at any periods and damping."""
        from smdb.workflows.records.curves import response_spectra

        data = self._record(record_id, recipe)
        columns = response_spectra(data, periods, damping, kind, method)
        return _curves(data, columns, "Period (s)", f"{kind.upper()} ({_SPECTRUM_UNIT[kind]})")

    def fourier(
        self, record_id: int, smoothing: Smoothing | None = "konno-ohmachi", *, recipe: str | None = None
    ) -> Result:
        """Fourier amplitudes of the cleaned acceleration in cm/s; unsmoothed if `smoothing` is None."""
        from smdb.workflows.records.curves import fourier_spectra, window_of

        data = self._record(record_id, recipe)
        columns = fourier_spectra(data, window_of(data, smoothing) if smoothing else None)
        return _curves(data, columns, "Frequency (Hz)", "Fourier amplitude (cm/s)")

    def husid(self, record_id: int, *, recipe: str | None = None) -> Result:
        """The share of Arias intensity against time."""
        from smdb.workflows.records.curves import husid_curves

        data = self._record(record_id, recipe)
        return Result.of_columns(
            husid_curves(data), notes=_cautions(data), draw=drawing("records", "husid_figure", data)
        )

    def hv(self, record_id: int, smoothing: Smoothing = "konno-ohmachi", *, recipe: str | None = None) -> Result:
        """Horizontal over vertical Fourier spectra, in the usable band."""
        from smdb.workflows.records.curves import horizontal_over_vertical, window_of

        data = self._record(record_id, recipe)
        columns = horizontal_over_vertical(data, window_of(data, smoothing))
        return Result.of_columns(
            columns, notes=_cautions(data), draw=drawing("records", "ratio_figure", data, columns, "H/V")
        )

    def station_hv(self, station: str, *, include_held_back: bool = False) -> Result:
        """The geometric mean of H/V over a station's records, where half or more of them are usable."""
        from smdb.workflows.records.station_ratio import station_ratio

        with self.store.read() as connection:
            rows = list(select_records(connection, Selection(station=station, status="processed"))[1])
            if len({row["site_id"] for row in rows}) > 1:
                raise SmdbError(f"stations at several sites are called {station}; write it as NETWORK.CODE")
            found = station_ratio(connection, [row["record_id"] for row in rows], include_held_back)
        if not found.curves:
            raise SmdbError(
                " ".join([f"{station} has no sound, processed record with three components.", *found.notes])
            )
        hz, mean = found.mean
        draw = drawing("curves", "curves_figure", hz, {"geometric mean": mean}, "Frequency (Hz)", "H/V", "xy", station)
        return Result.of_columns({"frequency_hz": hz, "geomean": mean}, notes=found.notes, draw=draw, details=found)

    def spectral_ratio(
        self, record_id: int, reference_id: int, smoothing: Smoothing = "konno-ohmachi", *, recipe: str | None = None
    ) -> Result:
        """One record's Fourier spectra over those of a reference, in the band usable in both."""
        from smdb.workflows.records.curves import spectral_ratio, window_of

        data, other = self._record(record_id, recipe), self._record(reference_id, recipe)
        columns = spectral_ratio(data, other, window_of(data, smoothing))
        draw = drawing("records", "ratio_figure", data, columns, f"{data.station} / {other.station}")
        return Result.of_columns(columns, notes=_cautions(data) + _cautions(other), draw=draw)

    def kappa(self, record_id: int, band_hz: tuple[float, float] | None = None, *, recipe: str | None = None) -> Result:
        """The high-frequency decay of each component, by default from 5 to 25 Hz."""
        from smdb.workflows.records.curves import kappas

        data = self._record(record_id, recipe)
        return Result.of_columns(kappas(data, band_hz), notes=_cautions(data))

    def _record(self, record_id: int, recipe: str | None = None, raw: bool = False) -> "RecordData":
        from smdb.workflows.records.waveforms import load_cleaned, load_raw

        with self.store.read() as connection:
            return load_raw(connection, record_id) if raw else load_cleaned(connection, record_id, recipe)


def _cautions(data: "RecordData") -> list[str]:
    row = data.row
    if row["status"] == "rejected":
        return [f"Record {row['record_id']} was rejected in a review."]
    why = f": {row['flags']}" if row["flags"] else ""
    return [f"Record {row['record_id']} is held back, with the grade {row['grade']}{why}."] * row["held_back"]


def _curves(data: "RecordData", columns: Mapping[str, Any], x_label: str, y_label: str) -> Result:
    lines = {name: columns[name] for name in (*AXES, "rotd50") if name in columns}
    title = f"Record {data.row['record_id']}: {data.station}"
    draw = drawing("curves", "curves_figure", next(iter(columns.values())), lines, x_label, y_label, "xy", title)
    return Result.of_columns(columns, notes=_cautions(data), draw=draw)
