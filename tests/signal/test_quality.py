"""Each injected fault raises its flag, and clean records raise none."""

import numpy as np
import pytest
from samples import quake

from smdb.core.record import Band, Component
from smdb.signal.onset import first_arrival
from smdb.signal.pipeline import process_recording
from smdb.signal.product import Recording
from smdb.signal.recipe import Recipe

RECIPE = Recipe.model_validate({"spectra": {"periods": [1.0]}})


def flags_of(series, band=None):
    components = {
        axis: Component(letter, one, 0.01, band=band)
        for axis, letter, one in zip(("h1", "h2", "v"), "NEZ", series, strict=True)
    }
    return {(flag.flag, flag.axis) for flag in process_recording(Recording(components), RECIPE).flags}


@pytest.fixture(params=["made up", "0905", "3513", "3536", "4501"])
def record(request):
    if request.param == "made up":
        return np.array([quake(seed) for seed in range(3)])
    folder = request.getfixturevalue("real_records") / "afad_dyna/samos_2020"
    return np.array(
        [np.loadtxt(folder / f"20201030115124_{request.param}_mp_RawAcc_{c}.asc", skiprows=64) for c in "NEU"]
    )


def strongest(record):
    return int(np.argmax(np.abs(record[0])))


def test_a_clean_record_has_no_flag(record):
    assert flags_of(record) == set()


def test_clipping(record):
    limit = 0.6 * np.abs(record[1]).max()
    record[1] = np.clip(record[1], -limit, limit)
    assert flags_of(record) == {("clipping", "h2")}


@pytest.mark.parametrize("after_peak", [-2000, 2500])
def test_a_spike_in_the_noise_or_the_coda(record, after_peak):
    record[2, max(strongest(record) + after_peak, 500)] += 3 * np.abs(record[2]).max()
    assert ("spikes", "v") in flags_of(record)


@pytest.mark.parametrize("filled", ["zeros", "line"])
def test_a_filled_gap(record, filled):
    gap = slice(strongest(record) + 100, strongest(record) + 200)
    record[0, gap] = 0 if filled == "zeros" else np.linspace(record[0, gap.start], record[0, gap.stop], 100)
    assert flags_of(record) == {("gaps", "h1")}


@pytest.mark.parametrize("left", [0, 1e-4])
def test_a_dead_channel(record, left):
    record[1] = 0.3 + left * np.random.default_rng(0).normal(size=record.shape[1])
    assert flags_of(record) == {("dead_channel", "h2")}


def test_a_late_trigger(record):
    assert ("late_trigger", None) in flags_of(record[:, strongest(record) - 100 :])


def test_an_early_end(record):
    assert ("early_end", None) in flags_of(record[:, : strongest(record) + 300])


def test_a_signal_lost_in_noise(record):
    noise = np.abs(record).max() * np.random.default_rng(0).normal(size=record.shape)
    assert "low_signal" in {flag for flag, _ in flags_of(record + noise)}


def test_a_second_earthquake(record):
    assert ("second_event", None) in flags_of(np.hstack([record, 0.6 * record]))


def test_drift_in_a_providers_record(record):
    record -= record[:, :500].mean(axis=1, keepdims=True)
    record[0] += 0.2
    assert ("drift", "h1") in flags_of(record, Band(0.1))


def test_no_samos_or_kos_record_fails_and_only_the_broken_one_is_flagged(archive, real_records):
    archive.ok("ingest", real_records / "afad_nsmn")
    archive.ok("process")
    records = "FROM v_record WHERE network = 'TK' AND origin_time < '2021'"
    assert archive.sql(f"SELECT status {records}") == [{"status": "processed"}] * 32
    # The vertical of station 3518 is a straight line for 37 of its 105 s, and its horizontals before the first wave.
    flags = archive.sql(f"SELECT station, axis, flag FROM v_flag WHERE record_id IN (SELECT record_id {records})")
    expected = [("3518", "h1", "gaps_in_noise"), ("3518", "h2", "gaps_in_noise"), ("3518", "v", "gaps")]
    assert sorted(tuple(row.values()) for row in flags) == expected
    # Three Kos records begin with 2 s of ringing pad, and no first wave comes before 6 s.
    onsets = f"SELECT MIN(onset_s) FROM product_component WHERE product_id IN (SELECT product_id {records})"
    assert archive.value(onsets) > 4


def test_a_gap_is_found_after_the_provider_has_detrended_and_rounded_it(record):
    record[0, strongest(record) + 100 : strongest(record) + 300] = 0
    record[0] = (record[0] + np.linspace(0, 1.2345678, record.shape[1])).round(6)
    assert ("gaps", "h1") in flags_of(record)


@pytest.mark.parametrize("pad", [np.zeros(300), 1e-5 * np.geomspace(1, 9, 300) * (-1) ** np.arange(300)])
def test_a_providers_pad_is_not_taken_for_the_noise(record, pad):
    acc = record[0] - record[0, :200].mean()
    assert first_arrival(np.r_[pad, acc], 0.01) == pytest.approx(first_arrival(acc, 0.01) + 3, abs=0.3)
