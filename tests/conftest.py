import gc
import json
import os
import shutil
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pytest
from postgres_server import PostgresServer
from threadpoolctl import threadpool_limits

import smdb
from smdb.cli import main
from smdb.store import sqlite_file

ROOT = Path(__file__).parents[1]
GREECE = ROOT / "ingest" / "greece.toml"


def pytest_collection_finish():
    """The tests run on all cores, where more BLAS threads only spin. And there is little garbage to look for."""
    threadpool_limits(1)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def unsynced():
    """No test cuts the power, so none need wait for the disk."""

    def connect(path, mode):
        raw = sqlite_file.connect(path, mode)
        raw.execute("PRAGMA synchronous = OFF")
        return raw

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("smdb.store.engine.connect", connect)
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference results, which is not part of the project."""
    folder = Path(os.environ.get("SMDB_TEST_DATA", ROOT.parent / "shared")).resolve()
    if not (folder / "data").is_dir():
        pytest.skip("the real data are not here; set SMDB_TEST_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def real_records(shared):
    return shared / "data" / "records"


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


class Cli:
    """Runs `smdb` in this process, in an empty folder, on ./smdb.sqlite or a new PostgreSQL database."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, *arguments):
        self._capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Result(stopped.value.code or 0, *self._capsys.readouterr())

    def ok(self, *arguments):
        result = self(*arguments)
        assert result.status == 0, result.err
        return result

    def rows(self, *arguments):
        return self(*arguments, "--format", "json").rows

    def sql(self, query):
        return self.rows("sql", query)

    def value(self, query):
        (row,) = self.sql(query)
        (value,) = row.values()
        return value


def pytest_generate_tests(metafunc):
    """Tests marked `both_engines` run on each, unless they are about the real data."""
    used = metafunc.fixturenames
    if metafunc.definition.get_closest_marker("both_engines") and "cli" in used and "shared" not in used:
        metafunc.parametrize("engine", ["sqlite", "postgresql"])


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are built but not rendered, which takes most of their time. Other tests render each kind."""
    from matplotlib.figure import Figure

    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **options: Path(path).write_bytes(b""))


@pytest.fixture
def engine():
    return "sqlite"


@pytest.fixture(scope="session")
def postgres_server():
    with closing(PostgresServer()) as server:
        yield server


@pytest.fixture
def postgres(postgres_server):
    """Gives the URL of a new database on a server of this run's own."""
    yield postgres_server
    postgres_server.drop_databases()


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch, engine, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SMDB_DB", raising=False)
    if engine == "postgresql":
        holding = request.getfixturevalue("greece_file") if "greece" in request.fixturenames else None
        monkeypatch.setenv("SMDB_DB", request.getfixturevalue("postgres").with_tables(holding))
    return Cli(capsys)


@pytest.fixture(scope="session")
def greece_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("greece") / "greece.sqlite"
    with smdb.open(path, create=True) as db:
        assert db.ingest(GREECE).ok
    return path


@pytest.fixture
def greece(cli, greece_file, engine):
    """The command line, on a database that holds the published tables."""
    if engine == "sqlite":
        shutil.copy(greece_file, "smdb.sqlite")
    return cli


@pytest.fixture(scope="session")
def archive_file(greece_file, real_records, tmp_path_factory):
    path = Path(shutil.copy(greece_file, tmp_path_factory.mktemp("archive") / "archive.sqlite"))
    with smdb.open(path) as db:
        assert db.ingest(*(real_records / name for name in ("head", "afad_dyna", "esm_dyna"))).ok
        assert not db.process().failures
    return path


@pytest.fixture
def archive(cli, archive_file):
    """The command line, on the published tables and the processed HEAD, AFAD and ESM records."""
    shutil.copy(archive_file, "smdb.sqlite")
    return cli
