"""Processing, review and the Python interface, through the database."""

import numpy as np
import pytest
from samples import dyna, dyna_record, head, quake, write
from scipy.integrate import cumulative_trapezoid

import smdb
from smdb.signal.recipe import Recipe
from smdb.workflows.records.process import find_recipe, recipe_names

pytestmark = pytest.mark.both_engines


@pytest.fixture
def one(cli):
    """One raw three-component record, number 1, processed."""
    cli.series = dyna_record("in")
    cli.ok("ingest", "in")
    cli.ok("process")
    return cli


def test_the_default_recipe_file_states_the_defaults_and_every_recipe_loads():
    assert find_recipe(None) == Recipe()
    assert [find_recipe(name).name for name in recipe_names()] == recipe_names()


def test_streams_know_their_units_and_integrate_into_one_another(one):
    with smdb.open() as db:
        acc, vel, dis = (
            db.waveforms(db.records(station="LAR1", min_magnitude=5.5).record_id.iloc[0], q)
            for q in ("acc", "vel", "dis")
        )
        raw = db.waveforms(1, raw=True)
        assert db.records(min_magnitude=6.4).empty
    assert [trace.id for trace in acc] == ["HL.LAR1..HNN", "HL.LAR1..HNE", "HL.LAR1..HNZ"]
    assert [stream[0].stats.units for stream in (acc, vel, dis)] == ["cm/s2", "cm/s", "cm"]
    assert str(acc[0].stats.starttime) == "2021-03-03T10:15:58.250000Z"
    assert any("acausal Butterworth" in step for step in acc[0].stats.processing)
    np.testing.assert_array_equal(raw[1].data, one.series[1])
    for higher, lower in ((acc, vel), (vel, dis)):
        np.testing.assert_allclose(cumulative_trapezoid(higher[0].data, dx=0.01, initial=0), lower[0].data, atol=1e-9)


def test_stored_numbers_can_be_repeated_from_the_waveforms(one):
    with smdb.open() as db:
        h1, h2, _ = (trace.data for trace in db.waveforms(1))
        stored = db.sql("SELECT * FROM v_psa WHERE record_id = :id ORDER BY period_s", id=np.int64(1))
        pga = db.sql("SELECT * FROM v_measure WHERE measure = 'PGA'").iloc[0]
    assert len(stored) == 105
    np.testing.assert_allclose(stored.h2, smdb.response_spectrum(h2, 0.01, stored.period_s), rtol=5e-4)
    np.testing.assert_allclose(stored[["rotd50", "rotd100"]].T, smdb.rotd(h1, h2, 0.01, stored.period_s))
    np.testing.assert_allclose(stored.geomean, np.sqrt(stored.h1 * stored.h2))
    assert (pga.h1, pga.unit) == (np.abs(h1).max(), "cm/s2")
    assert pga.rotd100 == pytest.approx(np.hypot(h1, h2).max(), rel=1e-4)


def test_only_what_changed_is_done_again(cli, monkeypatch):
    dyna("n.asc", quake(0))
    cli.ok("ingest", "n.asc")
    assert "1 record processed" in cli.ok("process").err
    assert "0 records processed, 1 up to date" in cli.ok("process").err
    assert cli.value("SELECT rotd50 FROM v_measure WHERE measure = 'PGA'") is None
    cli.ok("ingest", dyna("e.asc", quake(1), STREAM="HNE"))
    assert cli.value("SELECT status FROM v_record") == "unprocessed"
    assert "1 record processed" in cli.ok("process").err
    monkeypatch.setattr("smdb.store.products.__version__", "99")
    assert "0 records processed" in cli.ok("process").err
    monkeypatch.setattr("smdb.workflows.records.inputs.PROCESSING_VERSION", 99)
    assert "1 record processed" in cli.ok("process").err
    assert cli.value("SELECT COUNT(*) FROM product") == 1


def test_a_corrected_record_is_left_as_it_is_unless_the_recipe_says(cli):
    samples = quake().round(6)
    cli.ok("ingest", dyna("c.asc", samples, LOW_CUT_FREQUENCY_HZ=0.25, HIGH_CUT_FREQUENCY_HZ=30))
    cli.ok("process")
    assert cli.sql("SELECT highpass_hz, lowpass_hz, usable_max_period_s FROM v_record") == [
        {"highpass_hz": 0.25, "lowpass_hz": 30, "usable_max_period_s": 2}
    ]
    with smdb.open() as db:
        np.testing.assert_array_equal(db.waveforms(1)[0].data, samples)
        db.process(write("again.toml", "refilter = true\n[filter]\nhighpass_hz = 0.1\nlowpass_hz = 5"))
        assert np.abs(db.waveforms(1)[0].data).max() < 0.8 * np.abs(samples).max()
    # The provider's narrower high-pass still holds.
    assert cli.sql("SELECT recipe, highpass_hz, lowpass_hz FROM v_record") == [
        {"recipe": "again", "highpass_hz": 0.25, "lowpass_hz": 5}
    ]


def test_recipes_stand_side_by_side_with_all_their_parameters(one):
    default = one.sql("SELECT * FROM v_psa")
    one.ok("process", "--recipe", "esm", "--beside")
    assert one.sql("SELECT * FROM v_psa") == default
    with smdb.open() as db:
        assert "order 2" in " ".join(db.waveforms(1, recipe="esm")[0].stats.processing)
    assert "0 records processed" in one.ok("process", "--recipe", "esm").err
    assert one.sql("SELECT DISTINCT kind, method FROM v_spectrum ORDER BY 1") == [
        {"kind": kind, "method": "piecewise-linear"} for kind in ("psa", "sa")
    ]
    assert one.value("SELECT CAST(parameters AS TEXT) FROM recipe WHERE name = 'esm'").count('"taper": 0.05') == 1


def test_a_failed_record_stays_with_its_reason_and_stops_nothing(one):
    one.ok(
        "ingest", dyna("dead.asc", np.zeros(3000), STATION_CODE="DEAD"), dyna("ok.asc", quake(), STATION_CODE="FINE")
    )
    assert "record 2 (HL.DEAD) failed: every channel is dead" in one.ok("process").err
    assert [row["status"] for row in one.sql("SELECT status FROM v_record ORDER BY record_id")] == [
        "processed",
        "failed",
        "processed",
    ]
    with smdb.open() as db, pytest.raises(smdb.SmdbError, match="every channel is dead"):
        db.waveforms(2)
    assert [row["station"] for row in one.rows("review")] == ["DEAD"]


def test_an_analysts_word_survives_reprocessing(one):
    one.ok("review", 1, "--highpass", 0.4, "--vertical-highpass", 0.5, "--accept", "--note", "tilt")
    for recipe in ("esm", "kythera", "default"):
        one.ok("process", "--recipe", recipe, "--force")
        assert one.sql("SELECT review, highpass_hz, vertical_usable_max_period_s AS v FROM v_record") == [
            {"review": "accepted", "highpass_hz": 0.4, "v": 1.0}
        ]
    assert one.value("SELECT MAX(period_s) FROM v_psa WHERE usable = 1") == 1.2
    assert one.sql("SELECT psa_1_0_rotd50 > 0 AS inside, psa_2_0_rotd50 AS beyond FROM v_flatfile") == [
        {"inside": 1, "beyond": None}
    ]
    one.ok("review", 1, "--reject")
    one.ok("process", "--force")
    assert (one.value("SELECT status FROM v_record"), one.sql("SELECT * FROM v_measure")) == ("rejected", [])
    one.ok("review", 1, "--clear")
    assert one.value("SELECT highpass_hz FROM v_record WHERE status = 'processed'") < 0.4
    assert len(one.rows("log", "--changes")) == 3


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ((1, "--highpass", 5, "--lowpass", 2), 2, "must be below"),
        ((1, "--highpass", 70), 1, "cannot be processed"),
        ((9, "--accept"), 1, "no record 9"),
        (("--accept",), 2, "name the record"),
    ],
)
def test_an_impossible_review_changes_nothing(one, arguments, status, message):
    result = one("review", *arguments)
    assert (result.status, message in result.err) == (status, True)
    assert one.sql("SELECT * FROM review") == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[filter]\n\nhighpas_hz = 1", "r.toml:3: filter.highpas_hz: unknown key; did you mean highpass_hz?"),
        ("[filter]\nhighpass_hz = 9\nlowpass_hz = 2", "highpass_hz must be below lowpass_hz"),
        ("[spectra]\ndampings = [5]", "r.toml:2: spectra.dampings.1: input should be less than 1"),
        ("name = \n", "r.toml:1: not valid TOML"),
    ],
)
def test_a_bad_recipe_names_its_line(one, text, message):
    result = one("process", "--recipe", write("r.toml", text))
    assert (result.status, message in result.err) == (1, True), result.err


def test_the_head_recipe_uses_the_published_ramp(greece):
    greece.ok("ingest", head("KOZ19501.dat.a.asc", *(quake(seed, dt=0.005) for seed in range(3))))
    greece.ok("process", "--recipe", "head")
    assert greece.sql(
        "SELECT DISTINCT filter, highpass_cutoff_hz, highpass_hz, usable_low_hz FROM product_component"
    ) == [{"filter": "ramp", "highpass_cutoff_hz": 0.286, "highpass_hz": 0.656, "usable_low_hz": 0.656}]


def test_two_jobs_give_the_same_as_one(cli):
    for seed in range(5):
        dyna_record("in", seed, STATION_CODE=f"S{seed}")
    cli.ok("ingest", "in")
    cli.ok("process")
    alone = cli.sql("SELECT * FROM v_psa ORDER BY record_id, period_s")
    assert "5 records processed" in cli.ok("process", "--force", "--jobs", 2).err
    assert cli.sql("SELECT * FROM v_psa ORDER BY record_id, period_s") == alone


def test_horizontals_of_unequal_start_and_length_are_aligned_by_time(cli):
    samples = quake()
    late = {"STREAM": "HNE", "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS": "20210303_101600.750"}
    cli.ok("ingest", dyna("n.asc", samples), dyna("e.asc", samples[250:-300], **late))
    cli.ok("process")
    (row,) = cli.sql("SELECT * FROM v_psa WHERE period_s = 0.2")
    assert row["rotd100"] == pytest.approx(np.sqrt(2) * row["h1"], rel=0.002)


def test_rotation_ratios_and_kappa(cli):
    samples = quake()
    for station, gain in (("A", 1), ("B", 3)):
        for letter, share in zip("NEZ", (0.6, 0.8, 0.2), strict=True):
            dyna(f"in/{station}{letter}", gain * share * samples, STATION_CODE=station, STREAM=f"HN{letter}")
    cli.ok("ingest", "in")
    cli.ok("process")
    with smdb.open() as db:
        along, across, _ = db.waveforms(1, azimuth=np.degrees(np.arctan2(0.8, 0.6)))
        assert (np.abs(along.data).max(), np.abs(across.data).max()) == pytest.approx((100, 0), abs=0.5)
        assert db.waveforms(1, azimuth="radial")[0].stats.smdb.azimuth == pytest.approx(123, abs=1)
        np.testing.assert_allclose(db.hv(1).geomean, np.sqrt(0.6 * 0.8) / 0.2, rtol=0.01)
        np.testing.assert_allclose(db.spectral_ratio(2, 1, "parzen").h1, 3, rtol=0.01)
        np.testing.assert_allclose(db.kappa(1).kappa_s, 0.04, atol=0.004)
        assert db.husid(1).h1.iloc[-1] == 1
        assert len(db.fourier(1, None)) == 3001 > len(db.fourier(1))
    for what in ("psa", "sv", "fourier", "hv", "husid", "kappa"):
        assert cli.rows("measure", what, 1)
    assert cli.rows("measure", "sd", 1, "--period", 2, "--damping", 0.1)[0]["period_s"] == 2


def test_raw_arl_with_esms_corners_matches_esms_files(cli, real_records):
    stem = real_records / "esm_dyna/italy_2014-01-20_ARL/IT.ARL..HGE.D.20140120.071240"
    cli.ok("ingest", stem.parent)
    cli.ok("review", 1, "--highpass", 0.15, "--lowpass", 40)
    cli.ok("process", "--recipe", "esm")

    def esm(name):
        return np.loadtxt(f"{stem}.C.{name}.ASC", skiprows=55)

    assert cli.value("SELECT MAX(corrected) FROM component c JOIN product_component p ON c.id = p.component_id") == 0
    for measure, name, tolerance in (("PGA", "ACC", 0.03), ("PGV", "VEL", 0.03), ("PGD", "DIS", 0.1)):
        assert cli.value(f"SELECT h2 FROM v_measure WHERE measure = '{measure}'") == pytest.approx(
            np.abs(esm(name)).max(), rel=tolerance
        )
    periods, published = esm("SA").T
    with smdb.open() as db:
        np.testing.assert_allclose(
            db.response_spectra(1, periods, kind="sa", method="piecewise-linear").h2, published, rtol=0.03
        )


def test_csmips_volume_1_matches_the_agencys_volumes_2_and_3(cli, real_records):
    folder = real_records / "csmip/nc71734741"
    cli.ok("ingest", folder)
    cli.ok("process")
    agency = cli.sql("SELECT measure, h1, h2, v FROM v_measure WHERE measure IN ('PGA', 'PGV', 'PGD') ORDER BY 1")
    assert (agency[0]["h1"], agency[2]["h1"]) == pytest.approx((77.280, 3.150), rel=2e-3)
    recipe = 'prefer = "raw"\ninstrument_correction = "always"\n[filter]\norder = 4\nhighpass_hz = 0.3\nlowpass_hz = 40'
    cli.ok("process", "--recipe", write("v1.toml", recipe))
    ours = cli.sql("SELECT measure, h1, h2, v FROM v_measure WHERE measure IN ('PGA', 'PGV', 'PGD') ORDER BY 1")
    for mine, theirs in zip(ours, agency, strict=True):
        assert list(mine.values())[1:] == pytest.approx(list(theirs.values())[1:], rel=0.05)

    for axis, channel in zip(("h1", "v", "h2"), (folder / "CE89146.V3").read_text().split("/&"), strict=False):
        before, _, after = channel.partition("Fourier amplitude spectra in in/sec")
        periods = np.array(before.split()[-100:], float)[:78]
        sd_inches = np.array(after.partition("Damping")[2].partition("\n")[2].split()[:78], float)
        inside = (periods >= 0.05) & (periods <= 1 / 0.6)
        with smdb.open() as db:
            np.testing.assert_allclose(
                db.response_spectra(1, periods[inside], kind="sd")[axis], 2.54 * sd_inches[inside], rtol=0.05
            )
