import gzip
import io
import os
import tarfile
import threading
import zipfile
from pathlib import Path

import numpy as np
import pytest
import samples
from conftest import GREECE
from samples import dyna, dyna_record, head, quake, write

import smdb
from smdb.adapters import archives
from smdb.adapters.source import Options
from smdb.store import Store
from smdb.workflows.ingest import job_files as jobs

pytestmark = pytest.mark.both_engines
THREE = [quake(seed, seconds=10, onset=1, dt=0.005) for seed in range(3)]
DATA_TABLES = ("source_file", "event", "origin", "station", "site", "record", "component", "intensity_point", "product")


def content(cli):
    return {table: cli.value(f"SELECT COUNT(*) FROM {table}") for table in DATA_TABLES}


def test_components_join_in_any_order_and_a_second_run_adds_nothing(cli):
    dyna_record("in")
    for letter in "ZNE":
        cli.ok("ingest", f"in/LAR1.0.{letter}.asc")
    assert cli.sql("SELECT components, event_name, event_basis, site_class FROM v_record") == [
        {"components": 3, "event_name": "Trial", "event_basis": "header", "site_class": "D"}
    ]
    before = content(cli)
    Path("copy.asc").write_bytes(Path("in/LAR1.0.N.asc").read_bytes().replace(b"\n", b"\r\n"))
    assert "4 already in. New: nothing" in cli.ok("ingest", "in", "copy.asc").err
    assert content(cli) == before


def test_a_bad_file_gets_one_line_and_leaves_nothing_while_the_others_go_in(cli):
    dyna_record("in")
    bad = dyna("in/bad.asc", quake(), STATION_CODE="BAD", EVENT_DATE_YYYYMMDD="20000101")
    lines = bad.read_text().split("\n")
    write(bad, "\n".join([*lines[:99], "1.2.3", *lines[100:]]))
    result = cli("ingest", "in", "missing.asc")
    assert (result.status, result.out) == (1, "")
    assert result.err.split("\n")[:2] == [
        "missing.asc: no such file or directory",
        "in/bad.asc:100: '1.2.3' is not a finite number",
    ]
    assert [content(cli)[table] for table in ("source_file", "event", "station", "component")] == [3, 1, 1, 3]
    assert cli.rows("log")[0] | {"started_at": 0, "finished_at": 0} == {
        "id": 1, "started_at": 0, "finished_at": 0,
        "added": 3, "known": 0, "skipped": 0, "refused": 2, "paths": "in\nmissing.asc",
    }  # fmt: skip


def test_a_table_that_fails_on_its_last_row_leaves_nothing(greece):
    before = content(greece)
    result = greece("ingest", write("p.csv", "station,event,pga_n_g\nNEW1,Aigio,0.1\nNEW2,Atlantis,0.2\n"))
    assert (result.status, result.err.startswith("p.csv:3: no event fits 'Atlantis'")) == (1, True)
    assert content(greece) == before


def test_a_dry_run_tells_all_and_stores_nothing(cli):
    assert "8 events" in cli.ok("ingest", GREECE, "--dry-run").err
    assert not list(Path().iterdir())
    cli.ok("ingest", dyna("a.asc", quake()))
    before = content(cli)
    assert "62 intensity points" in cli.ok("ingest", GREECE, "--dry-run").err
    assert (content(cli), len(cli.rows("log"))) == (before, 1)


HEAD_NAMES = pytest.mark.parametrize(
    ("name", "event", "note"),
    [
        ("KAL18601", "Kalamata", None),
        ("KOZ19501", "Kozani", None),
        ("PAT19501", "Aigio", None),
        ("KAL18602", None, "or another earthquake at"),
        ("AIGA8101", None, "its name fits event 2 (Alkyonides"),
        ("KAL19901", None, "no earthquake of 1999"),
        ("XXXX8601", None, "has no coordinates"),
    ],
)


@HEAD_NAMES
def test_a_head_file_finds_its_earthquake_by_name_or_says_why_not(cli, name, event, note):
    cli.ok("ingest", head(f"{name}.cor_0p10.a.asc", *THREE))
    cli.ok("ingest", GREECE)
    check_head_record(cli, event, note)


@HEAD_NAMES
def test_so_does_one_that_comes_after_the_catalogue(greece, name, event, note):
    greece.ok("ingest", head(f"{name}.cor_0p10.a.asc", *THREE))
    check_head_record(greece, event, note)


def check_head_record(cli, event, note):
    (row,) = cli.sql("SELECT * FROM v_record")
    assert (row["event_name"], row["repi_km"] is None) == (event, event is None)
    assert note is None or note in row["event_note"]


def test_a_file_that_fails_halfway_undoes_nothing_of_the_files_stored_with_it(cli):
    write("in/a.csv", "time,lat,lon,mw\n1995-06-15T00:15:49,38.4,22.3,6.4\n")
    felt = "date,place,lat,lon,intensity\n1995-06-15,{},38.25,22.08,8\n"
    write("in/b.csv", felt.format("Lost") + "1999-09-07,Menidi,38.08,23.73,9\n")
    write("in/c.csv", "time,lat,lon,mw\n1986-09-13T17:24:34,37.1,22.2,6.0\n")
    result = cli("ingest", "in")
    assert (result.status, "b.csv:3" in result.err, "2 events" in result.err) == (1, True, True)
    assert (content(cli)["event"], content(cli)["intensity_point"], content(cli)["source_file"]) == (2, 0, 2)
    write("more/b.csv", felt.format("Lost") + "1999-09-07,Menidi,38.08,23.73,9\n")
    write("more/d.csv", felt.format("Aigio"))
    assert cli("ingest", "more").status == 1
    assert cli.sql("SELECT locality FROM v_intensity") == [{"locality": "Aigio"}]
    cli.ok("verify")


def test_the_event_option_settles_a_doubtful_file_that_is_already_in(greece):
    assert "kept without an event" in greece.ok("ingest", head("AIGA8101.a.asc", *THREE)).err
    assert "2 events fit" not in greece.ok("ingest", "AIGA8101.a.asc", "--event", "1981-03-04").err
    greece.ok("ingest", write("more.csv", "date,lat,lon,mw\n1981-07-07,38.3,22.1,5.0\n"))
    assert greece.sql("SELECT event_name, event_basis FROM v_record") == [
        {"event_name": "Plataies", "event_basis": "user"}
    ]


def test_the_event_option_cannot_overrule_a_files_own_time(greece):
    assert "more than a day from event 7" in greece("ingest", dyna("a.asc", quake()), "--event", "Aigio").err


def test_a_timed_record_goes_to_the_earthquake_that_clearly_shook_it(cli):
    samples.seed_pair("in", [4000 * one for one in THREE], samples.flat_response())
    rows = "time,lat,lon,mag\n2021-03-03T10:16:08,39.75,22.2,6.3\n"
    rows += "2021-03-03T10:16:12,39.7,22.3,{}\n2021-03-03T10:16:05,35,26,3\n"
    cli.ok("ingest", "in", write("a.csv", rows.format(2.5)))
    assert cli.sql("SELECT magnitude, event_basis FROM v_record") == [{"magnitude": 6.3, "event_basis": "time"}]
    cli.ok("ingest", "in", write("b.csv", rows.format(6.0)), "--db", "other.sqlite")
    assert (
        "its time fits event"
        in cli.rows("sql", "SELECT event_note FROM v_record", "--db", "other.sqlite")[0]["event_note"]
    )


def test_raw_and_corrected_are_one_record_and_two_sensors_are_two(cli):
    raw = dyna_record("in")
    corrected = dyna_record("in", 1, LOW_CUT_FREQUENCY_HZ=0.1)
    dyna("in/other", quake(), STREAM="HGN")
    dyna("in/deep", quake(), LOCATION="10", SENSOR_DEPTH_M=60)
    cli.ok("ingest", "in")
    cli.ok("process")
    query = "SELECT instrument, placement, components FROM v_record ORDER BY record_id"
    assert [tuple(row.values()) for row in cli.sql(query)] == [
        ("HN", None, 3), ("HN", "borehole", 1), ("HG", None, 1),
    ]  # fmt: skip
    with smdb.open() as db:
        np.testing.assert_array_equal(db.waveforms(1)[0].data, corrected[0])
        np.testing.assert_array_equal(db.waveforms(1, raw=True)[0].data, raw[0])


def test_one_recording_in_two_formats_is_one_record_and_its_versions_are_not_mixed(greece):
    kalamata = {
        "EVENT_DATE_YYYYMMDD": "19860913",
        "EVENT_LATITUDE_DEGREE": 37.1,
        "MAGNITUDE_W": 5.9,
        "STATION_CODE": "KAL1",
    }
    kalamata |= {
        "STATION_LATITUDE_DEGREE": 37.033,
        "STATION_LONGITUDE_DEGREE": 22.1,
        "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS": "",
    }
    greece.ok("ingest", dyna("k.asc", THREE[0], STREAM="HN3", **kalamata), head("KAL18601.a.asc", *THREE))
    assert greece.sql("SELECT components, event_name FROM v_record") == [{"components": 3, "event_name": "Kalamata"}]
    with smdb.open() as db:
        assert [trace.stats.channel for trace in db.waveforms(db.records().record_id[0], raw=True)] == [
            "HNL",
            "HNT",
            "HNZ",
        ]


def test_channels_2_and_3_are_the_horizontals_of_an_analogue_record(cli):
    for letter in "2Z3":
        cli.ok("ingest", dyna(f"{letter}.asc", quake(), STREAM=f"HN{letter}"))
    assert [row["axis"] for row in cli.sql("SELECT axis FROM component ORDER BY orientation")] == ["h1", "h2", "v"]


def test_a_station_that_moved_keeps_each_records_distance(cli):
    later = {
        "EVENT_ID": "T2",
        "EVENT_DATE_YYYYMMDD": "20220303",
        "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS": "20220303_101558.0",
    }
    cli.ok(
        "ingest",
        dyna("a", quake()),
        dyna("b", quake(), STATION_LATITUDE_DEGREE=39.75, STATION_LONGITUDE_DEGREE=22.2, **later),
    )
    assert [round(row["repi_km"]) for row in cli.sql("SELECT repi_km FROM v_record ORDER BY record_id")] == [22, 0]


def test_other_options_for_a_known_file_are_refused_until_it_is_deleted(cli):
    write("ABCD0301L.txt", samples.wrapped(quake() / 100, 1, "%.6f"))
    cli.ok("ingest", "ABCD0301L.txt", "--dt", 0.01, "--units", "g")
    cli.ok("process")
    assert "it was ingested with --units g" in cli("ingest", "ABCD0301L.txt", "--dt", 0.01, "--units", "m/s2").err
    cli.ok("file", "delete", 1)
    cli.ok("ingest", "ABCD0301L.txt", "--dt", 0.01, "--units", "m/s2")
    assert cli.value("SELECT peak FROM component") == pytest.approx(100, rel=1e-3)


def test_archives_inside_archives_and_paths_that_lead_outside(cli, tmp_path):
    dyna_record("src")
    inner = io.BytesIO()
    with tarfile.open(fileobj=inner, mode="w:gz") as tar:
        tar.add("src/LAR1.0.N.asc", "../../n.asc")
    with zipfile.ZipFile("all.zip", "w") as archive:
        archive.writestr("a/inner.tar.gz", inner.getvalue())
        archive.writestr("a/e.asc.gz", gzip.compress(Path("src/LAR1.0.E.asc").read_bytes()))
        archive.write("src/LAR1.0.Z.asc", "/z.asc")
        archive.writestr("__MACOSX/._z.asc", "litter")
    cli.ok("ingest", "all.zip")
    assert [str(Path(row["path"]).relative_to(Path.cwd())) for row in cli.rows("file", "list")] == [
        "all.zip/a/inner.tar.gz/n.asc",
        "all.zip/a/e.asc",
        "all.zip/z.asc",
    ]
    assert cli.value("SELECT components FROM v_record") == 3
    assert not (tmp_path.parent / "n.asc").exists()


def test_limits_are_refused_by_name(cli, monkeypatch):
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED_BYTES", 1000)
    monkeypatch.setattr("smdb.workflows.ingest.find_files.MAX_FILE_BYTES", 1 << 20)
    Path("bomb.gz").write_bytes(gzip.compress(bytes(20_000_000)))
    Path("cut.gz").write_bytes(gzip.compress(dyna("d", quake()).read_bytes())[:-500])
    Path("large").write_bytes(bytes(2 << 20))
    nested = b"x"
    for _ in range(6):
        nested = gzip.compress(nested)
    Path("nested.gz").write_bytes(nested)
    write("laughs.xml", '<?xml version="1.0"?>\n<!DOCTYPE q [<!ENTITY a "aaaa">]>\n<quakeml>&a;</quakeml>')
    told = cli("ingest", "bomb.gz", "cut.gz", "large", "nested.gz", "laughs.xml").err
    for message in (
        "bomb.gz: the archive expands",
        "cut.gz: damaged",
        "large: the file is larger",
        "nested more",
        "laughs.xml:2: the XML declares",
    ):
        assert message in told


def test_a_job_has_options_patterns_columns_and_processing(cli):
    dyna_record("lab/drop")
    write("lab/list.csv", "when,y,x,size\n1999-09-07 11:56,38.1,23.6,5.9\n")
    write("lab/quick.toml", "[spectra]\nperiods = [1.0]")
    job = """
        [[sources]]
        path = "drop/*.asc"
        [[sources]]
        path = "list.csv"
        columns = { time = "when", latitude = "y", longitude = "x", mw = "size" }
        [process]
        recipe = "quick.toml"
    """
    assert "Recipe quick: 1 record processed" in cli.ok("ingest", write("lab/job.toml", job)).err
    assert cli.value("SELECT magnitude FROM v_event WHERE year = 1999") == 5.9
    assert "4 already in. New: nothing.\nRecipe quick: 0 records" in cli.ok("ingest", "lab/job.toml").err
    assert (
        "job.toml:2: sources.1.unit: unknown key; did you mean units?"
        in cli("ingest", write("job.toml", '[[sources]]\nunit = "g"\npath = "a"')).err
    )


def test_a_watched_file_is_taken_once_and_only_when_it_stands_still(cli):
    now = [0]
    ready, path = jobs.Settling(10, lambda: now[0]), write("growing", "1")
    answers = []
    for now[0], text in ((0, None), (9, "12"), (18, None), (19, None), (40, None), (41, "123"), (51, None)):
        if text:
            write(path, text)
        answers.append(ready(path))
    assert answers == [False, False, False, True, False, False, True]


def test_watching_tries_a_refused_file_again_when_its_response_comes(cli):
    samples.seed_pair("all", [4000 * one for one in THREE], samples.flat_response())
    Path("drop").mkdir()
    os.link("all/tyr.mseed", "drop/tyr.mseed")
    with Store(create=True) as store:
        rounds = jobs.watch(store, [Path("drop")], Options(), 0.05, lambda *_: None)
        assert not next(rounds)[0].ok
        threading.Timer(0.1, os.link, ["all/tyr.xml", "drop/tyr.xml"]).start()
        assert next(rounds)[0].added["response"] == 1
        assert next(rounds)[0].added["component"] == 3


@pytest.mark.parametrize(
    "option", [("--units", "furlongs"), ("--as", "poems"), ("--dt", -1), ("--scale", "richter"), ("--encoding", "x")]
)
def test_wrong_options_are_wrong_usage_and_make_no_database(cli, option):
    assert cli("ingest", "x", *option).status == 2
    assert not list(Path().iterdir())
