"""Predictions that were worked out by hand from the published equations and coefficients."""

import pytest

import smdb


def predicted(model, measure="PGA", **case):
    return smdb.Database().predict(model, measure, **case).iloc[0]


def test_boore_2021_on_soft_soil_near_a_large_earthquake(cli):
    # Rock: 7.13618 - 0.1662 × 0.8 - 0.65475 ln 6.7268 - 0.0115138 × 5.7268 = 5.68927, or 295.7 cm/s².
    # Site: -0.6 ln(300 / 760) = 0.55772, and the nonlinear -0.21935 ln(1 + 295.7 / 981) = -0.05779.
    rock, soil = (predicted("boore_2021_greece", magnitude=7, distance_km=5, vs30=vs30) for vs30 in (760, 300))
    assert (rock["median"], soil["median"]) == pytest.approx((295.68, 487.46), rel=1e-4)
    assert (soil["tau_ln"], soil["sigma_ln"]) == pytest.approx((0.35, 0.69241), rel=1e-4)
