"""What a package needs to add a format, a ground-motion model or a measure. docs/plugins.md shows how."""

from smdb.adapters.source import Contents, Format, Source
from smdb.core.errors import InputError
from smdb.core.event import Event, Magnitude, Origin
from smdb.core.measures import MeasureDefinition
from smdb.core.record import Band, Component, Record
from smdb.core.station import Station
from smdb.core.time import EventTime
from smdb.core.units import factor_to_cgs
from smdb.gmpe.measure import Measure
from smdb.gmpe.model import Estimate, Model
from smdb.gmpe.predictors import Predictors

__all__ = [
    "Band", "Component", "Contents", "Estimate", "Event", "EventTime", "Format", "InputError", "Magnitude", "Measure",
    "MeasureDefinition", "Model", "Origin", "Predictors", "Record", "Source", "Station", "factor_to_cgs",
]  # fmt: skip
