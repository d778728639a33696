"""Accelerograms of other networks, and the fields of a header that change what its numbers mean."""

import io
import re
from pathlib import Path

import numpy as np
import obspy
import provider_samples as made
import pytest
import samples
from obspy.core.inventory import Response
from pytest import approx
from reading import read, start
from samples import quake, wrapped

from smdb.adapters.waveforms import counts
from smdb.core.errors import InputError, NothingToIngestError

A, B, C = (quake(seed, seconds=20, onset=3) for seed in range(3))
# The text, the station and its place, the start, and each component's letter, azimuth and samples.
NETWORKS = {
    "RENADIC": (
        made.renadic({"EW": A, "NS": B, "V": C}),
        ("PUERTO-ALTO-12", -18.483, -70.314),
        "2010-02-27T03:39:25",
        [("E", 90, A), ("N", 0, B), ("Z", None, C)],
    ),
    "GeoNet": (
        made.geonet({"N28W": A, "S62W": B, "Down": C}),
        ("ABCS", -41.5, 174.75),
        "2020-01-02T03:03:50.25",
        [("1", 332, A), ("2", 242, B), ("Z", None, -C)],
    ),
    "CWB": (
        made.cwb(A, B, C),
        ("ABC", 22.381, 120.857),
        "2018-02-06T19:50:29",
        [("Z", None, A), ("N", 0, B), ("E", 90, C)],
    ),
    "BHRC": (
        made.bhrc({"L": A, "V": B, "T": C}),
        ("DEH-BALA", 37.485, 45.891),
        None,
        [("L", 324, A), ("Z", None, B), ("T", 54, C)],
    ),
    "USC": (made.usc(A), ("0057", 34.5, -118.25), None, [("1", 220, A)]),
    "UNAM": (
        made.unam(A, B, C),
        ("ABCD", 19.33, -99.18),
        "2004-01-02T00:00:01",
        [("Z", None, A), ("2", 270, B), ("N", 0, C)],
    ),
    "RESORCE": (made.resorce(A), ("2987", None, None), None, [("Z", None, A)]),
}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def only(content, *name, **options):
    (record,) = read(content, *name, **options)[0].records
    return record


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", NETWORKS)
def test_station_time_directions_and_units(name, encoding):
    text, station, first_sample, components = NETWORKS[name]
    record = only(text.replace("\n", "\r\n").encode(encoding))
    assert (record.station.code, record.station.latitude, record.station.longitude) == station
    for found, (letter, azimuth, series) in zip(record.components, components, strict=True):
        assert (found.orientation, found.azimuth, found.dt, start(found)) == (letter, azimuth, 0.01, first_sample)
        np.testing.assert_allclose(found.samples, series, atol=0.05)


@pytest.mark.parametrize("name", NETWORKS)
def test_a_cut_file_is_refused(name):
    lines = NETWORKS[name][0].splitlines(keepends=True)
    with pytest.raises(InputError, match="truncated"):
        read("".join(lines[: len(lines) * 5 // 6]))


@pytest.mark.parametrize(
    ("name", "origin", "magnitudes"),
    [
        ("GeoNet", ("2020-01-02T03:04:05.5", -41.25, 12), [("Mw", 5.6)]),
        ("CWB", ("2018-02-06T19:50:42", 24.14, 10), [("ML", 6.0)]),
        ("BHRC", ("2012-08-11T12:23:16", 38.52, 12), [("Mw", 6.1)]),
        ("USC", ("1994-01-17T12:30", 34.2, None), []),
        ("UNAM", ("2004-01-01T23:59:32.7", 17.3, None), [("mb", 5.2), ("Ms", 5.8)]),
    ],
)
def test_the_headers_earthquake(name, origin, magnitudes):
    event = only(NETWORKS[name][0]).event
    assert (event.origins[0].time.iso, event.origins[0].latitude, event.origins[0].depth_km) == origin
    assert [(one.type, one.value) for one in event.magnitudes] == magnitudes


def test_chilean_film_has_no_clock_no_place_and_a_station_of_its_own():
    record = only(made.renadic({"L": A}, "CUYA S/N 4561", " 0.000N    0.000E", "1/1/1980 0:00:00.000"))
    assert (record.station.code, record.station.latitude, record.event) == ("CUYA-4561", None, None)
    assert (start(record.components[0]), record.name) == (None, "CUYA-4561 SISMO 2010")


def test_a_chilean_header_without_a_name_takes_the_files():
    assert only(made.renadic({"L": A}, "QDR S/N 673"), "altohospicio0911131.v1").station.code == "ALTOHOSPICIO-673"


def test_uscs_volume_two_is_the_corrected_version_of_volume_one():
    raw, corrected = only(made.usc(A)), only(made.usc_corrected(A))
    assert (corrected.name, corrected.components[0].band.highpass_hz) == (raw.name, 0.325)
    assert corrected.components[0].samples == approx(A, abs=0.001)


def test_geonets_two_volumes_of_one_recording_are_in_step(real_records):
    raw, corrected = (only(real_records / f"geonet/20161113_110259_WTMC_20.V{n}A").components[0] for n in (1, 2))
    peaks_s = [one.start_s + np.argmax(np.abs(one.samples)) * one.dt for one in (raw, corrected)]
    assert peaks_s[0] == approx(peaks_s[1], abs=0.03)
    assert (np.abs(corrected.samples).max(), corrected.band.highpass_hz) == (approx(973.31), 0.25)


def test_the_title_of_california_with_another_header_is_refused_as_unknown():
    text = made.renadic({"EW": A}).replace("UNIVERSIDAD DE CHILE - RENADIC", "ANOTHER NETWORK")
    with pytest.raises(InputError, match=r"(does not|no format that smdb) know") as raised:
        read(text, units="g")
    assert not isinstance(raised.value, NothingToIngestError)


LONG_HEADER = (
    "Estacion: AAA\nVel. de muestreo: 100\nPeriod of sensor: 0.02\nSerie: 1\nSuelo: roca\nAltura: 5\nTipo: K2\nDatos\n"
)


def test_a_long_unknown_header_is_neither_skipped_nor_guessed_at():
    text = LONG_HEADER + wrapped(np.c_[np.arange(len(A)) / 100, A, B, C].ravel(), 4, "%10.3f")
    with pytest.raises(InputError, match=r"format that smdb does not know.*--component") as raised:
        read(text, units="cm/s2")
    assert not isinstance(raised.value, NothingToIngestError)
    assert [one.orientation for one in only(text, units="cm/s2", component="Z,N,E").components] == ["Z", "N", "E"]


@pytest.mark.parametrize("header", ["Component: UP", "vertical component", "Orientation = V"])
def test_plain_text_follows_the_direction_in_its_header(header):
    text = f"Some record\n{header}\nunits: g, dt = 0.01\n" + wrapped(A / 981, 1, "%.6f")
    assert only(text).components[0].orientation == "Z"


def test_matlabs_last_zero_is_no_cut_number():
    text = wrapped(np.c_[np.arange(99) / 100, A[:99]].ravel(), 2, "%20.15f") + f"{0.99:20.15f}{0:20d}"
    assert only(text, units="cm/s2").components[0].samples[-1] == 0


def sac(data, **header):
    trace = obspy.Trace(np.float32(data), {"network": "HT", "station": "TYR", "channel": "HNN", "delta": 0.01})
    trace.stats.starttime, trace.stats.sac = obspy.UTCDateTime("2021-03-03T10:16:10"), header
    trace.write(written := io.BytesIO(), "SAC")
    return written.getvalue()


@pytest.fixture
def response():
    samples.seed_pair(".", [4000 * A] * 3, samples.flat_response())
    return ["tyr.xml"]


def test_sacs_idep_means_nanometres_and_no_response(response):
    component = only(sac(A * 1e5, idep=8, iqual=46), responses=response).components[0]
    assert np.abs(component.samples).max() == approx(np.abs(A).max() / 100)
    assert "glitches" in component.defects["provider"]
    with pytest.raises(InputError, match=r"nm/s2.*pass --units"):
        read(sac(A, idep=8))
    assert only(sac(A, idep=8), units="cm/s2").components[0].samples == approx(A, abs=1e-4)
    with pytest.raises(InputError, match="volts"):
        read(sac(A / 1000, idep=50), responses=response)


def test_miniseeds_quality_flags_are_the_providers(response):
    content = bytearray(Path("tyr.mseed").read_bytes())
    content[38] = 2
    defects = [record.components[0].defects for record in read(bytes(content), responses=response)[0].records]
    assert defects == [{"provider": "the recorder reports a clipped digitiser"}, {}, {}]


def test_a_channel_without_a_response_costs_only_itself(response):
    stream = obspy.read("tyr.mseed")
    stream[0].stats.location = "77"
    stream.write("tyr.mseed", "MSEED")
    contents, source = read(Path("tyr.mseed"), responses=response, units="g")
    assert [record.components[0].orientation for record in contents.records] == ["E", "Z"]
    assert "HT.TYR.77.HNN has no known response" in str(source.refused_rows[0])
    assert "--units is not used" in source.notes[-1]


@pytest.mark.parametrize("format_", ["GCF", "GSE2", "SLIST", "SH_ASC", "SACXY"])
def test_what_obspy_reads_is_corrected_by_its_response(response, format_):
    obspy.read("tyr.mseed")[:1].write("other", format_)
    record = only(Path("other"), responses=response, station="HT.TYR")
    assert (record.station.code, record.components[0].orientation) == ("TYR", "N")
    assert record.components[0].samples == approx(A, abs=1e-3)


def test_a_pickle_is_never_opened(response):
    obspy.read("tyr.mseed").write("other", "PICKLE")
    with pytest.raises(InputError, match="not recognised"):
        read(Path("other"), responses=response)


def test_long_velocity_is_corrected_in_pieces_as_it_is_at_once(monkeypatch):
    poles, ground = [-0.148 + 0.148j, -0.148 - 0.148j], np.tile(quake(noise=0, peak=1), 25)
    s = 2j * np.pi * np.fft.rfftfreq(len(ground), 0.01)
    velocity = np.fft.irfft(np.fft.rfft(ground / 100) * 6e8 * s / (s - poles[0]) / (s - poles[1]))
    response = Response.from_paz([0j, 0j], poles, 6e8, input_units="M/S", output_units="COUNTS")
    samples.seed_pair(".", [velocity] * 3, response, codes=("HHN", "HHE", "HHZ"))
    monkeypatch.setattr(counts, "LONG", 2**16)
    found = read(Path("tyr.mseed"), responses=["tyr.xml"])[0].records[0].components[0].samples
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, ground, atol=2e-3)


def test_epochs_and_a_sensor_far_below_its_station(response):
    inventory = obspy.read_inventory("tyr.xml")
    now = inventory[0][0]
    before = now.copy()
    before.latitude, before.end_date, now.start_date = (
        39.0,
        obspy.UTCDateTime(2020, 1, 1),
        obspy.UTCDateTime(2020, 1, 1),
    )
    for channel in before:
        channel.end_date = before.end_date
    now[0].elevation = now.elevation - 61
    inventory[0].stations.append(before)
    inventory.write("tyr.xml", "STATIONXML")
    stations = read(Path("tyr.xml"))[0].stations
    assert [(one.latitude == 39, one.end_s) for one in stations] == [(False, None), (True, before.end_date.timestamp)]
    records = read(Path("tyr.mseed"), responses=response)[0].records
    assert [(one.placement, one.sensor_depth_m) for one in records] == [("borehole", 61), (None, 0), (None, 0)]
    assert records[1].station.start_s == now.start_date.timestamp


def with_integers(path, first_line, per_line, width, **values):
    lines = path.read_text().split("\n")
    for name, value in values.items():
        row, column = divmod(int(name[1:]) - 1, per_line)
        line = lines[first_line + row]
        lines[first_line + row] = f"{line[: column * width]}{value:{width}d}{line[(column + 1) * width :]}"
    return "\n".join(lines)


def test_cosmos_turns_a_relative_azimuth_and_keeps_an_unmended_problem():
    path = samples.cosmos_counts("f", np.rint(A * 5000), azimuth=-999)
    component = only(with_integers(path, 14, 10, 8, n21=30, n55=90, n76=2)).components[0]
    assert (component.azimuth, list(component.defects)) == (120, ["provider"])


@pytest.mark.parametrize(("place", "placement"), [(0, "free-field"), (2, "building")])
def test_smc_places_a_dams_sensor_and_keeps_the_problem_flag(place, placement):
    record = only(with_integers(samples.smc("f", A), 11, 8, 10, n18=1, n19=3, n28=place))
    assert (record.placement, list(record.components[0].defects)) == (placement, ["provider"])


def test_smc_with_padding_or_a_row_too_many_or_no_type():
    text = samples.smc("f", A).read_text()
    for padded in (text + "\0" * 80 + "\n", text + wrapped(A[:8], 8, "%10.3E"), text.replace("SAF0", "SAF0\0\0\0\0")):
        assert len(only(padded).components[0].samples) == len(A)
    unknown = text.replace("1 UNCORRECTED ACCELEROGRAM", "0 UNKNOWN")
    with pytest.raises(InputError, match="pass --units"):
        read(unknown)
    assert np.abs(only(unknown, units="m/s2").components[0].samples).max() == approx(100 * np.abs(A).max(), rel=1e-3)


def test_californias_channels_in_files_of_their_own_share_their_sensor():
    def channel(name):
        text = samples.csmip_film("f", np.arange(len(A)) / 100, {f"{name}  Location: Free Field": A}).read_text()
        return only(text.replace("S/N 1690", "S/N 1690 (3 Chns of 9 at Sta)").replace("05:40.2", "05:  .0"))

    records = [channel(name) for name in ("90 DEG", "UP")]
    assert {(one.location, start(one.components[0])) for one in records} == {("Free Field", "1992-06-28T15:05:00")}


def test_nga_easts_channel_names():
    record = only(samples.at2("f", A, direction="BH210"))
    assert (record.components[0].orientation, record.instrument, record.location) == ("2", "BH", "10")


def test_dyna_brings_its_credit_and_its_providers_doubts():
    header = {"DATA_LICENSE": "CC-BY", "LATE/NORMAL_TRIGGERED": "LT", "PROCESSING": "bad quality record"}
    contents, source = read(samples.dyna("f", A, **header), component="Z")
    (record,) = contents.records
    assert (record.credit.licence, sorted(record.components[0].defects)) == ("CC-BY", ["late_trigger", "provider"])
    assert re.match("--component is not used", source.notes[-1])


def test_a_workspace_of_gmprocess_has_raw_and_corrected_series_that_agree(real_records):
    pytest.importorskip("h5py")
    east = [one.components[0] for one in read(real_records / "asdf/workspace.h5")[0].records][:2]
    raw, corrected = sorted(east, key=lambda one: bool(one.band))
    assert corrected.band.highpass_hz == approx(0.657, abs=0.001)
    assert np.ptp(raw.samples) == approx(np.ptp(corrected.samples), rel=0.15)


def test_esms_asdf_has_a_tag_and_a_header_for_each_channel():
    h5py = pytest.importorskip("h5py")
    keys = dict(line.split(":", 1) for line in samples.dyna("f", A).read_text().splitlines() if ":" in line)
    with h5py.File("f.h5", "w") as file:
        file.attrs["file_format"] = np.bytes_("ASDF")
        for tag, kind in (("_hnn_x_acc_mp", "ACCELERATION"), ("_hnn_x_vel_mp", "VELOCITY")):
            series = file.create_dataset(f"Waveforms/HL.LAR1/HL.LAR1..HNN__2021-03-03T10:16:10__end__{tag}", data=A)
            series.attrs.update(starttime=1614766570 * 10**9, sampling_rate=100.0)
            header = file.create_dataset(f"AuxiliaryData/Headers/HL_LAR1/{tag}", data=[0])
            header.attrs.update({re.sub(r"\W", "_", key.lower()): value.strip() for key, value in keys.items()})
            header.attrs.update(data_type=kind, low_cut_frequency_hz=0.2)
    record = only(Path("f.h5"))
    assert (record.station.latitude, record.components[0].band.highpass_hz) == (39.64, 0.2)
    assert record.components[0].samples == approx(A)
