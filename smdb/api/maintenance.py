"""Checking, copying and releasing the database."""

from smdb.api.base import Base


class Maintenance(Base):
    pass
