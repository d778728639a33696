"""Putting a file's seismic sources into the store."""

from collections import Counter

from smdb.adapters.source import Contents
from smdb.store import Connection
from smdb.store.hazard import add_sources


def load_sources(connection: Connection, contents: Contents, file_id: int) -> Counter[str]:
    """Returns what was new, by its name in the singular."""
    return Counter({"seismic source": add_sources(connection, contents.sources, file_id)})
