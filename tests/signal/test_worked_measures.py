"""Measures and ratios of signals whose answers are known exactly."""

import numpy as np
import pytest
from samples import quake

from smdb.core.record import Component
from smdb.signal import ratios
from smdb.signal.fourier import parzen
from smdb.signal.measures import HOUSNER_PERIODS, housner_intensity
from smdb.signal.measuring import CleanedComponents
from smdb.signal.recipe import Fourier, Recipe


def scaled(h1, h2, v):
    acc = quake(seconds=20, onset=2)
    return {axis: Component("1", acc * factor, 0.01) for axis, factor in (("h1", h1), ("h2", h2), ("v", v))}


def test_housners_intensity_of_a_flat_velocity_spectrum():
    assert housner_intensity(10 * 2 * np.pi / HOUSNER_PERIODS) == pytest.approx(10 * 2.4)


def test_parzens_window_is_as_wide_as_it_says():
    # A window's bandwidth is its squared area over the area of its square.
    hz = np.arange(0, 20, 0.01)
    window = parzen(hz, 1.0 * (np.arange(2000) == 1000), hz[500:1500], 0.4)
    assert window.sum() ** 2 / (window @ window) * 0.01 == pytest.approx(0.4, rel=1e-3)


def test_ratios_of_scaled_copies():
    hv = ratios.horizontal_over_vertical(scaled(2, 8, 1), (1, 10), Fourier())
    between = ratios.spectral_ratio(scaled(2, 8, 1), scaled(1, 1, 2), (1, 10), Fourier())
    assert [hv[name].mean() for name in ("h1", "h2", "geomean")] == pytest.approx([2, 8, 4])
    assert [between[name].mean() for name in ("geomean", "v")] == pytest.approx([4, 0.5])


def test_the_horizontals_combine_as_their_names_say():
    pga = CleanedComponents(scaled(3, 4, 1)).measure(Recipe(spectra={"periods": [1.0]}))[0]["PGA"]
    combined = [pga[name] / pga["v"] for name in ("geomean", "larger", "rotd100", "rotd50")]
    assert combined == pytest.approx([12**0.5, 4, 5, 5 / 2**0.5], rel=5e-3)
