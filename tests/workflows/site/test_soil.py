"""Code spectra and nonlinear site factors."""

import math
import sys

import numpy as np
import pandas as pd
import pytest

from smdb.core.errors import SmdbError, UsageError
from smdb.core.units import G_CM_S2 as G
from smdb.site.codes import code_spectrum
from smdb.site.nonlinear import fit_factors, published_factors
from smdb.site.soil_column import Profile, require_pystrata, surface_motion


@pytest.mark.parametrize(
    ("code", "damping", "periods", "in_g"),
    [
        ("eak2000:II:B", 0.05, [0, 0.075, 0.15, 0.6, 2.4], [0.24, 0.42, 0.6, 0.6, 0.15]),
        ("EAK2000:iii:γ:importance=1.3", 0.05, [0.8, 1.6], [1.17, 0.585]),
        ("eak2000-old:I:D", 0.02, [1.2, 6], [0.3 * math.sqrt(7 / 4), 0.06 * math.sqrt(7 / 4)]),
        ("eak2000:0.2g:A", 0.3, [0.3], [0.35]),
        ("ec8:0.2g:C", 0.05, [0, 0.1, 0.6, 2, 4, 4.1], [0.23, 0.4025, 0.575, 0.1725, 0.043125, np.nan]),
        ("ec8:I:D:type=2", 0.15, [0.3, 2.4], [0.72 * math.sqrt(0.5), 0.045 * math.sqrt(0.5)]),
        ("ec8:II:A:td=2.5", 0.5, [2.5], [0.6 * 0.55 * 0.16]),
    ],
)
def test_code_spectra_by_hand(code, damping, periods, in_g):
    np.testing.assert_allclose(code_spectrum(code).acceleration(periods, damping) / G, in_g)


@pytest.mark.parametrize(
    "code",
    [
        "eak2000",
        "ubc:II:B",
        "eak2000:IV:B",
        "eak2000:0.24:B",
        "eak2000:II:E",
        "eak2000:II:B:type=2",
        "ec8:II:Γ",
        "ec8:II:B:type=3",
    ],
)
def test_a_code_that_cannot_be_meant_is_refused(code):
    with pytest.raises(UsageError, match=f"code spectrum '{code}'"):
        code_spectrum(code)


def test_prints_code_spectra(cli):
    (row,) = cli.rows("code-spectrum", "eak2000:I:A", "ec8:I:B", "--period", 0.3)
    assert row == pytest.approx({"period_s": 0.3, "eak2000:I:A": 0.4 * G, "ec8:I:B": 0.48 * G})


def test_amplifies_a_rock_spectrum(cli, tmp_path):
    (tmp_path / "rock.csv").write_text("period_s,psa,unit\n0,0.2,g\n0.5,0.4,g\n0.55,0.3,g\n0.8,0.2,g\n4,0.01,g\n")
    result = cli("soil", "amplify", "rock.csv", "--site-class", "D", "--format", "json")
    pga, half, between, _, beyond = result.rows
    at_half, at_six_tenths = -2.003 * 0.2 + 0.883, -1.364 * 0.2 + 0.851
    assert pga["psa"] == pytest.approx(0.2 * G * math.exp(-2.188 * 0.2 + 0.543))
    assert (half["factor"], half["factor_sigma_ln"]) == pytest.approx((math.exp(at_half), 0.347))
    assert math.log(between["factor"]) == pytest.approx(at_half + (at_six_tenths - at_half) * math.log(1.1, 1.2))
    assert beyond["psa"] is None and "uncertain at 0.8 s" in result.err and "outside" not in result.err
    assert "needed once" in cli("soil", "amplify", "rock.csv", "--site-class", "D", "--pga", 100).err


def test_amplifies_what_a_model_predicts(cli, tmp_path):
    ask = ("gmpe", "predict", "danciu_tselentis_2007", "--measure", "all", "--magnitude", 5, "--distance", 50)
    (tmp_path / "rock.csv").write_text(cli.ok(*ask, "--format", "csv").out)
    result = cli("soil", "amplify", "rock.csv", "--site-class", "c", "--format", "json")
    assert [row["period_s"] for row in result.rows] == [0, 0.2] and "outside the factors' range" in result.err
    (tmp_path / "two.csv").write_text(cli.ok(*ask, "--distance", 60, "--format", "csv").out)
    assert (
        "two.csv:3: column 'period_s': 0 s is there twice" in cli("soil", "amplify", "two.csv", "--site-class", "C").err
    )


@pytest.mark.parametrize("letter", "cd")
def test_ships_the_published_factors(shared, letter):
    printed, table = pd.read_csv(shared / "published" / "nonlinear_site_factors.csv"), published_factors(letter)
    np.testing.assert_array_equal(np.c_[table.a, table.b, table.sigma_ln], printed.filter(regex=f"^{letter}_"))


def test_the_regression_recovers_its_line():
    pga_g, periods = np.array([0.1, 0.1, 0.4, 0.4]), np.array([0, 1.0])
    ln_ratios = np.outer(pga_g, [-2, 0.5]) + np.array([0.6, 0.2]) + np.array([[0.1], [-0.1], [0.1], [-0.1]])
    fit = fit_factors("C", periods, pga_g * G, np.exp(ln_ratios))
    np.testing.assert_allclose([fit.a, fit.b, fit.sigma_ln], [[-2, 0.5], [0.6, 0.2], [0.1 * math.sqrt(2)] * 2])
    with pytest.raises(SmdbError, match="PGAs that differ"):
        fit_factors("C", periods, np.full(4, 100.0), np.exp(ln_ratios))


def test_a_linear_layer_has_the_textbook_transfer_function():
    pytest.importorskip("pystrata")
    profile = Profile(
        name="one", layers=[{"thickness_m": 25, "vs": 200, "damping": 0.03}], rock={"vs": 1000, "damping": 1e-6}
    )
    assert profile.vs30 == pytest.approx(30 / (25 / 200 + 5 / 1000)) and profile.site_class == "D"
    pulse = np.exp(-(((np.arange(1000) - 200) / 2) ** 2))
    surface = surface_motion(profile, pulse, 0.01).surface
    hz = np.fft.rfftfreq(len(surface), 0.01)
    velocity = 200 * (1 + 0.03j)  # Kramer (1996), section 7.2.1
    phase = 2 * np.pi * hz * 25 / velocity
    expected = 1 / np.abs(np.cos(phase) + 1j * 19 * velocity / (22 * 1000) * np.sin(phase))
    got = np.abs(np.fft.rfft(surface) / np.fft.rfft(pulse, len(surface)))
    np.testing.assert_allclose(got[hz < 8], expected[hz < 8], rtol=0.02)


def test_derives_factors_from_synthetic_motions_and_applies_them(cli, tmp_path):
    pytest.importorskip("pystrata")
    (tmp_path / "soil.toml").write_text('[[profiles]]\nname = "sand"\nlayers = [{ thickness_m = 24, vs = 260 }]\n')
    (tmp_path / "rock.toml").write_text(
        'engine = "point"\nmagnitude = 5.5\nlatitude = 38\nlongitude = 22\ndepth_km = 8\ntrials = 2\n'
        "sites = [{ latitude = 38.1, longitude = 22 }]\ntime_series = { dt = 0.01 }\noutput = { periods = [1] }\n"
    )
    rows = cli.rows(
        "soil", "derive", "soil.toml", "--scenario", "rock.toml", "--pga-g", 0.02, "--pga-g", 0.3, "--out", "own"
    )
    table = pd.DataFrame(rows).set_index("period_s")
    # The layer resonates at 4 H / Vs = 0.37 s. Strong shaking softens and damps it.
    assert table.b.idxmax() in (0.3, 0.4) and table.a[0.1] < 0 < table.a[0.7]
    assert set(table.site_class) == {"D"} and pd.read_csv("own/analyses.csv").converged.all()
    (tmp_path / "rock.csv").write_text("period_s,psa\n0.4,300\n")
    (row,) = cli.rows(
        "soil", "amplify", "rock.csv", "--site-class", "D", "--pga", 0.1 * G, "--factors", "own/factors.csv"
    )
    assert row["factor"] == pytest.approx(math.exp(0.1 * table.a[0.4] + table.b[0.4]))


def test_without_the_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pystrata", None)
    with pytest.raises(SmdbError, match=r"pip install '\.\[soil\]'"):
        require_pystrata()
