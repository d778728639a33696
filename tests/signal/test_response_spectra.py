import gzip
import json

import numpy as np
import pytest
import reference
from samples import quake
from scipy import signal

import smdb
from smdb.adapters import registry
from smdb.adapters.source import Source
from smdb.core.periods import ESM_PERIODS
from smdb.signal.response import gmrotd50, rotated_spectra

PERIODS = np.array(ESM_PERIODS)
SOME = np.array([0.01, 0.02, 0.025, 0.035, 0.05, 0.1, 0.3, 1, 3, 10])


def component(path):
    source = Source(path.name, path.read_bytes())
    return registry.read(source, registry.detect(source)).records[0].components[0]


def rich_noise(seed=1, samples=1500):
    """Flat up to nine tenths of the Nyquist frequency: harder than any earthquake."""
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=samples))
    return np.fft.irfft(spectrum * (np.fft.rfftfreq(samples) < 0.45)) * signal.windows.tukey(samples, 0.1)


@pytest.mark.parametrize("dt", [0.02, 0.01, 0.005])
def test_every_default_period_is_within_half_a_percent_of_the_frequency_domain(dt):
    acc = rich_noise()
    np.testing.assert_allclose(
        smdb.response_spectrum(acc, dt, PERIODS), reference.spectrum(acc, dt, PERIODS), rtol=0.005
    )


def test_a_real_100_hz_record_is_within_half_a_percent(real_records):
    acc = component(real_records / "afad_dyna/samos_2020/20201030115124_0905_mp_RawAcc_N.asc").samples
    np.testing.assert_allclose(
        smdb.response_spectrum(acc, 0.01, PERIODS), reference.spectrum(acc, 0.01, PERIODS), rtol=0.005
    )


@pytest.mark.parametrize(("kind", "damping"), [("psa", 0.01), ("psa", 0.3), ("sa", 0.05), ("sa", 0.2), ("sv", 0.05)])
def test_other_kinds_and_dampings(kind, damping):
    acc = quake(seconds=30, onset=2)
    ours = smdb.response_spectrum(acc, 0.01, SOME, damping, kind=kind)
    np.testing.assert_allclose(ours, reference.spectrum(acc, 0.01, SOME, damping, kind), rtol=0.005)


def test_the_peak_may_come_after_the_record_ends():
    pulse = np.hanning(21)
    omega, impulse = 2 * np.pi / 10, pulse.sum() * 0.01
    expected = impulse * omega * np.exp(-0.05 * np.arccos(0.05) / np.sqrt(1 - 0.05**2))
    assert smdb.response_spectrum(pulse, 0.01, 10.0) == pytest.approx(expected, rel=1e-3)


def test_pseudo_values_follow_from_psa_and_period_zero_is_the_peak():
    acc = quake()
    psa, omega = smdb.response_spectrum(acc, 0.01, SOME), 2 * np.pi / SOME
    np.testing.assert_allclose(smdb.response_spectrum(acc, 0.01, SOME, kind="psv") * omega, psa)
    np.testing.assert_allclose(smdb.response_spectrum(acc, 0.01, SOME, kind="sd") * omega**2, psa)
    assert smdb.response_spectrum(acc, 0.01, [0, 1])[0] == np.abs(acc).max()


@pytest.mark.parametrize("damping", [0.0, 0.05])
def test_the_compatible_mode_is_the_piecewise_linear_solution(damping):
    acc = np.r_[0, quake(seconds=20, onset=1)]
    for period in (0.03, 0.5, 5):
        omega = 2 * np.pi / period
        exact = signal.lsim(([omega**2], [1, 2 * damping * omega, omega**2]), acc, np.arange(len(acc)) * 0.01)[1]
        ours = smdb.response_spectrum(acc, 0.01, period, damping, method="piecewise-linear")
        assert ours == pytest.approx(np.abs(exact).max(), rel=1e-6)


@pytest.mark.parametrize("period", [0.02, 0.1, 1, 8])
def test_every_azimuth_equals_brute_force(period):
    h1 = rich_noise(1, 600)
    h2 = 0.7 * h1 + 0.3 * rich_noise(2, 600)
    np.testing.assert_allclose(
        rotated_spectra(h1, h2, 0.01, [period])[0], reference.rotated(h1, h2, 0.01, period), rtol=0.005
    )


@pytest.mark.parametrize("samples", [3, 63, 64, 65, 400])
@pytest.mark.parametrize("path", ["round", "thin", "straight", "rough"])
def test_no_sample_of_any_path_is_missed_at_any_azimuth(path, samples):
    time, (one, other) = np.arange(samples) * 0.01, np.random.default_rng(samples).normal(size=(2, samples))
    pair = {
        "round": [np.sin(20 * time), np.cos(20 * time)],
        "thin": [one, one + 1e-3 * other],
        "straight": [one, -2 * one],
        "rough": [one, other],
    }[path] * np.minimum(np.arange(samples), 1)
    periods, angles = np.geomspace(0.005, 10, 301), np.radians(np.arange(180))
    ours = rotated_spectra(*pair, 0.01, periods, method="piecewise-linear")
    for period, found in zip(periods[::20], ours[::20], strict=True):
        omega = 2 * np.pi / period
        x, y = (signal.lsim(([omega**2], [1, 0.1 * omega, omega**2]), acc, time)[1] for acc in pair)
        exact = np.abs(np.outer(np.cos(angles), x) + np.outer(np.sin(angles), y)).max(axis=1)
        np.testing.assert_allclose(found, exact, rtol=1e-6, atol=1e-9 * exact.max())


@pytest.mark.parametrize(("shared", "own"), [(0.8, 1e-2), (-3, 1e-6), (0, 1e-3), (0, 1e3)])
def test_a_thin_path_is_right_also_across_it(shared, own):
    h1, other = rich_noise(1, 600), rich_noise(2, 600)
    h2 = shared * h1 + own * other
    for period in (0.02, 0.1, 1):
        found = rotated_spectra(h1, h2, 0.01, [period])[0]
        np.testing.assert_allclose(found, reference.rotated(h1, h2, 0.01, period), rtol=0.005)


def test_linearly_polarised_motion_has_closed_forms():
    acc = quake()
    psa = smdb.response_spectrum(acc, 0.01, SOME)
    least, median, most = smdb.rotd(acc, 0 * acc, 0.01, SOME, percentiles=(0, 50, 100))
    np.testing.assert_allclose([median, most], [psa / np.sqrt(2), psa], rtol=1e-3)
    assert not least.any()
    np.testing.assert_allclose(gmrotd50(rotated_spectra(acc, 0 * acc, 0.01, SOME)), psa * 2**-0.75, rtol=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_spectra_scale_with_amplitude_and_rotd_ignores_the_sensors_orientation(seed):
    random, h1, h2 = np.random.default_rng(seed), quake(seed), quake(seed + 9)
    scale, angle = 10 ** random.uniform(-6, 3), np.radians(random.integers(360))
    turned = h1 * np.cos(angle) + h2 * np.sin(angle), h2 * np.cos(angle) - h1 * np.sin(angle)
    np.testing.assert_allclose(
        smdb.response_spectrum(h1 * scale, 0.01, SOME), scale * smdb.response_spectrum(h1, 0.01, SOME)
    )
    np.testing.assert_allclose(smdb.rotd(*turned, 0.01, SOME), smdb.rotd(h1, h2, 0.01, SOME), rtol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, np.nan], 0.01, [1]), "NaN"),
        (([], 0.01, [1]), "non-empty"),
        (([1, 2], 0, [1]), "dt is 0"),
        (([1, 2], 0.01, [-1]), "not negative"),
        (([1, 2], 0.01, [1], 5), "fraction of critical"),
        ((np.ma.masked_equal([1, 2], 2), 0.01, [1]), "masked"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        smdb.response_spectrum(*arguments)


def test_compatible_rotd50_matches_peer(real_records):
    folder = real_records / "peer/chino_hills_2008"
    published = next(
        one
        for one in json.loads(gzip.decompress((folder / "peer_nga_west2.json.gz").read_bytes()))
        if one["rsn"] == 8883
    )
    h1, h2 = (component(folder / name).samples / 980.665 for name in published["fnames"])
    periods = np.array(published["period"])
    checked = [one for one in published["spectra"] if "rotd50" in one]
    assert checked
    for spectrum in checked:
        ours = smdb.rotd(h1, h2, 0.005, periods, 50, spectrum["damping"], method="piecewise-linear")
        np.testing.assert_allclose(ours[periods >= 0.1], np.array(spectrum["rotd50"])[periods >= 0.1], rtol=0.005)


@pytest.mark.parametrize("channel", ["HNE", "HNN", "HNZ"])
def test_compatible_sa_matches_esm(real_records, channel):
    stem = real_records / f"esm_dyna/turkey_2023-02-06/TK.4409..{channel}.D.20230206.102449.C"
    periods, published = np.loadtxt(f"{stem}.SA.ASC", skiprows=64).T
    np.testing.assert_allclose(periods, PERIODS)
    ours = smdb.response_spectrum(
        np.loadtxt(f"{stem}.ACC.ASC", skiprows=64), 0.005, periods, kind="sa", method="piecewise-linear"
    )
    np.testing.assert_allclose(ours[periods >= 0.1], published[periods >= 0.1], rtol=0.01)


def test_compatible_spectra_match_iceland_at_all_dampings(real_records):
    folder = real_records / "esd/iceland_2000-06-17"
    acc = component(folder / "004676xa.cor").samples / 100
    blocks = (folder / "004676xa.spc").read_text(encoding="latin-1").replace("STOP", "").split("->")[1:]
    assert len(blocks) == 5
    for block in blocks:
        title, _, body = block.partition("\n")
        table = np.array(body.split(), float).reshape(-1, 5)
        table, damping = table[table[:, 0] >= 0.1], float(title.split()[-2].rstrip("%")) / 100
        for kind, column in (("sa", 1), ("sv", 2), ("sd", 3)):
            ours = smdb.response_spectrum(acc, 0.005, table[:, 0], damping, kind=kind, method="piecewise-linear")
            np.testing.assert_allclose(ours, table[:, column], rtol=0.01)
