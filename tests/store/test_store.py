"""The schema, read-only queries, and looking after a database."""

import os
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from conftest import ROOT
from samples import dyna, dyna_record, quake, write
from sqlalchemy import select

import smdb
from smdb.store import Store
from smdb.store.blobs import pack_samples, unpack_samples
from smdb.store.engine import REVISION
from smdb.store.migrate import alembic_config
from smdb.store.tables import metadata
from smdb.store.views import drop_views

both_engines = pytest.mark.both_engines
VIEWS = {
    "v_event": "event_id, name, origin_time, latitude, longitude, depth_km, magnitude, magnitude_type",
    "v_record": "record_id, event_id, network, station, repi_km, rhyp_km, vs30, site_class, status",
    "v_measure": "record_id, event_id, station, measure, unit, h1, h2, v, geomean, rotd50, rotd100",
    "v_psa": "record_id, event_id, station, damping, period_s, h1, h2, v, geomean, rotd50, rotd100",
    "v_intensity": "event_id, locality, intensity, scale, reported_latitude, reported_longitude, latitude, longitude,"
    " matched_name, shift_km, match_status",
    "v_flatfile": "record_id, station, magnitude, repi_km, pga_rotd50, psa_1_0_geomean",
}


def everything(location):
    with Store(location) as store, store.read() as connection:
        return {
            t.name: [tuple(row) for row in connection.execute(select(t).order_by(*t.primary_key))]
            for t in metadata.sorted_tables
        }


def migrated(location):
    """An empty database that was made by every migration in turn."""
    store = Store(location, create=True)
    with store.write() as connection:
        drop_views(connection)
        metadata.drop_all(connection)
        connection.exec_driver_sql("DROP TABLE smdb_version")
    store.migrate()
    return store


@pytest.fixture
def full(greece):
    dyna_record("in")
    greece.ok("ingest", "in")
    greece.ok("process")
    greece.ok("simulate", "lesvos_2017", "--out", "out", "--trials", 1)
    return greece


@both_engines
def test_the_migrations_equal_the_models(cli):
    with migrated(None) as store, store.read() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "smdb_version", "compare_type": True})
        assert compare_metadata(context, metadata) == []
    assert ScriptDirectory.from_config(alembic_config()).get_heads() == [REVISION]


def test_the_migrations_also_equal_them_in_what_alembic_does_not_compare(cli):
    """Partial indexes, checks and AUTOINCREMENT."""
    migrated(None).close()
    Store("models.sqlite", create=True).close()

    def schema(path):
        with closing(sqlite3.connect(path)) as plain:
            rows = plain.execute(
                "SELECT name, replace(coalesce(sql, ''), char(34), '') FROM sqlite_master"
                " WHERE type <> 'view' AND tbl_name <> 'smdb_version'"
            )
            # SQLite writes an added column on the line of the one before it.
            return {name: sorted(filter(None, map(str.strip, re.split(r"[,()\n]", sql)))) for name, sql in rows}

    assert schema("smdb.sqlite") == schema("models.sqlite")


@both_engines
def test_the_views_have_their_fixed_columns(full):
    for view, columns in VIEWS.items():
        assert full.sql(f"SELECT {columns} FROM {view}")


@both_engines
@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM intensity_point",
        "SELECT 1; DELETE FROM intensity_point",
        "COMMIT; DELETE FROM intensity_point",
        "WITH gone AS (DELETE FROM intensity_point RETURNING 1) SELECT * FROM gone",
        "DROP VIEW v_flatfile",
        "CREATE TABLE mine AS SELECT 1",
        "SELECT 1 AS x INTO mine",
        "VACUUM INTO 'copy.db'",
        "ATTACH 'other.db' AS other",
        "PRAGMA journal_mode = DELETE",
    ],
)
def test_sql_cannot_write(greece, query):
    before = everything(None)
    assert greece("sql", query).status == 1
    assert everything(None) == before
    assert not list(Path().glob("*.db"))


@both_engines
def test_sql_prints_text_as_text_in_each_format(greece):
    query = "SELECT locality, intensity, code FROM v_intensity WHERE locality LIKE 'Στ%' AND '10:30' <> ''"
    assert greece.sql(query) == [{"locality": "Στίβος", "intensity": 8.5, "code": None}]
    assert greece.ok("sql", query, "--format", "csv").out == "locality,intensity,code\nΣτίβος,8.5,\n"
    assert greece.ok("sql", query).out.split("\n")[2].split() == ["Στίβος", "8.5"]
    assert greece.sql("SELECT * FROM v_record") == []
    with smdb.open() as db:
        assert db.records(station="x' OR '1'='1").empty


@pytest.mark.parametrize(
    "command",
    [
        ["sql", "SELECT 1"],
        ["process"],
        ["flatfile", "f.csv"],
        ["verify"],
        ["backup", "b"],
        ["upgrade"],
        ["event", "list"],
        ["compare", "--event", 1],
    ],
)
def test_a_mistyped_path_creates_nothing(cli, command):
    result = cli(*command, "--db", "typo.sqlite")
    assert (result.status, "no such database" in result.err, list(Path().iterdir())) == (1, True, [])


def test_the_database_is_named_by_option_then_environment(greece, monkeypatch):
    Path("smdb.sqlite").rename("a #1%.sqlite")
    monkeypatch.setenv("SMDB_DB", "a #1%.sqlite")
    assert len(greece.rows("event", "list")) == 8
    assert greece("--db", "other", "event", "list").status == greece("event", "list", "--db", "other").status == 1


@pytest.mark.parametrize("command", [["ingest", "x"], ["upgrade"]])
def test_a_newer_or_foreign_database_is_refused_untouched(greece, command):
    for name, statement in (
        ("smdb.sqlite", "UPDATE smdb_version SET version_num = '9999'"),
        ("foreign", "CREATE TABLE t (x)"),
    ):
        with closing(sqlite3.connect(name, isolation_level=None)) as plain:
            plain.execute(statement)
    write("text", "not a database, but longer than a header would be " * 5)
    for name, message in (
        ("smdb.sqlite", "newer than this smdb"),
        ("foreign", "not an smdb database"),
        ("text", "not a database"),
    ):
        before = Path(name).read_bytes()
        assert message in greece(*command, "--db", name).err
        assert Path(name).read_bytes() == before


@pytest.mark.parametrize(
    "samples",
    [quake(), quake().round(6), quake().astype(np.float32).astype(float), np.zeros(5), np.array([1e300, -1e-300])],
)
def test_samples_come_back_exactly(samples):
    np.testing.assert_array_equal(unpack_samples(pack_samples(samples)), samples)


def test_a_database_goes_to_postgresql_and_back_unchanged_and_works_on(full, postgres):
    url = postgres()
    full.ok("copy", url)
    full.ok("backup", "back.sqlite", "--db", url)
    assert everything("smdb.sqlite") == everything(url) == everything("back.sqlite")
    assert "has data already" in full("copy", url).err
    full.ok("ingest", dyna("new.asc", quake(), STATION_CODE="NEW", STATION_LATITUDE_DEGREE=39.5), "--db", url)
    for view in VIEWS:
        theirs, ours = (
            full.rows("sql", f"SELECT * FROM {view} ORDER BY 1, 2, 3, 4, 5", *db) for db in (("--db", url), ())
        )
        assert [row for row in ours if row not in theirs] == [], view
    full.ok("verify", "--db", url)


def test_the_read_only_role_of_the_manual_reads_and_cannot_write(full, postgres):
    url = postgres()
    full.ok("copy", url)
    grants = re.search(
        r"```sql\n(CREATE ROLE.*?)```", (ROOT / "docs/operations.md").read_text(encoding="utf-8"), re.DOTALL
    )[1]
    with psycopg.connect(url, autocommit=True) as owner:
        owner.execute(grants)
    reader = url.replace("postgres:@", "researcher:@").replace("postgres@", "researcher@")
    with smdb.open(reader) as db:
        assert len(db.waveforms(db.records().record_id[0])) == 3
    assert "permission denied" in full("event", "delete", 1, "--force", "--db", reader).err


@both_engines
def test_a_backup_taken_during_a_write_restores_the_last_whole_state(full):
    before = everything(None)
    with Store() as store, store.write() as connection:
        connection.exec_driver_sql("DELETE FROM intensity_point")
        full.ok("backup", "kept/b.sqlite")
    assert os.listdir("kept") == ["b.sqlite"]  # noqa: PTH208
    assert everything("kept/b.sqlite") == before != everything(None)
    assert "exists already" in full("backup", "kept/b.sqlite").err
    full.ok("verify", "--db", "kept/b.sqlite")


@pytest.mark.parametrize(
    ("query", "told"),
    [
        ("SELECT content FROM source_file ORDER BY id DESC", "no longer have their SHA-256"),
        ("SELECT samples FROM sample_block", "ingested samples of"),
        ("SELECT samples FROM product_component", "cleaned samples are damaged"),
        ("SELECT samples FROM simulation_waveform", "a waveform is damaged"),
        ("SELECT rotd50 FROM spectrum WHERE period_s = 1", "spectra have changed"),
    ],
)
def test_verify_finds_one_flipped_byte_in_the_file(full, query, told):
    assert full.ok("verify").out == ""
    with closing(sqlite3.connect("smdb.sqlite")) as plain:
        (value,) = plain.execute(query).fetchone()
        plain.execute("VACUUM")
    content = bytearray(Path("smdb.sqlite").read_bytes())
    mark = np.array(value, ">f8").tobytes() if isinstance(value, float) else value[300:316]
    content[content.index(mark) + 7] ^= 1
    Path("smdb.sqlite").write_bytes(content)
    result = full("verify")
    assert (result.status, told in result.out) == (1, True), result.out


def test_verify_finds_broken_references_and_stale_results(full, monkeypatch):
    monkeypatch.setattr("smdb.workflows.records.inputs.PROCESSING_VERSION", 99)
    assert "stale results of 1 record (9)" in full.ok("verify").out
    with closing(sqlite3.connect("smdb.sqlite", isolation_level=None)) as plain:
        plain.execute("DELETE FROM station WHERE code = 'LAR1' AND network = 'HL'")
    assert re.search(r"record: it refers to station \d+, which is missing", full("verify").out)


NEXT_MIGRATION = """
import sqlalchemy as sa
from alembic import op
revision, down_revision = "9000", "{previous}"
def upgrade():
    with op.batch_alter_table("record", recreate="{recreate}") as table:
        table.add_column(sa.Column("later", sa.Text()))
    {more}
"""


@both_engines
@pytest.mark.parametrize("more", ["", "op.execute('SELECT * FROM nowhere')"], ids=["sound", "failing"])
def test_an_upgrade_keeps_every_row_or_changes_nothing(full, engine, monkeypatch, more):
    before, folder = everything(None), shutil.copytree(ROOT / "migrations", "migrations")
    recreate = "always" if engine == "sqlite" else "never"
    write("migrations/versions/9000.py", NEXT_MIGRATION.format(previous=REVISION, recreate=recreate, more=more))
    assert "has the current format" in full.ok("upgrade").err
    with monkeypatch.context() as later:
        later.setattr("smdb.store.migrate.shipped", lambda _: Path(folder).resolve())
        later.setattr("smdb.store.engine.REVISION", "9000")
        assert "run `smdb upgrade`" in full("sql", "SELECT 1").err
        assert full("upgrade").status == bool(more)
        if not more:
            assert everything(None) == before
            assert full.sql("SELECT later FROM record JOIN v_record ON record_id = id") == [{"later": None}]
    if more:
        assert everything(None) == before
    if engine == "sqlite":
        assert everything(f"smdb.format-{REVISION}.sqlite") == before
