"""A recipe: every choice that processing makes, as data. docs/processing.md explains each key."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from smdb.core.periods import DAMPING, ESM_PERIODS
from smdb.core.section import Positive, Section

Corner = Positive | Literal["auto", "published", "none"]


class Baseline(Section):
    method: Literal["pre-event-mean", "polynomial", "displacement", "piecewise", "none"] = "pre-event-mean"
    order: int = Field(1, ge=0, le=10)

    @model_validator(mode="after")
    def _order_fits(self) -> Self:
        if self.method == "displacement" and self.order < 2:
            raise ValueError("a fit on displacement needs an order of 2 or more; 6 is usual")
        return self


class Filter(Section):
    type: Literal["butterworth", "ramp", "none"] = "butterworth"
    order: int = Field(4, ge=1, le=20)
    causal: bool = False
    highpass_hz: Corner = "auto"
    lowpass_hz: Corner = "auto"
    taper: float = Field(0.05, ge=0, le=0.25)
    pads: Literal["trim", "keep"] = "trim"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        low, high = self.highpass_hz, self.lowpass_hz
        if isinstance(low, float) and isinstance(high, float) and low >= high:
            raise ValueError("highpass_hz must be below lowpass_hz")
        if isinstance(low, float) and low < 0.001:
            raise ValueError('highpass_hz is at least 0.001; write "none" for no high-pass')
        if self.type == "ramp" and self.causal:
            raise ValueError("a ramp filter cannot be causal")
        return self


class Corners(Section):
    signal_to_noise: Positive = 3.0
    lowest_hz: Annotated[float, Field(ge=0.001)] | Literal["magnitude"] = "magnitude"
    highest_hz: Positive | Literal["auto"] = "auto"
    most_drift: Positive = 0.3
    usable_factor: float = Field(2.0, ge=1)


class Spectra(Section):
    periods: tuple[Annotated[float, Field(gt=0, le=100)], ...] = Field(ESM_PERIODS, min_length=1)
    dampings: tuple[Annotated[float, Field(ge=0, lt=1)], ...] = Field((DAMPING,), min_length=1)
    kinds: tuple[Literal["psa", "sa", "sv"], ...] = Field(("psa",), min_length=1)
    method: Literal["band-limited", "piecewise-linear"] = "band-limited"

    @field_validator("periods", "dampings", "kinds")
    @classmethod
    def _once_each(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(values)))


class Fourier(Section):
    smoothing: Literal["konno-ohmachi", "parzen"] = "konno-ohmachi"
    konno_ohmachi_b: Positive = 40.0
    parzen_hz: Positive = 0.4


class Recipe(Section):
    name: str = Field("default", min_length=1)
    prefer: Literal["corrected", "raw"] = "corrected"
    refilter: bool = False
    instrument_correction: Literal["analogue", "always", "never"] = "analogue"
    bracket_cm_s2: Positive = 49.03325  # 0.05 g
    baseline: Baseline = Baseline()
    filter: Filter = Filter()
    corners: Corners = Corners()
    spectra: Spectra = Spectra()
    fourier: Fourier = Fourier()

    @model_validator(mode="after")
    def _offset_survives(self) -> Self:
        if self.baseline.method == "piecewise" and self.filter.type != "none" and self.filter.highpass_hz != "none":
            raise ValueError('a high-pass would remove the offset that "piecewise" keeps; set highpass_hz = "none"')
        return self
