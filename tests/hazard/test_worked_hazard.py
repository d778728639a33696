"""Small cases whose answers were worked out by hand from the published equations."""

import numpy as np
import pytest

from smdb.core.seismic_source import Recurrence, SeismicSource
from smdb.hazard.exceedance import beyond
from smdb.hazard.geometry import fault_width_km
from smdb.hazard.rates import magnitude_rates
from smdb.hazard.scaling import rupture_size


def test_a_truncated_normal():
    # (0.158655 - 0.022750) / 0.954500
    assert beyond(np.array([-2.5, 0, 1, 2.5]), 2) == pytest.approx([1, 0.5, 0.142384, 0], abs=1e-6)


def test_rates_from_slip_release_the_faults_moment():
    # 3e11 dyne/cm² × 1e13 cm² × 0.2 cm a year, less the 1.6% of earthquakes below M 4.5: 10^(-0.6 × 3).
    magnitudes, rates = magnitude_rates(Recurrence(b=0.9, m_min=4.5, m_max=7.5, slip_rate_mm_yr=2), 0.01, 1000)
    assert rates @ 10 ** (1.5 * magnitudes + 16.05) == pytest.approx(6e23 * 0.98415, rel=1e-3)


@pytest.mark.parametrize(("style", "km2"), [("normal", 112.2), ("reverse", 77.62), ("strike-slip", 95.50)])
def test_the_areas_of_wells_and_coppersmith_at_magnitude_six(style, km2):
    assert np.prod(rupture_size(np.array(6.0), "wells_coppersmith_1994", style, None)) == pytest.approx(km2, rel=1e-3)


@pytest.mark.parametrize(("style", "log_km"), [("normal", 0.50 * 7 - 1.86), ("strike-slip", 0.59 * 7 - 2.30)])
def test_the_lengths_of_papazachos_at_magnitude_seven(style, log_km):
    assert rupture_size(np.array(7.0), "papazachos_2004", style, None)[0] == pytest.approx(10**log_km, rel=1e-3)


def test_a_dipping_fault_is_wider_than_it_is_deep():
    assert fault_width_km(SeismicSource.model_construct(top_km=2, bottom_km=12, dip=30)) == pytest.approx(20)
