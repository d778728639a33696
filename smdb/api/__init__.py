"""The Python interface: `smdb.open` and the database that it returns."""

from smdb.api.base import PathLike
from smdb.api.curation import Curation
from smdb.api.export import Exports
from smdb.api.fetch import Fetching
from smdb.api.ingest import Ingestion
from smdb.api.maintenance import Maintenance
from smdb.api.processing import Processing
from smdb.api.simulation import Simulation
from smdb.api.tables import Tables
from smdb.api.waveforms import Waveforms
from smdb.store import Store


class Database(Tables, Waveforms, Ingestion, Fetching, Processing, Curation, Exports, Simulation, Maintenance):
    """Tables come as DataFrames and waveforms as ObsPy streams, in cm/s², cm/s, cm, km, s and Hz."""


def open(location: PathLike | None = None, *, create: bool = False) -> Database:
    """Open an SQLite file or a SQLAlchemy URL; by default `SMDB_DB`, else `./smdb.sqlite`."""
    return Database(Store(location, create=create))
