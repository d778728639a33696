"""GEM's scenario database: the names of its folders, and its earthquake_information.csv."""

import re

from smdb.adapters import fields as limits
from smdb.adapters.dates import read_time
from smdb.adapters.fields import Fields
from smdb.adapters.source import Contents, Format, Source
from smdb.adapters.tables import grid
from smdb.adapters.vocabulary import style_of
from smdb.core.event import Event, Magnitude, Mechanism, Origin
from smdb.core.text import slug

# As in 19950615_M6.4_Aigio.
FOLDER = re.compile(r"(\d{4})(\d\d)(\d\d)_M(\d(?:\.\d+)?)(?:_.*)?")
_TITLES = re.compile(r'[ "]*FIELD[ "]*([,;\t])[ "]*DESCRIPTION', re.IGNORECASE)


def event_in_name(*names: str) -> str | None:
    """
    >>> event_in_name("Stations_ESM.csv", "19860913_M6.0_Kalamata")
    'M6.0 1986-09-13'
    """
    return next((match.expand(r"M\4 \1-\2-\3") for match in map(FOLDER.match, names) if match), None)


def _recognise(source: Source) -> bool:
    return bool(_TITLES.match(source.head)) and "Local_Date" in source.head


def _read(source: Source) -> Contents:
    titles = _TITLES.match(source.text)
    lines = grid.text_rows(source.text, titles[1] if titles else ",", 1)
    rows = [(line, slug(cells[0]), cells[1]) for line, cells in lines if len(cells) > 1]
    stated = Fields({key: value for _, key, value in rows}, {key: line for line, key, _ in rows})
    # Local_Time is UTC in some folders and local in others, so only the day is kept.
    with stated.blaming("local_date"):
        day = source.folder[:8] if FOLDER.match(source.folder) else stated.required_text("local_date")
        time = read_time(day, order="dmy")
    origin = Origin(time, *stated.place("latitude", "longitude"), stated.number("depth_km", limits.DEPTH_KM), "GEM")
    size, style = stated.number("mw", limits.MAGNITUDE), style_of(stated.text("fault_mechanism"))
    magnitudes = (Magnitude(size, "Mw", "GEM"),) if size else ()
    mechanisms = (Mechanism(style=style, agency="GEM"),) if style else ()
    return Contents(events=[Event((origin,), magnitudes, mechanisms, region=stated.text("region"))])


FORMAT = Format("GEM scenario", "catalogue", _recognise, _read)
