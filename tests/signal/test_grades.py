"""Faults are withheld or masked, sound records are published, and corners do no harm."""

from dataclasses import replace

import numpy as np
import pytest
from made_up_records import DT, PERIODS, earthquake, motion, names, processed, recording

from smdb.signal.quality import clipping

TIME = np.arange(8000) * DT


@pytest.fixture(scope="module")
def clean():
    return processed(recording(motion()))


@pytest.mark.parametrize("gain", [10, 0.1])
def test_a_wrong_gain_on_one_horizontal_is_to_be_checked(gain):
    result = processed(recording(motion() * [[1], [gain], [1]]))
    assert (result.grade, names(result)) == ("check", {"gain"})


@pytest.mark.parametrize("size", [0.5, 2, -6])
def test_what_stays_usable_after_a_step_is_right(clean, size):
    result = processed(recording(motion() + np.outer([size, 0, 0], TIME > 27)))
    usable = PERIODS * result.traces["h1"].usable_low_hz <= 1
    assert result.grade == "good" and usable.any() and ("step" in names(result) or abs(size) < 1)
    np.testing.assert_allclose(*(one.spectra["psa", 0.05]["h1"][usable] for one in (result, clean)), rtol=0.1)
    for name in (name for name in ("PGA", "PGV", "PGD") if not result.is_spoilt(name, vertical=False)):
        assert result.measures[name]["h1"] == pytest.approx(clean.measures[name]["h1"], rel=0.1)


def test_a_creeping_zero_level_is_no_step_and_a_huge_step_is_to_be_checked():
    assert "step" not in names(processed(recording(motion() + 0.05 * TIME)))
    assert processed(recording(motion() + np.outer([25, 0, 0], TIME > 27))).grade == "check"


@pytest.mark.parametrize("edge", [1, 25])
def test_a_box_in_the_coda_is_found_with_sharp_or_soft_edges(edge):
    box = np.convolve(20.0 * (np.abs(TIME - 42) < 0.5), np.ones(edge) / edge, "same")
    horizontal, vertical = (processed(recording(motion() + np.outer(row, box))) for row in np.eye(3)[[0, 2]])
    assert horizontal.grade == "check" and "glitch" in names(horizontal)
    assert (vertical.grade, vertical.is_spoilt("PGA", True), vertical.is_spoilt("PGA", False)) == ("good", True, False)


def test_a_peak_that_comes_long_after_the_earthquakes_waves_is_not_published():
    rows = motion(peak=2)
    rows[0] += 4 * np.sin(2 * np.pi * 30 * TIME) * np.exp(-(((TIME - 54) / 0.2) ** 2))
    assert processed(recording(rows)).grade == "check"


def long_waves(seed):
    hz, noise = np.fft.rfftfreq(6000, DT), np.random.default_rng(seed).normal(size=6000)
    waves = np.fft.irfft(np.fft.rfft(noise * np.hanning(6000) ** 4) * hz / (1 + (hz / 0.2) ** 4))
    return waves / np.abs(waves).max()


@pytest.mark.parametrize("roughness", [0, 2e-4, 1e-3])
def test_long_noisy_plateaus_are_clipping(roughness):
    hiss = roughness * np.random.default_rng(9).normal(size=6000)
    assert all(clipping(np.rint(5e6 * (np.clip(long_waves(seed), -0.5, 0.5) + hiss))) for seed in range(10))


@pytest.mark.parametrize("counts", [300, 5e6])
def test_round_tops_are_not(counts):
    assert not any(clipping(np.rint(counts * long_waves(seed))) for seed in range(100))


def test_the_providers_flags():
    one = recording(motion())
    for flag, grade in (("provider", "check"), ("conflict", "check"), ("late_trigger", "good")):
        stated = one.components | {"h1": replace(one.components["h1"], defects={flag: "so it says"})}
        result = processed(replace(one, components=stated))
        assert (result.grade, names(result)) == (grade, {flag})


def test_a_great_earthquake_keeps_the_long_periods_of_its_pgv():
    time = np.arange(16_000) * DT
    pulse = np.gradient(40 * np.sin(2 * np.pi * (time - 45) / 18) * np.exp(-(((time - 45) / 9) ** 2)), DT)
    rows = motion(160) + pulse
    true = np.abs(np.cumsum(rows[0]) * DT).max()
    result, fixed = (processed(recording(rows, own=earthquake(7.7, 90)), corners=c) for c in ({}, {"lowest_hz": 0.05}))
    assert result.measures["PGV"]["h1"] == pytest.approx(true, rel=0.03)
    assert fixed.traces["h1"].band.highpass_hz >= 0.05 and fixed.measures["PGV"]["h1"] < 0.9 * true
    assert processed(recording(motion(), own=earthquake(4.5))).traces["h1"].band.highpass_hz >= 0.12


def test_an_automatic_lowpass_leaves_pga_as_it_is_and_a_stated_limit_holds():
    rows = motion() + 60 * np.sin(2 * np.pi * 41 * TIME) * np.exp(-(((TIME - 27) / 2) ** 2))
    assert processed(recording(rows)).measures["PGA"]["h1"] == pytest.approx(np.abs(rows[0]).max(), rel=0.03)
    assert processed(recording(rows), corners={"highest_hz": 20}).traces["h1"].band.lowpass_hz == 20


def flung(seconds, wander=0.0):
    """The ground moves 40 cm in 4 s, and the sensor tilts."""
    time = np.arange(12_000) * DT
    fling = 2 * np.pi * 40 / 16 * np.sin(2 * np.pi * (time - 25) / 4) * (np.abs(time - 27) < 2)
    rows = motion(120) + fling + 0.1 * (time > 27) + wander * (time > 55)
    return recording(rows[:, : 100 * seconds], own=earthquake(7, 15))


def test_fling_is_noticed_and_its_offset_is_given_only_where_the_files_end_does_not_matter():
    filtered = processed(flung(120))
    assert "fling" in names(filtered) and filtered.is_spoilt("PGD", vertical=False)
    keep = {"baseline": {"method": "piecewise"}, "filter": {"type": "none"}}
    for seconds in (70, 90, 120):
        assert processed(flung(seconds), **keep).traces["h1"].permanent_cm == pytest.approx(40, rel=0.05)
    unsure = processed(flung(120, wander=0.1), **keep)
    assert unsure.traces["h1"].permanent_cm is None and unsure.is_spoilt("PGD", vertical=False)
