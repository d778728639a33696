"""Data from web services."""

from smdb.api.base import Base


class Fetching(Base):
    pass
