"""What must hold for any record and any table. The examples are the same on every run."""

import csv
import io

import numpy as np
import obspy
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from samples import quake

import smdb
from smdb.adapters import registry
from smdb.adapters.source import Options, Source
from smdb.core.errors import InputError
from smdb.core.record import Component
from smdb.signal.measuring import CleanedComponents
from smdb.signal.recipe import Recipe
from smdb.store.blobs import pack_samples, unpack_samples

PERIODS = [0.05, 0.3, 2.0]
seeds = st.integers(0, 10_000)


def quick(examples):
    checks = [HealthCheck.function_scoped_fixture, HealthCheck.too_slow]
    return settings(max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=checks)


def short(seed, peak=100, dt=0.01):
    return quake(seed, seconds=12, dt=dt, onset=1, peak=peak)


def measures(h1, h2, azimuth=0.0):
    traces = {"h1": Component("1", h1, 0.01, azimuth=azimuth), "h2": Component("2", h2, 0.01, azimuth=azimuth + 90)}
    return CleanedComponents(traces).measure(Recipe(spectra={"periods": PERIODS}))[0]


@quick(40)
@given(st.lists(st.floats(-1e4, 1e4, allow_subnormal=False, width=32), min_size=1, max_size=300))
def test_stored_samples_come_back(values):
    np.testing.assert_array_equal(unpack_samples(pack_samples(np.array(values))), values)


@quick(5)
@given(
    seed=seeds,
    peak=st.floats(0.01, 2000),
    rate=st.sampled_from([50, 100, 200, 250]),
    start_ms=st.integers(10**11, 17 * 10**11),
)
@pytest.mark.parametrize("format_name", ["mseed", "sac", "dyna"])
def test_an_exported_record_reads_back(tmp_path_factory, format_name, seed, peak, rate, start_ms):
    folder, start = tmp_path_factory.mktemp("back"), obspy.UTCDateTime(start_ms / 1000)
    header = {"network": "HL", "station": "ABC", "sampling_rate": rate, "starttime": start, "units": "cm/s2"}
    header["coordinates"] = {"latitude": 38, "longitude": 22}
    written = [
        obspy.Trace(short(seed + n, peak, 1 / rate), header | {"channel": f"HN{c}"}) for n, c in enumerate("NEZ")
    ]
    with smdb.open(folder / "a.sqlite", create=True) as db:
        assert db.ingest(obspy.Stream(written)).ok
        db.export(format_name, folder / "out", raw=True)
    for before, after in zip(written, smdb.read(folder / "out"), strict=True):
        assert after.id == before.id and abs(after.stats.starttime - start) < 1e-3
        assert after.stats.delta == pytest.approx(1 / rate)
        np.testing.assert_allclose(after.data, before.data, atol=1e-5 * peak + 1e-6)


@quick(15)
@given(seeds, st.floats(1e-3, 20), st.sampled_from([1, -1]))
def test_measures_scale_with_the_record(seed, factor, sign):
    h1, h2 = short(seed), short(seed + 1)
    plain, scaled = measures(h1, h2), measures(sign * factor * h1, sign * factor * h2)
    for name, power in {"PGA": 1, "PGV": 1, "PGD": 1, "CAV": 1, "HOUSNER": 1, "ARIAS": 2, "D5_95": 0}.items():
        assert scaled[name] == pytest.approx({part: v * factor**power for part, v in plain[name].items()}, rel=1e-4)


@quick(4)
@given(seeds, st.floats(0.2, 5))
def test_cleaning_commutes_with_scaling(seed, factor):
    def cleaned(scale):
        trace = obspy.Trace(quake(seed, 40) * scale, {"station": "A", "channel": "HNN", "delta": 0.01})
        return smdb.clean(trace, {"filter": {"highpass_hz": 0.2, "lowpass_hz": 30}}, units="cm/s2")[0].data

    np.testing.assert_allclose(cleaned(factor), factor * cleaned(1), atol=1e-4)


@quick(15)
@given(seeds, st.integers(1, 359))
def test_rotd_and_energy_do_not_depend_on_how_the_sensor_stood(seed, degrees):
    h1, h2, cos, sin = short(seed), short(seed + 1, 60), np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turned = h1 * cos + h2 * sin, h2 * cos - h1 * sin
    np.testing.assert_allclose(smdb.rotd(*turned, 0.01, PERIODS), smdb.rotd(h1, h2, 0.01, PERIODS), rtol=1e-3)
    before, after = measures(h1, h2), measures(*turned, degrees)
    assert after["PGV"]["rotd50"] == pytest.approx(before["PGV"]["rotd50"])
    assert after["ARIAS"]["h1"] + after["ARIAS"]["h2"] == pytest.approx(before["ARIAS"]["h1"] + before["ARIAS"]["h2"])
    assert before["PGA"]["rotd100"] * (1 + 1e-9) >= after["PGA"]["larger"]


def read_table(content, **options):
    source = Source("table.csv", content, Options(**options))
    return registry.read(source, registry.detect(source))


words = st.text("abcdXYZαβγΩ", min_size=3, max_size=6)
names = st.tuples(words, st.sampled_from([" ", ", ", "; ", ' "', "-"]), words).map("".join)
stations = st.lists(st.tuples(names, st.integers(-89_999, 89_999), st.integers(1, 179_999)), min_size=1, max_size=5)


@quick(60)
@given(
    rows=stations,
    order=st.permutations(range(4)),
    dialect=st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    ending=st.sampled_from(["\n", "\r\n"]),
)
def test_a_table_reads_the_same_in_any_dialect(rows, order, dialect, encoding, ending):
    expected = [(f"S{n}", name, lat / 1000, lon / 1000) for n, (name, lat, lon) in enumerate(rows)]
    cells = [
        (code, name, *(f"{value:.4f}".replace(".", dialect[1]) for value in place)) for code, name, *place in expected
    ]
    text = io.StringIO()
    lines = ([row[n] for n in order] for row in [("code", "name", "latitude", "longitude"), *cells])
    csv.writer(text, delimiter=dialect[0], lineterminator=ending).writerows(lines)
    found = read_table(text.getvalue().encode(encoding), kind="stations").stations
    assert [(one.code, one.name, one.latitude, one.longitude) for one in found] == expected


@quick(100)
@given(
    st.lists(
        st.lists(
            st.sampled_from(["", "38.5", "-7", "1e999", "nan", "2001-02-30", "1995-06-15", '"', "α", "6,1"])
            | st.text(max_size=4),
            max_size=6,
        ),
        max_size=4,
    )
)
def test_any_rows_under_a_good_header_are_read_or_refused_in_words(rows):
    text = "\n".join(["date,lat,lon,depth,mw", *map(",".join, rows)])
    try:
        events = read_table(text.encode()).events
    except InputError as error:
        assert "damaged" not in str(error)  # which is said of an exception that no reader foresaw
    else:
        assert all(one.latitude is None or abs(one.latitude) <= 90 for event in events for one in event.origins)
