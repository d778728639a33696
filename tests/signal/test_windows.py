"""Arrivals and windows, on records whose true ones are known."""

from dataclasses import replace

import numpy as np
import pytest
from made_up_records import earthquake, motion, names, processed, recording, without_clock
from obspy.taup import TauPyModel

from smdb.signal.arrivals import p_travel_s
from smdb.signal.product import Review


def seconds(one, time_s):
    return time_s - (one.components["h1"].start_s or 0)


def test_travel_times_are_near_those_of_iasp91():
    model = TauPyModel("iasp91")
    for km, depth in ((5, 10), (60, 5), (150, 15), (400, 10), (700, 20), (30, 90), (250, 150)):
        first = model.get_travel_times(depth, km / 111.19, ["p", "P"])[0].time
        assert p_travel_s(km, depth) == pytest.approx(first, abs=1)


@pytest.mark.parametrize("clock_error", [-10, -2, 0, 2, 10])
def test_the_p_wave_is_picked_although_the_clock_is_some_seconds_wrong(clock_error):
    one = recording(motion(), p_at=20 - clock_error)
    result = processed(one)
    assert (result.grade, result.flags) == ("good", ())
    assert seconds(one, result.windows.p_s) == pytest.approx(20, abs=0.7)


@pytest.mark.parametrize("clock_error", [-3600, -30, 18, 3600])
def test_shaking_far_from_its_prediction_is_held_back_unless_the_file_names_the_earthquake(clock_error):
    right = processed(recording(motion())).measures["PGA"]["h1"]
    for named, grade in ((False, "check"), (True, "good")):
        result = processed(recording(motion(), 20 - clock_error, earthquake(named=named)))
        assert (result.grade, names(result)) == (grade, {"timing"})
        assert result.measures["PGA"]["h1"] == pytest.approx(right, rel=0.01)


def test_a_weak_foreshock_is_not_the_p_wave():
    one = recording(motion(p_at=30) + motion(p_at=12, peak=0.5, seed=1), p_at=30)
    assert seconds(one, processed(one).windows.p_s) == pytest.approx(30, abs=0.7)


def test_a_long_record_gives_the_values_of_a_short_one():
    long = motion(900, p_at=300) + motion(900, p_at=600, peak=60, seed=1)
    one = recording(long, p_at=300)
    result, short = processed(one), processed(recording(long[:, 28_000:35_000]))
    assert result.flags == () and 200 < seconds(one, result.windows.start_s) < 280
    assert 330 < seconds(one, result.windows.end_s) < 400
    for name in ("PGA", "PGV", "D5_95", "ARIAS"):
        assert result.measures[name]["h1"] == pytest.approx(short.measures[name]["h1"], rel=0.02)
    trace = result.traces["h1"]
    assert trace.offset_s + 0.01 * np.argmax(np.abs(trace.samples)) == pytest.approx(0.01 * np.argmax(np.abs(long[0])))


def test_the_signal_ends_before_the_next_catalogued_earthquake():
    rows = motion() + motion(p_at=45, peak=70, seed=1)
    one = recording(rows, others=(earthquake(5.5, after_s=25, strength=0.7),))
    result, alone = processed(one), processed(recording(motion()))
    assert result.grade == "good" and 40 < seconds(one, result.windows.end_s) < 45
    assert result.measures["D5_95"]["h1"] == pytest.approx(alone.measures["D5_95"]["h1"], rel=0.1)
    weaker = processed(recording(motion() + motion(p_at=45, peak=25, seed=1)))
    assert weaker.flags == ()
    assert weaker.measures["D5_95"]["h1"] == pytest.approx(alone.measures["D5_95"]["h1"], rel=0.1)
    uncatalogued = processed(recording(rows))
    assert uncatalogued.grade == "check" and uncatalogued.is_spoilt("D5_95", vertical=False)


def test_an_earthquake_during_the_shaking_counts_only_if_it_is_about_as_strong():
    weak, strong = (recording(motion(), others=(earthquake(4, after_s=7, strength=s),)) for s in (0.02, 0.8))
    assert processed(weak).flags == () and seconds(weak, processed(weak).windows.end_s) > 50
    assert processed(strong).grade != "good" and "second_event" in names(processed(strong))


@pytest.mark.parametrize("has_earthquake", [True, False])
def test_noise_is_no_late_trigger(has_earthquake):
    one = recording(np.random.default_rng(0).normal(size=(3, 8000)) * [[0.01], [0.01], [0.05]])
    vertical = one.components["v"]
    one.components["v"] = replace(vertical, samples=vertical.samples[:5000], start_s=vertical.start_s + 15)
    result = processed(one if has_earthquake else replace(one, earthquake=None))
    assert (result.grade, names(result)) == ("bad", {"low_signal"})


def test_p_waves_on_film_are_not_taken_for_noise():
    rows = motion()[:, 2150:]
    for one in (without_clock(recording(rows, analogue=True)), recording(rows, p_at=10, analogue=True)):
        result, unfiltered = processed(one), processed(one, filter={"lowpass_hz": "none"})
        assert (result.grade, names(result), result.windows.p_s) == ("good", {"late_trigger"}, None)
        assert result.measures["PGA"]["h1"] == pytest.approx(unfiltered.measures["PGA"]["h1"], rel=0.02)


def test_a_record_that_starts_at_the_peak_is_held_back():
    result = processed(recording(motion()[:, 2700:], p_at=-7))
    assert result.grade == "check" and "late_trigger" in names(result)


@pytest.mark.parametrize("filled", [False, True])
@pytest.mark.parametrize(("ends_at", "grade"), [(23, "bad"), (27, "bad"), (60, "good")])
def test_a_record_that_stops_in_the_shaking(ends_at, grade, filled):
    rows = motion()[:, : 100 * ends_at]
    assert processed(recording(np.pad(rows, ((0, 0), (0, 4000 * filled))))).grade == grade


def test_a_great_earthquakes_bursts_are_one_event_and_a_lull_is_not_its_end():
    great, rows = earthquake(7.7), motion(140) + motion(140, p_at=50, seed=1)
    whole = processed(recording(rows, own=great))
    assert whole.grade == "good" and not whole.is_spoilt("D5_95", vertical=False)
    assert "early_end" in names(processed(recording(rows[:, :4400], own=great)))


def test_a_persons_times_outrank_the_automatic_ones():
    one = without_clock(recording(motion() + motion(p_at=55, peak=300, seed=1)))
    result = processed(replace(one, review=Review(p_s=19.5, window_start_s=5, window_end_s=52)))
    assert (result.windows.start_s, result.windows.p_s, result.windows.end_s, result.grade) == (5, 19.5, 52, "good")
    assert result.measures["PGA"]["h1"] == pytest.approx(np.abs(motion()[0]).max(), rel=0.01)
    assert "outside the record" in processed(replace(one, review=Review(p_s=500))).reason
