"""Sources in any order, with any changes that are taken back, give one catalogue."""

import os
import random
from collections import Counter
from contextlib import suppress

import pytest
from made_archive import made_archive
from samples import dyna_record, write

import smdb
from smdb.store.catalogue import load_catalogue
from smdb.store.events import load_events

pytestmark = pytest.mark.filterwarnings("ignore::smdb.Note")
SEEDS = range(*map(int, os.environ.get("SMDB_TEST_SEEDS", "0,3").split(",")))
VIEWS = ("v_event", "v_station", "v_station_epoch", "v_recording", "v_measure", "v_intensity")


def rows_of(db, query):
    with db.store.read() as connection:
        return connection.exec_driver_sql(query).mappings().all()


def content(db):
    """Every value of the views and every source's origin. Ids, and words that hold one, follow the order."""
    queries = [f"SELECT * FROM {view}" for view in VIEWS]
    queries.append(
        "SELECT e.origin_time, o.time, o.latitude, o.agency, o.preferred FROM origin o JOIN v_event e USING (event_id)"
    )
    queries.append("SELECT a.station, b.station AS other FROM v_station a JOIN v_station b USING (site_id)")
    queries.append("SELECT digest, axis, version, start_s FROM component")
    with db.store.read() as connection:
        loaded = load_events(connection, [row["id"] for row in rows_of(db, "SELECT id FROM event")])
    return Counter((("in order", repr(one)),) for one in loaded.values()) + Counter(
        tuple((name, value) for name, value in row.items() if not name.endswith(("_id", "_note", "_at")))
        for query in queries
        for row in rows_of(db, query)
    )


def assert_same(db, expected):
    found = content(db)
    new, lost = ({pair for row in rows for pair in row} for rows in (found - expected, expected - found))
    changes = [(row["subject"], row["action"]) for row in rows_of(db, "SELECT * FROM change_log")]
    assert found == expected, f"{sorted(new - lost, key=repr)}\nfor {sorted(lost - new, key=repr)}\nafter {changes}"


def change_something(db, dice):
    def some(query, count=1):
        found = [value for row in rows_of(db, query) for value in row.values()]
        if len(found) < count:
            raise smdb.SmdbError("there is too little yet")
        return dice.sample(sorted(found), count)

    def events(count=1):
        return some("SELECT id FROM event", count)

    def stations(count=1):
        return [f"#{key}" for key in some("SELECT id FROM station", count)]

    def with_part(table):
        (key,) = some(f"SELECT id FROM {table}")
        return rows_of(db, f"SELECT event_id FROM {table} WHERE id = {key}")[0]["event_id"], key

    def split_event():
        event, origin = with_part("origin")
        db.split_event(event, [origin])

    def prefer():
        event, key = with_part(part := dice.choice(["origin", "magnitude"]))
        db.prefer(event, **{part: key})

    def split_station():
        (row,) = rows_of(db, f"SELECT id, station_id FROM record WHERE id = {some('SELECT id FROM record')[0]}")
        db.split_station(f"#{row['station_id']}", [row["id"]], f"NEW{row['id']}")

    waveform = "SELECT id FROM record WHERE has_waveform"
    changes = [
        split_event,
        prefer,
        split_station,
        lambda: db.merge_events(*events(2)),
        lambda: db.keep_events_apart(*events(2)),
        lambda: db.edit_event(*events(), latitude=39.9, longitude=22.1, magnitude=5.5, name="Mine"),
        lambda: db.edit_event(*events(), event_type="quarry blast"),
        lambda: db.delete_event(*events(), force=True),
        lambda: db.priority(dice.sample(["Other", "AUTH", "NOA"], 2)),
        lambda: db.merge_stations(*stations(2)),
        lambda: db.keep_stations_apart(*stations(2)),
        lambda: db.edit_station(*stations(), latitude=40.1, longitude=22.2, vs30=777),
        lambda: db.edit_station(*stations(), code="REN1"),
        lambda: db.delete_station(*stations(), force=True),
        lambda: db.link(*events(), some("SELECT id FROM record")),
        lambda: db.review(*some(waveform), decision="rejected"),
        lambda: db.delete_files(*some("SELECT id FROM source_file")),
    ]
    # A change that is refused must leave nothing behind either.
    with suppress(smdb.SmdbError):
        dice.choice(changes)()


def to_undo(db):
    return rows_of(db, "SELECT COUNT(*) AS n FROM change_undo")[0]["n"]


def ingest(db, paths):
    """Gives those that were refused: a felt report must wait for its earthquake."""
    refusals = ""
    for suffix in sorted({path.suffix for path in paths}):
        options = {"units": "cm/s2"} if suffix == ".sac" else {}
        refusals += " ".join(db.ingest(*(path for path in paths if path.suffix == suffix), **options).refused)
    return [path for path in paths if path.name in refusals]


@pytest.mark.parametrize(
    ("engine", "seed"), [*(("sqlite", seed) for seed in SEEDS), *(("postgresql", seed) for seed in SEEDS[::3])]
)
def test_any_order_with_changes_and_undos_gives_one_result(tmp_path, request, engine, seed):
    paths, dice = made_archive(tmp_path / "archive", seed), random.Random(f"{engine}{seed}")
    with smdb.open(tmp_path / "plain.sqlite", create=True) as plain:
        assert not ingest(plain, paths)
        expected = content(plain)

    location = (
        request.getfixturevalue("postgres").with_tables() if engine == "postgresql" else tmp_path / "other.sqlite"
    )
    with smdb.open(location, create=True) as db:
        dice.shuffle(paths)
        waiting = []
        while paths:
            waiting += ingest(db, [paths.pop() for _ in range(min(dice.randint(1, 3), len(paths)))])
            before, made = content(db), to_undo(db)
            for _ in range(dice.randint(0, 3)):
                change_something(db, dice)
            # Otherwise they stand while more files come.
            if dice.random() < 0.6:
                for _ in range(to_undo(db) - made):
                    db.undo()
                assert_same(db, before)
        for _ in range(to_undo(db)):
            db.undo()
        assert all(path.name.startswith("felt") for path in waiting)
        assert not ingest(db, waiting)
        assert_same(db, expected)
        assert db.verify().faults == []


@pytest.mark.parametrize("order", [("AUTH", "NOA", "GCMT"), ("GCMT", "NOA", "AUTH")])
def test_of_magnitudes_that_are_not_preferred_the_best_agencys_newest_is_used(cli, order):
    rows = {"AUTH": "ML,5.7", "NOA": "ML,5.8", "GCMT": "Mw,6.3"}
    for agency, size in (*((one, rows[one]) for one in order), ("NOA", "ML,5.9")):
        text = f"time,lat,lon,type,mag,agency\n2021-03-03T10:16:08,39.75,22.2,{size},{agency}\n"
        cli.ok("ingest", write(f"{agency}.csv", text))
    dyna_record("in", MAGNITUDE_L="")
    with smdb.open() as db:
        assert db.ingest("in").ok and not db.process().failures
        assert db.flatfile()[["ml", "ml_ref", "mw"]].values.tolist() == [[5.9, "NOA", 6.3]]
        with db.store.read() as connection:
            assert load_catalogue(connection, magnitude_type="ML").magnitude.tolist() == [5.9]
