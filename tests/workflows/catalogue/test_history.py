"""Undoing, the log, verifying the catalogue, and releases."""

import csv
import hashlib
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from made_archive import sac
from samples import dyna, dyna_record, head, quake, write

import smdb

VIEWS = ("v_event", "v_station", "v_recording", "v_measure", "v_spectrum", "v_intensity")
CHANGES = {
    "merge events": ["event", "merge", "Aigio", "Kalamata"],
    "delete an event": ["event", "delete", "Kalamata", "--force"],
    "move an event": ["event", "edit", "Trial", "--latitude", 39.9, "--longitude", 22.0],
    "link": ["event", "link", "Aigio", "{record}"],
    "merge stations": ["station", "merge", "KALA", "KAL1"],
    "delete a station": ["station", "delete", "KAL1", "--force"],
    "edit a station": ["station", "edit", "KAL1", "--vs30", 200, "--latitude", 37.2, "--longitude", 22.1],
    "reject": ["review", "{record}", "--reject"],
    "corners": ["review", "{record}", "--highpass", 0.5],
    "delete a record's file": ["file", "delete", "{file}"],
    "delete a table": ["file", "delete", "{table}"],
}


@pytest.fixture(scope="module")
def curated_file(greece_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("curated")
    dyna_record(folder / "in", DATA_LICENSE="CC-BY4_0", DATA_CITATION="Trial (2021)", DATA_CREATOR="NOA")
    series = [quake(n, seconds=20, onset=1, peak=250) for n in range(3)]
    head(folder / "in" / "KAL18601.dat.smc.cor_0p10.a.asc", *series, dt=0.01)
    with smdb.open(shutil.copy(greece_file, folder / "curated.sqlite")) as db:
        assert db.ingest(folder / "in").ok
        assert not db.process().failures
    return folder / "curated.sqlite"


@pytest.fixture
def curated(cli, curated_file):
    shutil.copy(curated_file, "smdb.sqlite")
    return cli


def everything(cli):
    return {view: sorted(cli.sql(f"SELECT * FROM {view}"), key=repr) for view in VIEWS}


@pytest.mark.parametrize("name", CHANGES)
def test_undo_gives_back_every_row_with_its_id(curated, name):
    record = curated.value("SELECT record_id FROM v_record WHERE station = 'KAL1'")
    file = curated.value("SELECT id FROM source_file WHERE name LIKE 'KAL1%'")
    table = curated.value("SELECT id FROM source_file WHERE name = 'head_stations.csv'")
    before = everything(curated)
    curated.ok(*(str(word).format(record=record, file=file, table=table) for word in CHANGES[name]))
    assert everything(curated) != before
    curated.ok("undo")
    assert everything(curated) == before
    assert curated.ok("verify").out == ""
    assert "no change to take back" in curated("undo").err


SHOCKS = "time,lat,lon,mw,agency\n2021-03-03T10:16:08,39.75,22.2,6.3,NOA\n"


def test_undo_takes_a_rejection_from_the_record_that_has_inherited_it(cli):
    samples = quake(seconds=90, onset=8)
    for name, first, start in (("a", 0, "16:05"), ("c", 6000, "17:05"), ("b", 3000, "16:35")):
        if name == "b":
            cli.ok("review", 2, "--reject")
        cli.ok("ingest", sac(f"{name}.sac", samples[first:][:3000], f"2021-03-03T10:{start}"), "--units", "cm/s2")
    assert cli.sql("SELECT record_id, review FROM v_record") == [{"record_id": 1, "review": "rejected"}]
    cli.ok("undo")
    assert cli.sql("SELECT record_id, review FROM v_record") == [{"record_id": 1, "review": None}]


def test_a_link_by_hand_comes_back_with_its_deleted_earthquake(cli):
    cli.ok("ingest", write("a.csv", SHOCKS), sac("a.sac", quake(), "2021-03-04T12:00"), "--units", "cm/s2")
    for command in (("event", "link", 1, 1), ("event", "delete", 1, "--force")):
        cli.ok(*command)
    cli.ok("ingest", sac("b.sac", quake(1), "2021-03-04T12:00", channel="HNE"), "--units", "cm/s2")
    cli.ok("undo")
    assert cli.sql("SELECT event_id, event_basis FROM v_record") == [{"event_id": 1, "event_basis": "user"}]


def test_a_link_by_name_goes_with_the_reported_peak_that_bore_it_out(cli):
    shocks = "time,lat,lon,mw\n1995-05-13T08:47:13,40.2,21.7,5.5\n1995-07-17T23:18:15,40.2,21.7,5.5\n"
    peaks = "event,station_code,st_latitude,st_longitude,pga_cm_s2\n"
    peaks += "1995-05-13,NEAR,40.31,21.8,80\n1995-07-17,NEAR,40.31,21.8,8\n"
    record = head(
        "KOZ19501.dat.smc.cor_0p10.a.asc", *(quake(n, seconds=20, onset=1, peak=80) for n in range(3)), dt=0.01
    )
    cli.ok(
        "ingest",
        write("a.csv", shocks),
        write("b.csv", "code,lat,lon\nKOZ1,40.3,21.8\n"),
        write("c.csv", peaks),
        record,
    )
    linked = [cli.value("SELECT event_id FROM v_record")]
    for command in (("station", "merge", "KOZ1", "NEAR"), ("undo",)):
        cli.ok(*command)
        linked.append(cli.value("SELECT event_id FROM v_record"))
    assert linked == [None, 1, None]


def test_an_origin_that_is_split_off_may_join_another_earthquake_but_no_deleted_one(cli):
    later = "2021-03-03T10:16:{},39.75,22.2,6.3,{}\n"
    first = write("a.csv", SHOCKS + later.format(12, "NOA"))
    cli.ok("ingest", first, write("b.csv", SHOCKS.splitlines(True)[0] + later.format("09", "AUTH")))
    origin = cli.value("SELECT id FROM origin WHERE agency = 'AUTH' AND event_id = 1")
    result = cli.ok("event", "split", 1, "--origin", origin)
    assert "They now belong to event 2" in result.out + result.err
    cli.ok("undo")
    cli.ok("event", "delete", 2)
    assert "fits an earthquake that was deleted" in cli("event", "split", 1, "--origin", origin).err
    assert cli.value("SELECT COUNT(*) FROM origin WHERE event_id = 1") == 2


def test_felt_reports_stay_with_the_date_that_they_give_when_a_merge_is_undone(cli):
    cli.ok("ingest", write("a.csv", SHOCKS + "1990-01-02T03:04:05,39.7,22.1,5.5,Other\n"))
    cli.ok("event", "merge", "2021-03-03", "1990-01-02")
    cli.ok("ingest", write("felt.csv", "date,locality,lat,lon,intensity\n1990-01-02,Tyrnavos,39.74,22.29,6\n"))
    cli.ok("undo")
    assert cli.value("SELECT e.origin_time FROM v_intensity JOIN v_event e USING (event_id)").startswith("1990")


def test_a_split_of_a_station_is_undone_also_for_files_that_came_later(cli):
    for seed, letter in enumerate("NE"):
        # Their clocks agree, and their earthquakes do not.
        cli.ok(
            "ingest",
            dyna(
                f"{letter}.asc", quake(seed), STREAM=f"HN{letter}", EVENT_ID="", EVENT_LATITUDE_DEGREE=39.7 - 3 * seed
            ),
        )
        if not seed:
            with smdb.open() as db:
                db.split_station("LAR1", [1], "NEW1")
    assert [row["station"] for row in cli.sql("SELECT station FROM v_record")] == ["NEW1"] * 2
    cli.ok("undo")
    assert [row["station"] for row in cli.sql("SELECT station FROM v_record")] == ["LAR1"] * 2


def test_an_implausible_merge_warns_and_the_log_says_who_and_why(curated, monkeypatch):
    monkeypatch.setenv("SMDB_USER", "curator")
    told = curated.ok("event", "merge", "Aigio", "Kalamata", "--why", "a trial")
    assert "9 years and 144 km" in told.out + told.err
    assert curated.value("SELECT event_name FROM v_record WHERE station = 'KAL1'") == "Aigio"
    curated.ok("undo")
    merge, undo = curated.rows("log", "--changes")
    assert (merge["author"], merge["why"], bool(merge["undone_at"]), undo["action"]) == (
        "curator",
        "a trial",
        True,
        "undo",
    )


@pytest.mark.parametrize(
    ("damage", "told"),
    [
        ("UPDATE magnitude SET value = value + 0.1 WHERE id = 1", "event 1: its name, origins, magnitudes"),
        ("UPDATE origin SET depth_km = 33 WHERE id = 1", "event 1: its name, origins, magnitudes"),
        ("UPDATE station SET longitude = 23 WHERE code = 'THEA'", "station THEA"),
        ("UPDATE site SET vs30 = 1000 WHERE vs30 = 445", "its place or its ground"),
        ("UPDATE record SET repi_km = 5 WHERE has_waveform", "its distance"),
        ("UPDATE intensity_point SET value = 3 WHERE id = 1", "intensity point 1"),
    ],
)
def test_verify_finds_a_changed_catalogue_value(curated, damage, told):
    with closing(sqlite3.connect("smdb.sqlite", isolation_level=None)) as plain:
        assert plain.execute(damage).rowcount
    result = curated("verify")
    assert (result.status, told in result.out) == (1, True), result.out
    assert "damaged" in curated("release", "one", "out").err
    assert not Path("out").exists()


def test_a_release_is_frozen_cites_its_sources_and_says_what_changed(curated):
    def read(path):
        return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))

    curated.ok("release", "2026.1", "one")
    curated.ok("station", "edit", "KAL1", "--vs30", 200)
    curated.ok("release", "2026.2", "two")
    curated.ok("undo")
    curated.ok("release", "2026.3", "three")
    one, two, three = (json.loads(Path(name, "release.json").read_text()) for name in ("one", "two", "three"))
    assert one["content_hash"] == three["content_hash"] != two["content_hash"]
    assert two["previous"]["name"] == "2026.1"
    changed = {
        (row["subject"], row["before"], row["after"]) for row in read("two/changes.csv") if row["column"] == "vs30"
    }
    assert {(subject, float(a), float(b)) for subject, a, b in changed} == {("station", 445, 200), ("record", 445, 200)}
    assert ("Trial (2021)", "NOA", "CC-BY4_0", "1") in [tuple(row.values())[:4] for row in read("one/sources.csv")]
    assert len(read("one/flatfile.csv")) >= 9
    assert all(hashlib.sha256(Path("one", name).read_bytes()).hexdigest() == sha for name, sha in one["sha256"].items())

    assert curated.ok("verify", "--db", "one/smdb.sqlite").out == ""
    assert "release" in curated("station", "edit", "KAL1", "--vs30", 300, "--db", "one/smdb.sqlite").err
    assert hashlib.sha256(Path("one/smdb.sqlite").read_bytes()).hexdigest() == one["sha256"]["smdb.sqlite"]
    assert "already" in curated("release", "2026.1", "four").err


def test_a_job_file_gives_its_credit_to_records_that_have_none(cli):
    dyna_record("in")
    cli.ok(
        "ingest", write("job.toml", '[[sources]]\npath = "in"\nlicence = "CC BY 4.0"\ncitation = "A"\ncreator = "B"\n')
    )
    assert cli.sql("SELECT licence, citation, creator FROM v_record") == [
        {"licence": "CC BY 4.0", "citation": "A", "creator": "B"}
    ]
