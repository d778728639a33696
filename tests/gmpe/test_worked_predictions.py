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


def test_boore_atkinson_2008_on_the_straight_part_of_its_nonlinear_term(cli):
    # Rock: -0.75472 - 0.36125 ln 5.179 - 0.01151 × 4.179 = -1.39694, or 0.24735 g.
    # Site: -0.36 ln(180 / 760) = 0.51853, and -0.64 ln 2.4735 = -0.57961.
    assert predicted("boore_atkinson_2008", magnitude=7, distance_km=5, vs30=180)["median"] == pytest.approx(
        228.20, rel=1e-4
    )


def test_sadigh_1997_above_magnitude_six_and_a_half(cli):
    # -1.274 + 1.1 × 7 - 2.1 ln(10 + exp(3.18349)) = -0.98742
    assert predicted("sadigh_1997", magnitude=7, distance_km=10)["median"] == pytest.approx(365.33, rel=1e-4)
