"""A curator's view of earthquakes, stations and files, and changes to them."""

from smdb.api.base import Base


class Curation(Base):
    pass
