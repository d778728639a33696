"""Small cases whose answers were worked out by hand from the published equations."""

import numpy as np
import pytest

from smdb.core.moment import seismic_moment
from smdb.signal.fourier import fourier_spectrum, konno_ohmachi
from smdb.simulation import rvt
from smdb.simulation.finite_fault import distances_km, ruptures
from smdb.simulation.misfit import DataMisfit, misfit
from smdb.simulation.model import Crust, fault_size
from smdb.simulation.observed import Value, fourier_values
from smdb.simulation.point_source import PointSource
from smdb.simulation.residuals import Residual, summarise
from smdb.simulation.scenario import Fault, Scenario
from smdb.site.amplification import SiteResponse


def small_fault(**changed):
    """Four subfaults by two, of 2 km, that break from the first."""
    fault = {"strike": 0, "dip": 30, "top_km": 0, "length_km": 8, "width_km": 4, "subfault_km": 2}
    fault |= {"hypocentre_km": (1, 1), "pulsing_percent": 100} | changed
    scenario = {"engine": "finite", "magnitude": 6, "stress_bar": 100, "crust": {"beta_km_s": 3.5}, "fault": fault}
    return ruptures(Scenario.model_validate(scenario))[0]


def test_the_moment_of_magnitude_six():
    assert seismic_moment(6) == pytest.approx(1.12202e25, rel=1e-5)


def test_corners_go_with_the_cube_root_of_the_active_area():
    # f0 = 4.9e6 × 3.5 × (100 / 1.122e25)^⅓. The first subfault is an eighth of the fault, so its corner is 2 f0.
    rupture = small_fault()
    assert rupture.whole_corner_hz == pytest.approx(0.35557, rel=1e-4)
    assert rupture.active[:4].tolist() == [1, 4, 5, 4]
    assert rupture.corners_hz[:4] == pytest.approx([0.71115, 0.44800, 0.41588, 0.44800], rel=1e-4)


def test_the_rupture_front_runs_at_its_share_of_the_shear_velocity():
    assert small_fault().delay_s[[0, 1, 3, 5]] == pytest.approx(np.array([0, 2, 6, 8**0.5]) / 2.8)


@pytest.mark.parametrize(("strike", "above"), [(0, (0, 8.660)), (90, (-8.660, 0)), (225, (6.124, -6.124))])
def test_a_fault_dips_to_the_right_of_its_strike(strike, above):
    # 10 km down a dip of 30° is 5 km deep and 8.66 km to the right. From as far to the left it is √(300 + 25) km.
    sites = np.array([above, np.negative(above)])
    km = distances_km(Fault(strike=strike, dip=30, top_km=0), np.zeros(1), np.array([10.0]), sites)
    assert km[:, 0] == pytest.approx([5, 18.028], abs=2e-3)


def test_smoothed_amplitudes_of_noise_are_set_against_their_share_of_the_rms():
    # White noise of unit variance has an rms Fourier amplitude of dt √n, which is what a simulation predicts.
    noise, dt, centres = np.random.default_rng(0).normal(size=2**17), 0.01, np.geomspace(1, 40, 30)
    curve = np.array([centres, konno_ohmachi(*fourier_spectrum(noise, dt), centres)])
    values = fourier_values([curve, curve], (1, 50), "geomean", (0.05, 0.1, 0.2, 2.0))
    assert [one.observed / one.over_geomean for one in values] == pytest.approx([dt * 2**8.5] * 3, rel=0.05)


def test_only_the_larger_horizontal_raises_a_prediction():
    factors = [Value("PSA", 0.3, component, 1).over_geomean for component in ("geomean", "h1", "larger")]
    assert factors == pytest.approx([1, 1, 1.14])


def test_bias_and_scatter_are_weighted():
    def row(km, residual, weight):
        return Residual("felt", "", None, km, "B", "intensity", None, None, 0, 0, residual, weight)

    groups = {one.group: one for one in summarise([row(5, 1, 0.5), row(10, 2, 0.5), row(15, 4, 1)])}
    assert (groups["all"].bias, groups["10-20 km"].bias, groups["0-10 km"].scatter) == (
        2.75,
        pytest.approx(10 / 3),
        None,
    )
    # The weighted squares sum to 3.375, over Σw - Σw² / Σw = 1.25.
    assert groups["all"].scatter == pytest.approx(2.7**0.5)


def test_the_size_of_a_greek_fault():
    assert fault_size(7) == pytest.approx((52.48, 15.85), rel=1e-3)


def test_the_source_lasts_one_over_its_corner():
    # Brune's corner at M 6, 100 bar and 3.5 km/s is 0.356 Hz, and the path adds 0.05 s a km.
    assert PointSource(6, 100, Crust(beta_km_s=3.5)).duration(20) == pytest.approx(2.8089 + 1, rel=1e-4)


def test_the_asymptotic_scaling_of_the_first_subfault():
    assert small_fault(scaling="asymptotic").scaling(SiteResponse())[0] == pytest.approx(8**0.5 / 4)


def test_fmax_is_a_filter_of_four_poles():
    assert SiteResponse(fmax_hz=10).decay(np.array([10.0, 20])) == pytest.approx([2**-0.5, 257**-0.5])


def test_the_rms_duration_of_boore_and_thompson(monkeypatch):
    # At a period of half the duration: (0.9 + 0.1 × 0.75 / 1.25) × (1 + 3.1831 × 0.5 / 1.25) = 2.18231.
    monkeypatch.setattr(rvt, "_coefficients", lambda *_: np.array([0.9, 0.1, 2, 1, 1, 2, 1, 1, 1])[:, None, None])
    hz = rvt.rvt_frequencies([2.0])
    plain, lengthened = (
        rvt.random_vibration_peaks(hz, np.ones((1, len(hz))), np.array([4.0]), [2.0], 0.05, (6, np.ones(1)), how).psa
        for how in ("none", "boore-thompson")
    )
    assert (plain / lengthened).item() ** 2 == pytest.approx(2.18231, rel=1e-5)


def test_a_noisy_data_set_weighs_less_in_the_misfit():
    sets = [DataMisfit(np.zeros(1), np.array([square]), variance, 0.1, 9) for square, variance in ((2, 4), (3, 0.5))]
    assert misfit(sets) == pytest.approx([6.5])
