"""Every use of observations takes the same records."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from fastapi.testclient import TestClient
from samples import dyna_record

import smdb
from smdb.web.app import create_app

STATIONS = ["A", "B", "C", "D", "DOUBT"]


@pytest.fixture(scope="module")
def sound_file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("choice")
    for n, code in enumerate(STATIONS):
        dyna_record(folder / "in", n, 90 - 9 * n, STATION_CODE=code, STATION_LATITUDE_DEGREE=39.64 - 0.03 * n)
    dyna_record(folder / "second", 0, 88, STATION_CODE="A", LOCATION="10")
    with smdb.open(folder / "a.sqlite", create=True) as db:
        assert db.ingest(folder / "in").ok and db.ingest(folder / "second").ok and not db.process().failures
    return folder / "a.sqlite"


def change(*statements):
    with closing(sqlite3.connect("smdb.sqlite")) as plain, plain:
        for statement in statements:
            plain.execute(statement)


@pytest.fixture(params=["graded", "from before grades"])
def db(cli, sound_file, request):
    """Record 5 is in doubt, and record 6 is a second sensor at A."""
    shutil.copy(sound_file, "smdb.sqlite")
    if request.param == "graded":
        change("UPDATE product SET grade = CASE record_id WHEN 5 THEN 'check' ELSE 'good' END")
    else:
        change(
            "UPDATE product SET grade = NULL, flags = CASE record_id WHEN 5 THEN 'clipping' END",
            "INSERT INTO quality_flag (product_id, axis, flag, reason)"
            " SELECT id, 'h1', 'clipping', 'flat' FROM product WHERE record_id = 5",
        )
    with smdb.open() as db:
        yield db


def used(db, **options):
    compared = db.compare(1, model="margaris_2002", **options)
    ranked = db.residuals("margaris_2002", **options)
    assert set(compared.record_id) == set(ranked.tables["records"].record_id)
    return sorted(set(compared.record_id)), ["\n".join(one.notes) for one in (compared, ranked)]


def test_a_comparison_and_a_ranking_take_the_same_records_and_say_what_they_left_out(db):
    ids, notes = used(db)
    assert ids == [1, 2, 3, 4]
    assert all("1 record" in text and "held back" in text and "another sensor" in text for text in notes)
    ids, notes = used(db, include_held_back=True)
    assert ids == [1, 2, 3, 4, 5] and all("1 held-back record included" in text for text in notes)
    change("INSERT INTO review (record_id, decision, reviewed_at) VALUES (5, 'accepted', '2024')")
    assert used(db)[0] == [1, 2, 3, 4, 5]


def test_the_other_uses_hold_it_back_too(db):
    element = {
        "engine": "egf",
        "magnitude": 7,
        "trials": 1,
        "element": {"event": 1, "station": "DOUBT"},
        "output": {"periods": [1]},
    }
    for work in (lambda **more: db.station_hv("DOUBT", **more), lambda **more: db.simulate(element, **more)):
        with pytest.raises(smdb.SmdbError, match="held back"):
            work()
        assert len(work(include_held_back=True).table)
    assert "held-back record included" in "".join(db.simulate(element | {"element": {"record": 5}}).notes)
    assert [db.invert(1, include_held_back=on).records_sites[0] for on in (False, True)] == [4, 5]
    assert db.plot("coverage").get_suptitle().startswith("4 records")
    with pytest.warns(smdb.Note, match="1 record left out: held back"):
        assert 5 not in db.records(min_pga=1).record_id.tolist()
    assert 5 in db.records().record_id.tolist()


@pytest.mark.parametrize("db", ["graded"], indirect=True)
def test_a_held_back_sensor_gives_way_to_a_sound_one(db):
    change("UPDATE product SET grade = 'bad' WHERE record_id = 1")
    assert used(db)[0] == [2, 3, 4, 6] and used(db, include_held_back=True)[0] == [2, 3, 4, 5, 6]


@pytest.mark.parametrize("db", ["graded"], indirect=True)
def test_one_site_under_two_codes_counts_once(db):
    change("UPDATE station SET site_id = (SELECT id FROM station WHERE code = 'B') WHERE code = 'C'")
    assert used(db)[0] == [1, 2, 4]


@pytest.mark.parametrize("db", ["graded"], indirect=True)
def test_a_blast_is_in_no_fit_unless_it_is_named(db):
    change("UPDATE event SET event_type = 'quarry blast'")
    with pytest.raises(smdb.SmdbError, match="blast"):
        db.residuals("margaris_2002")
    assert db.residuals("margaris_2002", event=1).records[0] == 4


@pytest.mark.parametrize("db", ["graded"], indirect=True)
def test_the_web(db):
    change(
        "UPDATE event SET event_type = 'not existing', region = 'Near Týrnavos', region_key = 'near tyrnavos'",
        "UPDATE record SET licence = 'CC BY 4.0'",
    )
    site = TestClient(create_app(db.store), base_url="http://localhost")

    def found(query):
        page = site.get(f"/api/v1/records?sort=id&{query}").json()
        return [row["record_id"] for row in page["items"]], page["held_back"]

    assert found("name=TYRNAVOS") == ([1, 2, 3, 4, 5, 6], 0)
    assert found("include_held_back=false") == found("min_pga=0.001") == ([1, 2, 3, 4, 6], 1)
    assert found("include_held_back=true") == ([1, 2, 3, 4, 5, 6], 0)
    assert found("grade=check") == found("status=flagged") == ([5], 0)
    assert {
        (row["usable"], row["in_range"])
        for row in site.get("/api/v1/records/5/measures").json()
        if row["measure"] == "PGA"
    } == {(False, True)}
    for path in ("/records", "/events/1", "/stations/5"):
        assert "1 record held back" in site.get(path).text and "/records/5" not in site.get(path).text
        assert all(words in site.get(f"{path}?include_held_back=true").text for words in ("/records/5", "CC BY 4.0"))
    assert all(words in site.get(path).text for path in ("/events", "/events/1") for words in ("withdrawn", "Týrnavos"))
    chart = "/_/events/1/attenuation?model=margaris_2002"
    assert ["/records/5" in site.get(chart + more).text for more in ("", "&include_held_back=true")] == [False, True]
