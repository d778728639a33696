"""A record's traces, and the curves that are worked out from them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import pandas as pd

from smdb.api.base import Base
from smdb.core.periods import DAMPING
from smdb.core.units import Quantity

if TYPE_CHECKING:
    from obspy import Stream

    from smdb.signal.response import Kind, Method
    from smdb.workflows.records.waveforms import RecordData

Smoothing = Literal["konno-ohmachi", "parzen"]


class Waveforms(Base):
    def waveforms(
        self,
        record_id: int,
        quantity: Quantity = "acc",
        raw: bool = False,
        *,
        recipe: str | None = None,
        azimuth: float | Literal["radial"] | None = None,
    ) -> "Stream":
        """The cleaned record, or with `raw` the ingested one. Traces have `stats.units`, `.processing` and `.smdb`.

        `recipe` names a result other than the current one. `azimuth` rotates h1 to that direction.
        """
        from smdb.workflows.records.streams import to_stream
        from smdb.workflows.records.waveforms import rotated

        data = self._record(record_id, recipe, raw)
        return to_stream(data, quantity, None if azimuth is None else rotated(data, azimuth))

    def response_spectra(
        self,
        record_id: int,
        periods: Sequence[float] | None = None,
        damping: float = DAMPING,
        *,
        kind: "Kind" = "psa",
        method: "Method" = "band-limited",
        recipe: str | None = None,
    ) -> pd.DataFrame:
        """Of each component and combination of the horizontals, at any periods and damping."""
        from smdb.workflows.records.curves import response_spectra

        return pd.DataFrame(response_spectra(self._record(record_id, recipe), periods, damping, kind, method))

    def fourier(
        self, record_id: int, smoothing: Smoothing | None = "konno-ohmachi", *, recipe: str | None = None
    ) -> pd.DataFrame:
        """Fourier amplitudes of the cleaned acceleration in cm/s; unsmoothed if `smoothing` is None."""
        from smdb.workflows.records.curves import fourier_spectra, window_of

        data = self._record(record_id, recipe)
        return pd.DataFrame(fourier_spectra(data, smoothing and window_of(data, smoothing)))

    def husid(self, record_id: int) -> pd.DataFrame:
        """The share of Arias intensity against time."""
        from smdb.workflows.records.curves import husid_curves

        return pd.DataFrame(husid_curves(self._record(record_id)))

    def hv(self, record_id: int, smoothing: Smoothing = "konno-ohmachi") -> pd.DataFrame:
        """Horizontal over vertical Fourier spectra, in the usable band."""
        from smdb.workflows.records.curves import horizontal_over_vertical, window_of

        data = self._record(record_id)
        return pd.DataFrame(horizontal_over_vertical(data, window_of(data, smoothing)))

    def spectral_ratio(self, record_id: int, reference_id: int, smoothing: Smoothing = "konno-ohmachi") -> pd.DataFrame:
        """One record's Fourier spectra over those of a reference, in the band usable in both."""
        from smdb.workflows.records.curves import spectral_ratio, window_of

        data = self._record(record_id)
        return pd.DataFrame(spectral_ratio(data, self._record(reference_id), window_of(data, smoothing)))

    def kappa(self, record_id: int, band_hz: tuple[float, float] | None = None) -> pd.DataFrame:
        """The high-frequency decay of each component, by default from 5 to 25 Hz."""
        from smdb.workflows.records.curves import kappas

        return pd.DataFrame(kappas(self._record(record_id), band_hz))

    def _record(self, record_id: int, recipe: str | None = None, raw: bool = False) -> "RecordData":
        from smdb.workflows.records.waveforms import load_cleaned, load_raw

        with self.store.read() as connection:
            return load_raw(connection, int(record_id)) if raw else load_cleaned(connection, int(record_id), recipe)
