"""Undoing, the log, verifying the catalogue, and releases."""

import csv
import hashlib
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from samples import dyna_record, head, quake, write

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
